"""Operators' downloads, read by the recipes as docs/files.md prints them."""

import tomllib
from datetime import date
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from gridanneal.inputs.site import day_inputs, read_site
from support.reading import recipes, refusal
from support.shared import shared_path
from support.sites import series_table, write_site, write_table

RECIPES = recipes()
BERLIN, PARIS, CHICAGO = "Europe/Berlin", "Europe/Paris", "America/Chicago"


def site_by_recipe(folder, recipe, table, zone, day, content):
    text = next(f"[[input]]{part}" for part in RECIPES[recipe].split("[[input]]") if f'table = "{table}"' in part)
    file = tomllib.loads(text)["input"][0]["file"].replace("*", "_1")
    write_site(folder, demand=None if table == "demand" else series_table(day=day, timezone=zone))
    write_table(folder / "gridanneal.toml", f'timezone = "{zone}"\n{text}')
    write_table(folder / (file if Path(file).suffix else f"{file}.csv"), content)
    return read_site(folder)


def steps_and_mwh(site, day, table):
    inputs = day_inputs(site, date.fromisoformat(day))
    rows = inputs.forecasts
    rows = rows[((rows["kind"] == "demand") == (table == "demand")) & (rows["quantile"].fillna(0.5) == 0.5)]
    return len(inputs.times), pytest.approx(rows["mw"].sum() * inputs.step_h, abs=0.006)


def export(name):
    return shared_path(f"exports/{name}").read_bytes()


@pytest.mark.parametrize(
    ("file", "recipe", "table", "zone", "day", "steps", "mwh"),
    [
        ("entsoe_load.csv", "ENTSO-E", "demand", BERLIN, "2019-03-31", 92, 1_048_547),
        ("entsoe_load.csv", "ENTSO-E", "demand", BERLIN, "2019-10-27", 100, 1_158_608),
        ("entsoe_wind_solar.csv", "ENTSO-E", "renewables", BERLIN, "2019-10-27", 100, 679_048.5),
        ("entsoe_py_load.parquet", "entsoe-py", "demand", PARIS, "2024-12-30", 24, 1_588_250),
        ("smard_load.csv", "SMARD", "demand", BERLIN, "2024-03-31", 23, 988_328.5),
        ("smard_generation.csv", "SMARD", "renewables", BERLIN, "2024-10-27", 25, 338_435.25),
        ("elia_load_quantiles.csv", "Elia", "demand", "Europe/Brussels", "2022-10-30", 100, 199_873.15),
        ("ercot_hour_ending.csv", "ERCOT", "demand", CHICAGO, "2023-03-12", 23, 948_665.71),
        ("ercot_hour_ending.csv", "ERCOT", "demand", CHICAGO, "2023-11-05", 25, 1_047_455.06),
        ("ercot_issued_forecasts.csv", "ERCOT forecasts by issue", "demand", CHICAGO, "2017-07-03", 24, 1_249_955.69),
    ],
)
def test_a_real_download_gives_its_energy(tmp_path, file, recipe, table, zone, day, steps, mwh):
    site = site_by_recipe(tmp_path, recipe, table, zone, day, export(file))
    assert steps_and_mwh(site, day, table) == (steps, mwh)


@pytest.mark.parametrize(
    ("file", "recipe", "zone", "day", "expected"),
    [
        ("entsoe_load_gaps.csv", "ENTSO-E", BERLIN, "2018-10-01", "8 of the 96 15-minute steps missing, at 2018-10-01"),
        ("entsoe_py_load.parquet", "entsoe-py", PARIS, "2025-01-01", "1 of the 96 15-minute steps missing, at 2025"),
    ],
)
def test_a_real_gap_is_named(tmp_path, file, recipe, zone, day, expected):
    site = site_by_recipe(tmp_path, recipe, "demand", zone, day, export(file))
    assert expected in refusal(day_inputs, site, date.fromisoformat(day))


@pytest.mark.parametrize(
    ("file", "table", "zone", "expected"),
    [
        ("entsoe_load.csv", "demand", BERLIN, "several forecasts of one thing"),
        ("entsoe_wind_solar.csv", "renewables", BERLIN, "several forecasts of one thing"),
        ("elia_load_quantiles.csv", "demand", BERLIN, "several forecasts of one thing"),
        ("smard_load.csv", "demand", BERLIN, "several forecasts of one thing"),
        ("smard_generation.csv", "renewables", BERLIN, "Sonstige"),
        ("ercot_hour_ending.csv", "demand", CHICAGO, "ERCOT equals the sum of COAST"),
    ],
)
def test_without_a_mapping_nothing_counts_twice(tmp_path, file, table, zone, expected):
    assert expected in refusal(read_site, write_site(tmp_path, {"timezone": zone}, **{table: export(file)}))


def lines(header, row, minutes=60):
    starts = pd.date_range("2030-01-21", "2030-01-22", freq=f"{minutes}min")
    return "\n".join([header, *(row.format(start, end) for start, end in pairwise(starts))])


LOOK_ALIKES = [
    (
        "ENTSO-E",
        "demand",
        lines(
            "Time (CET/CEST),Day-ahead Total Load Forecast [MW] - XX,Actual Total Load [MW] - XX",
            "{:%d.%m.%Y %H:%M} - {:%d.%m.%Y %H:%M},50,N/A",
        ),
    ),
    (
        "SMARD",
        "demand",
        lines(
            "Datum von;Datum bis;Netzlast [MWh];Residuallast [MWh]",
            "{:%d.%m.%Y %H:%M};{:%d.%m.%Y %H:%M};12,50;3,00",
            15,
        ),
    ),
    (
        "Elia",
        "demand",
        lines(
            "Datetime;Total Load;Day-ahead 6PM forecast;Day-ahead 6PM P10;Day-ahead 6PM P90",
            "{:%Y-%m-%dT%H:%M}:00+01:00;48;50;40;70",
        ),
    ),
    ("ERCOT", "demand", lines("Hour Ending,A,B,ERCOT", "{1:%m/%d/%Y %H:%M},20,30,50")),
    (
        "ERCOT forecasts by issue",
        "demand",
        lines("Issue_time,Forecast_time,A,B", "2030-01-20 09:00,{0},20,30\n2030-01-19 09:00,{0},1,2"),
    ),
    (
        "entsoe-py",
        "demand",
        pd.DataFrame(
            {"Forecasted Load": 50.0}, pd.date_range("2030-01-21", periods=24, freq="h", tz=BERLIN)
        ).to_parquet(),
    ),
]


@pytest.mark.parametrize(("recipe", "table", "content"), LOOK_ALIKES, ids=[case[0] for case in LOOK_ALIKES])
def test_each_recipe_reads_an_invented_file(tmp_path, recipe, table, content):
    site = site_by_recipe(tmp_path, recipe, table, BERLIN, "2030-01-21", content)
    assert steps_and_mwh(site, "2030-01-21", table)[1] == 1200
