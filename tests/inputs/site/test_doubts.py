"""Input that could be misread without a word."""

import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import day_inputs
from gridanneal.inputs.site.diagnostics.summary import summarise_site
from support.reading import refusal, small_day, small_site
from support.sites import DAY, series_table, write_site

HOURS = pd.date_range(DAY, periods=24, freq="h")
A, B = np.random.default_rng(0).uniform(20, 60, (2, 24)).round(1)


@pytest.mark.parametrize(
    ("hours", "warned"), [(range(1, 26), True), ([1, 2, 25, *range(3, 25)], False), (range(1, 101), False)]
)
def test_hour_25_at_the_end_of_the_long_day_is_doubted(hours, warned):
    demand = pd.DataFrame({"date": "2023-11-05", "hour": hours, "mw": 100.0})
    warnings = small_site({"timezone": "America/Chicago"}, demand=demand).warnings
    assert any("hour 25 of 2023-11-05 is read as the last" in text for text in warnings) == warned


def test_names_that_differ_only_by_case_or_punctuation_get_a_hint():
    both = pd.concat([series_table(A, "Wind-North"), series_table(B, "wind_north")])
    assert any("Wind-North and wind_north differ only by" in text for text in small_site(renewables=both).warnings)
    halves = pd.concat([series_table(A, "Load")[:12], series_table(A, "load")[12:]])
    assert "If Load and load are one series" in refusal(small_day, demand=halves)


def test_an_unmapped_wide_demand_names_the_columns_that_are_added():
    demand = pd.DataFrame({"time": HOURS, "north": A, "south": B, "total": A + B})
    (warning,) = (text for text in small_site(demand=demand).warnings if "added up" in text)
    assert "the columns north, south are added up" in warning
    mapping = {"input": [{"table": "demand", "series": {"north": "north", "south": "south"}}]}
    assert not small_site(mapping, demand=demand).warnings


@pytest.mark.parametrize("year", [1900, 2019, 2200, 9999])
def test_a_stray_year_is_named_and_not_filled(tmp_path, year):
    rows = "".join(f"{time},load,100\n" for time in [*HOURS.delete(5), f"{year}-01-01 05:00:00"])
    folder = write_site(tmp_path, {"fill_gaps": "linear"}, demand=f"time,series,mw\n{rows}")
    summary = summarise_site(folder)
    assert str(year) in " ".join(map(str, [*summary.errors, *summary.warnings]))
    assert len(summary.errors) < 5
    assert list(summary.facts())


def mixed_steps(row, marks):
    """Hourly values in one row of four."""
    times = pd.date_range(DAY, periods=96, freq="15min") + pd.Timedelta(minutes=15 * (marks == "end"))
    hourly = np.full(96, np.nan)
    hourly[row::4] = A
    return pd.DataFrame({"time": times, "north": hourly, "south": B.repeat(4)})


@pytest.mark.parametrize(("unit", "rows_an_hour"), [("MW", 1), ("MWh", 4)])
@pytest.mark.parametrize(("row", "marks"), [(0, "start"), (3, "end"), (0, "end")])
def test_each_column_of_a_wide_table_has_its_own_step(row, marks, unit, rows_an_hour):
    settings = {"timezone": "Asia/Kolkata", "input": [{"table": "demand", "unit": unit, "time_marks": marks}]}
    mw = small_day(settings, demand=mixed_steps(row, marks)).forecasts.groupby("series")["mw"].apply(list)
    assert mw["north"] == pytest.approx(A.repeat(4))
    assert mw["south"] == pytest.approx(B.repeat(4) * rows_an_hour)


def test_a_sum_of_columns_at_two_steps_is_not_thinned_to_the_longer():
    series = {"load": ["north", "south"], "east": "east"}
    site = small_site({"input": [{"table": "demand", "series": series}]}, demand=mixed_steps(0, "start").assign(east=5))
    assert "gap in series load" in refusal(day_inputs, site, DAY)
