"""Price files in the layouts of ENTSO-E and SMARD, read by the recipes in docs/files.md. The numbers are made up."""

import tomllib
from datetime import date

import pandas as pd
import pytest

from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.site import day_inputs, read_site
from support.reading import recipes, refusal
from support.sites import series_table, units_table, write_site, write_table

BERLIN = "Europe/Berlin"
SPRING, AUTUMN = date(2030, 3, 31), date(2030, 10, 27)


def steps(day, minutes):
    starts = series_table(day=day, minutes=minutes, timezone=BERLIN)["time"]
    return [(start, start + pd.Timedelta(minutes=minutes), 10.5 * number - 20) for number, start in enumerate(starts)]


def older_entsoe(day):
    """Ends follow the clock of their start, and the skipped hour has a row without a price."""
    walls = [(start.tz_localize(None), price) for start, _, price in steps(day, 60)]
    walls[2:2] = [(pd.Timestamp(day) + pd.Timedelta(hours=2), "")] * (len(walls) == 23)
    lines = [
        f'"{at:%d.%m.%Y %H:%M} - {at + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}","{price}","EUR",""' for at, price in walls
    ]
    return ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"', *lines]


def newer_entsoe(day):
    def written(at):
        return f"{at:%d/%m/%Y %H:%M:%S}" + f" ({at:%Z})" * (1 <= at.hour <= 3)

    head = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)"'
    return [f'{head},"Intraday Price (EUR/MWh)"'] + [
        f'"{written(start)} - {written(end)}","BZN|DE-LU","Sequence Sequence {auction}","{price * auction}","",""'
        for start, end, price in steps(day, 15)
        for auction in (1, 2)
    ]


def smard(day):
    zones = "Deutschland/Luxemburg", "∅ Anrainer DE/LU", "DE/AT/LU"
    head = "\ufeffDatum von;Datum bis;" + ";".join(f"{zone} [€/MWh] Originalauflösungen" for zone in zones)
    return [head] + [
        f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M};{str(price).replace('.', ',')};1.001,5;-"
        for start, end, price in steps(day, 15)
    ]


DOWNLOADS = {
    "Day-ahead Prices_2030.csv": (older_entsoe, 60),
    "GUI_ENERGY_PRICES_2030.csv": (newer_entsoe, 15),
    "Gro_handelspreise_2030.csv": (smard, 15),
}


def site_with(folder, file, lines, recipe, **tables):
    write_site(folder, **tables)
    write_table(folder / "gridanneal.toml", f'timezone = "{BERLIN}"\n{recipe}')
    write_table(folder / "downloads" / file, "\r\n".join(lines) + "\r\n")
    return read_site(folder)


def recipe_for(file):
    recipe = recipes()["SMARD prices" if file.startswith("Gro") else "Day-ahead prices"]
    if file.startswith("Day"):
        return "\n".join(line for line in recipe.splitlines() if "where" not in line).replace("PRICES", "Prices")
    return recipe


@pytest.mark.parametrize("day", [SPRING, AUTUMN, date(2030, 2, 3)])
@pytest.mark.parametrize("file", DOWNLOADS)
def test_day_ahead_prices(tmp_path, file, day):
    lines, minutes = DOWNLOADS[file]
    site = site_with(tmp_path, file, lines(day), recipe_for(file), demand=None)
    inputs = day_inputs(site, day)
    assert inputs.markets.price[0].tolist() == [price for *_, price in steps(day, minutes)]
    assert (inputs.markets.buy_mw.min(), inputs.markets.sell_mw.max(), inputs.markets.firm.all()) == (50, 50, True)
    assert site.warnings + inputs.warnings == ()


def test_hours_that_are_not_yet_auctioned_stop_only_their_day(tmp_path):
    file, day, next_day = "Day-ahead Prices_2030.csv", date(2030, 2, 3), date(2030, 2, 4)
    unknown = [line.split(",")[0] + ',"-","",""' for line in older_entsoe(next_day)[1:]]
    site = site_with(tmp_path, file, older_entsoe(day) + unknown, recipe_for(file), demand=None)
    assert (site.days(), site.warnings) == ([day], ())
    assert "row 26, column Day-ahead Price [EUR/MWh]: the value is missing" in refusal(day_inputs, site, next_day)


def test_fuel_prices(tmp_path):
    lines = ["Trade date;TTF DA [EUR/MWh];EUA Dec [EUR/t];Volume", "29.03.2030;30,5;80;7", "30.03.2030;;90;0"]
    units = units_table({"fuel": "gas", "efficiency": 0.5, "co2_t_per_mwh": 0.4})
    tables = {"units": units, "demand": series_table(day=SPRING, timezone=BERLIN)}
    site = site_with(tmp_path, "settlements.csv", lines, recipes()["Fuel prices"], **tables)
    assert day_inputs(site, SPRING).fleet.segment_cost_per_mwh.tolist() == [[20 + 61 + 36]]


HOURLY = [f"2030-01-01 {hour:02}:00,{40 + hour}" for hour in range(24)]


@pytest.mark.parametrize(
    ("file", "lines"),
    [
        *((file, lines(AUTUMN)) for file, (lines, _) in DOWNLOADS.items()),
        ("download.csv", smard(AUTUMN)),
        ("prices.csv", older_entsoe(AUTUMN)),
        ("spot.csv", ["time,DE-LU", *HOURLY]),
        ("data.csv", ["time,LMP", *HOURLY]),
        ("data.csv", ["time,gas", *HOURLY]),
    ],
)
def test_init_takes_no_prices_for_demand(tmp_path, file, lines):
    write_table(tmp_path / file, "\n".join(lines) + "\n")
    started = start_site(tmp_path / "site", [tmp_path / file], BERLIN)
    assert "input" not in tomllib.loads((tmp_path / "site/gridanneal.toml").read_text(encoding="utf-8"))
    assert any("it holds prices" in line.note for line in started.notes["the site"])


def test_init_keeps_tables_with_our_columns(tmp_path):
    files = {
        "fleet.csv": units_table({"fuel": "gas", "efficiency": 0.5, "co2_t_per_mwh": 0.4, "max_mwh_per_day": 900}),
        "quotes.csv": "time,name,price\n2030-01-01,gas,15\n",
        "prices.csv": "time,co2\n2030-01-01,80\n",
        "exchange.csv": "time,market,price,buy_mw,sell_mw\n2030-01-01 00:00,spot,40,0,30\n",
    }
    for name, table in files.items():
        write_table(tmp_path / name, table)
    started = start_site(tmp_path / "site", [tmp_path / name for name in files], BERLIN)
    inputs = day_inputs(read_site(tmp_path / "site"), date(2030, 1, 1))
    assert (inputs.fleet.segment_cost_per_mwh[0, 0], inputs.budgets.mwh[0], inputs.markets.names) == (
        82,
        900,
        ("spot",),
    )
    assert started.notes == {}
