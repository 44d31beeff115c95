from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import check_site, day_inputs
from support.reading import refusal, small_day, small_site
from support.sites import DAY, series_table, write_site

BERLIN = {"timezone": "Europe/Berlin"}
LONG_DAY = date(2019, 10, 27)


def local(table):
    return table.assign(time=table["time"].dt.strftime("%Y-%m-%d %H:%M"))


@pytest.mark.parametrize("minutes", [5, 15, 60])
@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", date(2019, 3, 31), 23),
        ("Europe/Berlin", LONG_DAY, 25),
        ("America/Santiago", date(2019, 9, 8), 23),  # Has no midnight.
        ("America/Havana", date(2019, 11, 3), 25),  # Has two.
        ("Asia/Kolkata", DAY, 24),
    ],
)
def test_a_day_is_midnight_to_midnight(zone, day, hours, minutes):
    demand = series_table(day=day, days=2, minutes=minutes, timezone=zone)
    demand["mw"] = demand.index
    steps = hours * 60 // minutes
    for table in (demand, local(demand)):
        inputs = small_day({"timezone": zone}, day=day, demand=table)
        assert inputs.step_h == minutes / 60
        assert inputs.forecasts["mw"].tolist() == list(range(steps))
        assert inputs.times.tolist() == demand["time"].tolist()[:steps]


def test_order_settles_the_repeated_hour_for_levels_too():
    hours = series_table(range(25), day=LONG_DAY, probability=0.5, **BERLIN)
    inputs = small_day(BERLIN, day=LONG_DAY, demand=local(hours.loc[hours.index.repeat(2)]))
    assert inputs.forecasts["mw"].tolist() == inputs.forecasts["step"].tolist()


def test_local_times_that_are_unclear_are_refused():
    shuffled = local(series_table(range(25), day=LONG_DAY, **BERLIN)).sample(frac=1, random_state=0)
    assert "happens twice" in refusal(small_day, BERLIN, day=LONG_DAY, demand=shuffled)
    spring = date(2019, 3, 31)
    assert "does not exist" in refusal(small_day, BERLIN, day=spring, demand=local(series_table(day=spring)))


@pytest.mark.parametrize("time", [47484, 5, "2030-01-01 24:15", "2030-13-01 00:00", "noon"])
def test_other_spellings_of_time_are_not_guessed(time):
    assert "is not a time" in refusal(small_site, demand=series_table([1]).assign(time=time))


def test_another_year_names_the_days_there_are():
    message = refusal(small_day, day=date(2031, 1, 1), demand=series_table(days=3))
    assert "no forecast for 2031-01-01; the days with forecasts are 2030-01-01 to 2030-01-03" in message
    assert "24 of the 24" in refusal(small_day, renewables=series_table(series="wind", day="2029-01-01"))


def test_the_missing_wind_hour_of_the_long_day_is_named():
    demand = series_table(day=LONG_DAY, minutes=15, **BERLIN)
    wind = demand.assign(series="wind").drop(index=range(12, 16))
    message = refusal(small_day, BERLIN, day=LONG_DAY, demand=demand, renewables=wind)
    assert "wind: 4 of the 100 15-minute steps missing, at 2019-10-27 02:00+01:00 to 2019-10-27 02:45+01:00" in message


def test_uneven_rows_are_a_gap():
    demand = series_table([1] * 5, minutes=15).iloc[[0, 1, 4]]
    message = refusal(small_day, {"horizon_h": 1.25}, demand=demand)
    assert "at 2030-01-01 00:30+00:00 to 2030-01-01 00:45+00:00" in message


def test_steps_that_do_not_fit_are_refused():
    assert "5 to 60 minutes" in refusal(small_day, demand=series_table(minutes=1))
    assert "not on the day's" in refusal(small_day, {"timezone": "Asia/Kolkata"})


def test_problems_of_another_day_stop_only_that_day(tmp_path):
    demand = series_table(days=5).drop(index=[30, *range(72, 96)])
    demand.loc[50, "mw"] = np.nan
    write_site(tmp_path, demand=demand)
    assert check_site(tmp_path, DAY).days == (DAY,)
    message = refusal(check_site, tmp_path)
    for expected in ("2030-01-02 06:00", "2030-01-03 02:00", "no forecast for 2030-01-04"):
        assert expected in message


def test_the_check_of_all_days_names_a_day_whose_steps_are_too_short(tmp_path):
    write_site(tmp_path, demand=series_table(minutes=1))
    assert "the forecasts for 2030-01-01 are 1 minutes apart" in refusal(check_site, tmp_path)


def test_a_last_day_that_only_serves_the_look_ahead_passes_the_check(tmp_path):
    summary = check_site(write_site(tmp_path, demand=series_table([1] * 36)))
    assert summary.days == (DAY,)
    assert "only a part of 2030-01-02" in summary.warnings[0]


def test_the_step_may_change_from_day_to_day():
    site = small_site(
        {"lookahead_h": 2}, demand=pd.concat([series_table(), series_table(day="2030-01-02", minutes=15)])
    )
    assert [len(day_inputs(site, day).times) for day in site.days()] == [26, 96]


@pytest.mark.parametrize(("lookahead_h", "wind_steps", "steps"), [(2.5, 48, 27), (12, 30, 30), (48, 48, 48)])
def test_look_ahead_goes_as_far_as_every_forecast(lookahead_h, wind_steps, steps):
    wind = series_table([5] * wind_steps, "wind")
    inputs = small_day({"lookahead_h": lookahead_h}, demand=series_table(days=2), renewables=wind)
    assert (inputs.published_steps, len(inputs.times), len(inputs.forecasts)) == (24, steps, 2 * steps)
    assert bool(inputs.warnings) == (steps < 24 + lookahead_h)


@pytest.mark.parametrize(("gate", "mw"), [(None, 2), ("18:00", 1), ("12:00", 1)])
def test_the_newest_issue_before_the_gate_is_used(gate, mw):
    issues = {"2029-12-31 18:00": 2, "2030-01-01 00:00": np.nan, "2029-12-31 06:00": 1}
    demand = pd.concat(series_table(value, issued_at=issued) for issued, value in issues.items())
    assert small_day({"gate_closure": gate}, demand=demand).forecasts["mw"].tolist() == [mw] * 24


def test_an_older_issue_fills_what_the_newer_one_lacks():
    demand = pd.concat([series_table(1, issued_at="2029-12-30"), series_table([2] * 4, issued_at="2029-12-31")])
    assert small_day(demand=demand).forecasts["mw"].tolist() == [2] * 4 + [1] * 20
    assert "gate_closure" in refusal(small_day, demand=series_table(issued_at="2030-01-01 06:00"))


def test_all_four_forms_in_one_table():
    renewables = pd.concat(
        [series_table(0, "a", probability=0.333)] * 3
        + [series_table(mw, "b", quantile=mw / 10) for mw in (9, 1, 5)]
        + [series_table(7, "c", member=member) for member in (1, 2)]
    )
    first = small_day(renewables=renewables).forecasts.query("step == 0")
    assert first["form"].tolist() == ["point", *["probability"] * 3, *["quantile"] * 3, "member", "member"]
    assert first["probability"].sum() == pytest.approx(1, abs=1e-12)
    assert first["quantile"].dropna().tolist() == [0.1, 0.5, 0.9]
    assert first["member"].dropna().tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([{"mw": 9, "quantile": 0.1}, {"mw": 5, "quantile": 0.9}], "quantile 0.9 is 5 MW, below quantile 0.1"),
        ([{"quantile": 90}], "90 is not between 0 and 1"),
        ([{"quantile": 0.5, "probability": 1}], "several forms"),
        ([{"probability": 1}, {}], "column probability: the value is missing"),
        ([{"member": "a"}, {"member": "a"}], "duplicate of row 1"),
        ([{"mw": -3}], "-3 is negative"),
        ([{"series": "load"}], "load is also in demand"),
        ([{"series": None}], "column series: the value is missing"),
        ([{"issued_at": "yesterday"}], "'yesterday' is not a time"),
        ([{"issued_at": "2029-12-31"}, {}], "column issued_at: the value is missing"),
    ],
)
def test_bad_forecasts(parts, expected):
    renewables = pd.concat(series_table(**{"series": "wind", **part}) for part in parts)
    assert expected in refusal(small_day, renewables=renewables)


def test_history_is_what_was_known_and_ends_before_the_day():
    days = {"day": "2029-12-27", "days": 7}
    demand = pd.concat(
        [series_table(100, issued_at="2029-12-01", **days), series_table(7, day="2029-12-31", issued_at="2029-12-31")]
    )
    actuals = series_table(110, **days)
    actuals.loc[[100, 125], "mw"] = np.nan
    inputs = small_day({"history_days": 3}, demand=demand, actuals=actuals)
    assert inputs.history["time"].agg(["min", "max"]).dt.strftime("%d %H").tolist() == ["29 00", "31 23"]
    assert inputs.history[["forecast_mw", "actual_mw"]].to_numpy().tolist() == [[100, 110]] * 71
    assert inputs.actuals["step"].tolist() == [step for step in range(24) if step != 5]


def test_reserves_are_needed_in_every_step():
    reserves = series_table(range(24)).drop(columns="series")
    assert small_day(reserves=reserves).reserve_mw.tolist() == list(range(24))
    assert "2030-01-01 03:00" in refusal(small_day, reserves=reserves.drop(index=3))
