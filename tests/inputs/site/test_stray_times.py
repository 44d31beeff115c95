"""A few times off a series' steps."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import day_inputs
from gridanneal.inputs.site.timestamps.time_column import TimeFormat, read_times
from support.reading import refusal, small_day, small_site

DAY = date(2030, 1, 1)
HOURS = [f"{hour:02}:00:00" for hour in range(24)]


def table(clocks, extra=(), column="mw"):
    times = [f"{DAY} {clock}" for clock in (*clocks, *extra)]
    return pd.DataFrame({"time": times, column: [50.0] * len(clocks) + [90.0] * len(extra)})


def read(times, zone="UTC", series="a", **form):
    cells = pd.Series(times)
    return read_times(cells, zone, pd.DataFrame({"file": "f", "series": series}, cells.index), TimeFormat(**form))


@pytest.mark.parametrize("extra", [["00:07:34", "00:59:40"], ["10:30:00"], ["23:30:00"], ["03:15:00", "17:20:00"]])
def test_extra_times_are_left_out_of_forecasts_and_actuals_and_energy_keeps_its_step(extra):
    energy = table(HOURS, extra, "load [MWh]")
    site = small_site(demand=energy, actuals=energy)
    assert day_inputs(site, DAY).forecasts["mw"].tolist() == site.actuals.frame["mw"].tolist() == [50] * 24
    assert all("left out" in warning and extra[0] in warning for warning in site.warnings)
    assert len(site.warnings) == 2


def test_a_time_a_few_seconds_off_an_empty_step_is_that_step():
    clocks = [*HOURS[:5], "04:59:58", "06:00:07", *HOURS[7:]]
    assert small_day(day=DAY, demand=table(clocks, ["06:00:20"])).forecasts["mw"].tolist() == [50] * 24


@pytest.mark.parametrize("marks", ["start", "end"])
@pytest.mark.parametrize("first", ["2030-03-30", "2030-10-26"])
def test_a_logger_that_is_never_on_the_second_across_a_clock_change(first, marks):
    steps = pd.date_range(first, periods=300, freq="15min", tz="Europe/Berlin")
    slips = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, len(steps)), "s")
    written = steps + pd.Timedelta(minutes=15 * (marks == "end"))
    for cells in (written.tz_localize(None) + slips, written + slips):
        times = read(cells, "Europe/Berlin", time_marks=marks)
        assert (times.utc.tolist(), times.problems, set(times.step_h)) == (steps.tolist(), [], {0.25})


@pytest.mark.parametrize(
    ("clocks", "extra"),
    [
        (HOURS, ["01:07:34", "05:09:40", "09:11:00"]),
        (HOURS, ["10:30:00", "11:30:00"]),
        ([*HOURS[:10], "10:07:00", *HOURS[11:]], []),
        ([f"{hour:02}:59:59" for hour in range(24)], []),
    ],
    ids=["many", "a finer stretch", "beside a gap", "ends"],
)
def test_what_is_not_plainly_extra_is_refused(clocks, extra):
    assert "steps" in refusal(small_day, day=DAY, demand=table(clocks, extra))


def test_each_series_has_its_own_steps_and_they_may_get_finer_before_midnight():
    hours, halves = (pd.date_range(DAY, "2030-01-03", freq=step, inclusive="left") for step in ("h", "30min"))
    times = read(hours.append([halves[[21]], halves]), series=["a"] * 49 + ["b"] * 96)
    assert np.flatnonzero(times.void).tolist() == [48]
    assert not read(hours[:23].append(halves[46:])).void.any()
