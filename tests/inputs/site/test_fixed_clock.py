"""Files that keep one offset all year, in a zone whose clocks change."""

import re
from datetime import date

import pandas as pd
import pytest

from gridanneal.inputs.site import day_inputs
from gridanneal.inputs.site.timestamps.time_column import TimeFormat, read_times
from support.reading import refusal, small_site

YEAR = pd.date_range("2021-01-01", "2022-01-01", freq="h", inclusive="left")
JULY = pd.date_range("2021-07-14", periods=72, freq="h")
TORONTO = "America/Toronto"


def read(times, zone=TORONTO, file="f", **form):
    cells = pd.Series(times)
    return read_times(cells, zone, pd.DataFrame({"file": file}, cells.index), TimeFormat(**form))


def site(demand, zone=TORONTO, **keys):
    spec = {"table": "demand", "series": {"load": "load"}, **keys}
    return small_site({"timezone": zone, "input": [spec]}, demand=demand.assign(load=range(len(demand))))


def first_mw(demand, **keys):
    return day_inputs(site(demand, **keys), date(2021, 7, 15)).forecasts["mw"].iloc[0]


def advised(text):
    return re.search(r'timezone = "(.*?)"', text)[1]


@pytest.mark.parametrize(
    ("zone", "standard"),
    [
        *((TORONTO, "Etc/GMT+5"), ("Europe/Berlin", "Etc/GMT-1"), ("Europe/Dublin", "UTC")),
        *(("Australia/Sydney", "Etc/GMT-10"), ("America/Santiago", "Etc/GMT+4")),
        *(("Australia/Adelaide", "Australia/Darwin"), ("America/St_Johns", None)),
    ],
)
def test_either_change_shows_standard_time_and_local_time_does_not(zone, standard):
    for half in (YEAR[:4400], YEAR[4400:]):
        for marks in ("start", "end"):
            times = read(half, zone, time_marks=marks)
            assert times.standard_zone == standard
            for text in (times.warnings[0], *(remedy for _, _, remedy in times.problems)):
                assert (f'timezone = "{standard}"' if standard else "add -03:30") in text
        local = read(half.tz_localize("UTC").tz_convert(zone).tz_localize(None), zone, time_marks="start")
        assert (local.standard_zone, local.warnings) == (None, [])


def test_a_change_that_is_followed_speaks_for_local_time():
    local = YEAR.tz_localize("UTC").tz_convert(TORONTO).tz_localize(None)
    once = local.drop_duplicates()
    assert read(once).standard_zone is read(once, file=once.month).standard_zone is None
    assert read(pd.Series(local[4400:]).sample(frac=1, random_state=0)).standard_zone is None
    assert read(YEAR, file=YEAR.month).standard_zone == "Etc/GMT+5"


def test_the_advice_gives_the_right_hours_and_any_timezone_ends_the_warning():
    hours = pd.date_range("2021-03-14", periods=24, freq="h").append(JULY)
    demand = pd.DataFrame({"Date": hours.strftime("%Y-%m-%d"), "Hour": hours.hour + 1})
    warning = site(demand).warnings[0]
    assert advised(refusal(day_inputs, site(demand), date(2021, 3, 14))) == advised(warning)
    assert (first_mw(demand), first_mw(demand, timezone=advised(warning))) == (48, 47)
    assert warning not in site(demand, timezone=TORONTO).warnings


@pytest.mark.parametrize(
    "columns",
    [{"Time (EST)": JULY}, {"time_est": JULY}, {"Standard Time": JULY}, {"time": JULY, "Z": "EST"}],
    ids=lambda columns: list(columns)[-1],
)
def test_est_in_july_is_never_silent(columns):
    demand = pd.DataFrame(columns)
    (warning,) = site(demand).warnings
    assert first_mw(demand, timezone=advised(warning)) == 23
    winter = demand.assign(**{demand.columns[0]: JULY - pd.Timedelta(days=180)})
    assert not site(winter).warnings


def test_a_column_of_zone_names():
    demand = pd.DataFrame({"time": JULY, "Time Zone": "EDT"})
    assert not site(demand).warnings
    assert "marked EST" in site(demand.assign(**{"Time Zone": ["EDT"] * 48 + ["EST"] * 24})).warnings[0]
    assert "names another time zone" in refusal(first_mw, demand, zone="America/Chicago")
    assert first_mw(demand, zone="America/Chicago", timezone=TORONTO) == 25
    assert first_mw(demand, zone="Etc/GMT+4") == 24
    assert not site(pd.DataFrame({"time": JULY, "Status": "EST", "Zone": "WEST"}), "Europe/Berlin").warnings
