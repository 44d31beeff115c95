"""Layouts in which operators publish: trailers, record types, hours or days as columns, no header, and JSON."""

from datetime import date

import pytest

from gridanneal.inputs.site import day_inputs, read_site
from support.shared import shared_path
from support.sites import write_site, write_table


def site_of(folder, content, keys="", *, file="load.csv", zone="UTC"):
    write_site(folder, demand=None)
    write_table(folder / file, content)
    entry = f'[[input]]\ntable = "demand"\nfile = "{file}"\n{keys}'
    write_table(folder / "gridanneal.toml", f'timezone = "{zone}"\n{entry}')
    return read_site(folder)


def load_mw(site, day="2030-01-14"):
    return day_inputs(site, date.fromisoformat(day)).forecasts.groupby("step")["mw"].sum().tolist()


AEMO = """time = "INTERVAL_DATETIME"
time_marks = "end"
where = { REGIONID = "NSW1" }
series = { load = "*POE50" }"""


@pytest.mark.parametrize(
    ("file", "keys", "zone", "day", "steps", "mwh"),
    [
        ("aemo_demand.zip", AEMO, "Australia/Brisbane", "2025-04-03", 48, 167_431.5),
        ("isone_wind.csv", "", "America/New_York", "2025-02-27", 24, 6_520),
        ("rts_hours_across.csv", "", "America/Phoenix", "2020-07-06", 24, 126_430),
        ("rts_load.csv", 'series = { load = ["1", "2", "3"] }', "America/Phoenix", "2020-07-06", 24, 126_800.18),
        ("elia_solar.json", 'series = { load = "dayaheadforecast" }', "UTC", "2024-06-15", 96, 32_384.82),
    ],
)
def test_a_real_download_gives_its_energy(tmp_path, file, keys, zone, day, steps, mwh):
    site = site_of(tmp_path, shared_path(f"exports/{file}").read_bytes(), keys, file=file, zone=zone)
    mw = load_mw(site, day)
    assert (len(mw), sum(mw) * 24 / steps, list(site.warnings)) == (steps, pytest.approx(mwh, abs=0.006), [])
