import random

import pandas as pd
import pytest

from gridanneal.errors import InputError
from gridanneal.inputs.site import check_site, day_inputs, read_site
from support.reading import refusal
from support.shared import shared_path
from support.sites import DAY, series_table, units_table, write_site, write_table

HEADER = "unit,min_mw,max_mw,cost_per_mwh,start_cost,min_up_h,min_down_h"


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_every_format_reads_the_same(tmp_path, suffix):
    units = units_table({"unit": "007", "must_run": True}, {"unit": "NA", "ramp_up_mw_per_h": 30.5})
    demand = series_table([0.1 + step / 8 for step in range(96)], "NA", minutes=15, timezone="Europe/Berlin")
    site = read_site(write_site(tmp_path, {"timezone": "Europe/Berlin"}, suffix=suffix, units=units, demand=demand))
    inputs = day_inputs(site, DAY)
    assert inputs.fleet.names == ("007", "NA")
    assert inputs.fleet.must_run.tolist() == [True, False]
    assert inputs.fleet.ramp_up_mw.tolist() == [float("inf"), 30.5 / 4]
    assert inputs.forecasts["mw"].tolist() == demand["mw"].tolist()
    assert inputs.times.tolist() == demand["time"].tolist()
    assert set(site.input_hashes) == {"gridanneal.toml", f"units.{suffix}", f"demand.{suffix}"}
    assert site.warnings == ()


def test_byte_order_mark_blank_rows_and_the_papers_names(tmp_path):
    text = "\ufeffUnit, mingen,maxgen,varcost,startcost,minup,mindown\r\n\r\n a ,34,505,65,2e4,2,1\r\n,,,,,,\r\n"
    units = read_site(write_site(tmp_path, units=text)).units
    assert units.iloc[0, :7].tolist() == ["a", 34, 505, 65, 20000, 2, 1]
    assert len(units) == 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "the file is empty"),
        (HEADER, "no rows"),
        (f"{HEADER}\n\na,1,2,3,5,4,1,1", "row 3: has 8 cells"),
        (f"{HEADER},must_run\na,1,2,3,4,1,1", "row 2: has 7 cells"),
        (f'{HEADER}\na,1,"1,200",3,4,1,1', "row 2, column max_mw: '1,200' is ambiguous"),
        (f'{HEADER}\n"a,1,2,3,4,1,1', "broken quoting"),
        (f"{HEADER},must_run\na,1,2,3,4,1,1,maybe", "'maybe' is not true or false"),
        (f"{HEADER},mingen\na,1,2,3,4,1,1,1", "min_mw is there twice"),
        (f"{HEADER},mustrun\na,1,2,3,4,1,1,1", "Did you mean must_run?"),
        (f"{HEADER},ramp_up\na,1,2,3,4,1,1,1", "Did you mean ramp_up_mw_per_h?"),
        (f"{HEADER}\na,1,2,3,4,1,1\nb,1,5,3,4,1,1\nTotal,2,7,6,8,2,2", "row 4, column unit: this looks like the total"),
        ("unit,min_mw\na,1", "column max_mw: the column is missing"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(tmp_path, content, expected):
    assert expected in refusal(read_site, write_site(tmp_path, units=content))


def test_nothing_is_ignored_silently(tmp_path):
    write_site(tmp_path, units=units_table({"owner": "x"}), weather=series_table())
    warnings = "\n".join(check_site(tmp_path).warnings)
    for expected in ("column owner is not read", "weather.csv is not read"):
        assert expected in warnings


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("renewable.csv", "looks like the renewables table"),
        ("reserves.feather", "looks like the reserves table"),
        ("demand.parquet", "more than once"),
        ("storage.csv", "column power_mw: the column is missing"),
    ],
)
def test_a_table_that_would_be_left_out_is_refused(tmp_path, file, expected):
    write_table(write_site(tmp_path) / file, series_table(series="wind"))
    assert expected in refusal(read_site, tmp_path)


def test_files_of_a_folder_may_overlap_only_where_they_agree(tmp_path):
    write_site(tmp_path, demand=None)
    write_table(tmp_path / "demand/a.csv", series_table(days=2))
    write_table(tmp_path / "demand/b.parquet", series_table(day="2030-01-02", days=2))
    site = read_site(tmp_path)
    assert [len(day_inputs(site, day).forecasts) for day in site.days()] == [24, 24, 24]
    write_table(tmp_path / "demand/b.parquet", series_table(90, day="2030-01-02", days=2))
    site = read_site(tmp_path)
    assert len(day_inputs(site, DAY).forecasts) == 24
    message = refusal(day_inputs, site, site.days()[1])
    assert "demand/b.parquet, row 1, column mw: duplicate: demand/a.csv has other values" in message


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    write_site(tmp_path, suffix="xlsx", units=units_table({"ramp_up_mw_per_h": "=2*30"}))
    assert "row 2: a formula has no stored value" in refusal(read_site, tmp_path)


def test_all_problems_are_listed_at_once(tmp_path):
    demand = series_table(probability=1.0)
    demand.loc[1, "mw"], demand.loc[2, "mw"], demand.loc[3, "probability"] = float("nan"), float("inf"), 0.9
    wind = series_table(series="wind")
    wind = pd.concat([wind.drop(index=7), wind.iloc[[5]]])
    units = units_table({"min_mw": 300}, {"unit": "g0"})
    write_site(tmp_path, {"lookahed_h": 3, "seed": -1}, units=units, demand=demand, renewables=wind)
    write_table(tmp_path / "actuals.parquet", b"PAR1 cut short")
    for day in (None, DAY):
        message = refusal(check_site, tmp_path, day)
        assert len(message.splitlines()) == 10
        for expected in (
            "Did you mean lookahead_h?",
            "seed must be greater than or equal to 0",
            "actuals.parquet: cannot be read",
            "units.csv, row 2, column min_mw: min_mw 300 is above max_mw 200",
            "units.csv, row 3, column unit: duplicate of units.csv row 2",
            "demand.csv, row 3, column mw: the value is missing",
            "demand.csv, row 4, column mw: inf",
            "demand.csv, row 5, column probability: the probabilities add up to 0.9",
            "renewables.csv, row 25, column time: duplicate of row 7",
            "gap in series wind: 1 of the 24 60-minute steps missing, at 2030-01-01 07:00",
        ):
            assert expected in message


def test_thousands_of_problems_are_counted(tmp_path):
    message = refusal(check_site, write_site(tmp_path, demand=series_table(-1, days=100)))
    assert len(message.splitlines()) == 11
    assert "2,390 more rows" in message


def test_missing_things_are_named(tmp_path):
    assert "is no site folder" in refusal(read_site, tmp_path / "nowhere")
    message = refusal(read_site, tmp_path)
    assert [line.partition(":")[0] for line in message.splitlines()] == ["gridanneal.toml", "units", "demand"]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_damaged_bytes_are_read_or_refused(tmp_path, suffix):
    path = write_site(tmp_path, suffix=suffix, demand=series_table(probability=1.0)) / f"demand.{suffix}"
    sound, generator, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(10):
        damaged = bytearray(sound)
        damaged[generator.randrange(len(sound))] = generator.randrange(128)
        path.write_bytes(damaged)
        try:
            check_site(tmp_path)
        except InputError:
            refused += 1
    assert refused


def test_a_real_year_with_both_clock_changes():
    summary = check_site(shared_path("sites/germany-2019"))
    assert (len(summary.days), summary.step_minutes) == (365, (15,))
    inputs = day_inputs(summary.site, pd.Timestamp("2019-10-27").date())
    assert inputs.fleet.available_mw.shape == (245, 100)
