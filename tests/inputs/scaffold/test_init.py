import re
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.config.settings import Settings
from gridanneal.errors import InputError
from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.site import read_site
from support.started import DAY, energies, settle, started

TIMES = pd.date_range(DAY, periods=24, freq="h")
ISO = TIMES.strftime("%Y-%m-%d %H:%M")
HOURS = np.arange(24)
LOAD = 500.0 + 10 * HOURS + HOURS % 3
WIND = 40.0 + HOURS * 7 % 31
SUN = np.maximum(90.0 - 20 * abs(HOURS - 12), 0)


LOOK_ALIKES = {
    "french, date and hour": (
        {"Date": ISO.str[:10], "Heures": ISO.str[11:], "Consommation": LOAD + 1, "Prévision J-1": LOAD,
         "Prévision J": LOAD + 2, "Eolien": WIND, "Nucléaire": LOAD / 2},
        {"demand": LOAD, "renewable": WIND, "actual": LOAD + 1},
    ),
    "spanish, in GW": (
        {"Fecha": ISO, "Demanda real (GW)": (LOAD + 5) / 1000, "Demanda prevista (GW)": LOAD / 1000, "Precio": WIND},
        {"demand": LOAD, "actual": LOAD + 5},
    ),
    "dutch, two units": (
        {"Tijd": TIMES.strftime("%d-%m-%Y %H:%M"), "Verbruik [kWh]": LOAD * 1000, "Zon [MW]": SUN},
        {"demand": LOAD, "renewable": SUN},
    ),
    "german, with a total and the residual": (
        {"Zeit": ISO, "Netzlast": LOAD, "Residuallast": LOAD - WIND - SUN, "Wind": WIND, "PV": SUN,
         "Erneuerbare": WIND + SUN},
        {"demand": LOAD, "renewable": WIND + SUN},
    ),
    "zones and their unnamed sum, by hour ending": (
        {"Day": ISO.str[:10], "Hour Ending": HOURS + 1, "A": LOAD, "B": LOAD + WIND, "Grid": 2 * LOAD + WIND},
        {"demand": 2 * LOAD + WIND},
    ),
    "quantiles": (
        {"time": ISO, "load": LOAD, "wind_p10": WIND - 9, "wind": WIND, "wind_p90": WIND + 9},
        {"demand": LOAD, "renewable": WIND},
    ),
    "long, of both kinds": (
        {"When": np.tile(ISO, 2), "What": np.repeat(["Load", "Wind"], 24), "Value": np.r_[LOAD, WIND]},
        {"demand": LOAD, "renewable": WIND},
    ),
    "headers that TOML must escape": ({"time": ISO, 'load "x"\\\n[[input]] # \x7f': LOAD}, {"demand": LOAD}),
}  # fmt: skip


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_a_file_is_read_with_no_edits(tmp_path, name):
    columns, expected = LOOK_ALIKES[name]
    site = started(tmp_path, {"export [1].csv": columns})
    assert energies(site) == {kind: mw.sum() for kind, mw in expected.items()}


def test_file_names_speak_for_bare_columns(tmp_path):
    values = {"load_forecast": LOAD, "load_actual": LOAD + 3, "wind_north": WIND, "wind_south": WIND[::-1]}
    site = started(tmp_path, {f"{name}.csv": {"time": ISO, "MW": mw} for name, mw in values.items()})
    assert energies(site) == {"demand": LOAD.sum(), "renewable": 2 * WIND.sum(), "actual": (LOAD + 3).sum()}


def test_two_downloads_of_one_load_count_once(tmp_path):
    site = started(tmp_path, {name: {"time": ISO, "MW": LOAD} for name in ("load.csv", "load copy.csv")})
    assert energies(site) == {"demand": LOAD.sum()}


def test_a_folder_is_named_so_that_later_files_are_found(tmp_path):
    (tmp_path / "daily").mkdir()
    pd.DataFrame({"time": TIMES - pd.Timedelta(days=1), "load": LOAD}).to_csv(tmp_path / "daily/13.csv", index=False)
    start_site(tmp_path / "site", [tmp_path / "daily"], "UTC")
    pd.DataFrame({"time": TIMES, "load": LOAD + 1}).to_csv(tmp_path / "daily/14.csv", index=False)
    assert energies(tmp_path / "site") == {"demand": (LOAD + 1).sum()}


def test_own_units_get_no_template(tmp_path):
    units = {"Kraftwerk": ["a"], "Pmin": 1, "Pmax": 900, "Grenzkosten": 40, "Anfahrkosten": 7}
    units |= {"Mindestbetriebszeit": 2, "Mindeststillstandszeit": 3}
    site = started(tmp_path, {"park.csv": units, "last.csv": {"Zeit": ISO, "Last": LOAD}}, sep=";")
    assert not (site / "units.csv").exists()
    assert read_site(site).units.iloc[0, :7].tolist() == ["a", 1, 900, 40, 7, 2, 3]


@pytest.mark.parametrize(
    ("column", "given", "site_zone", "file_zone"),
    [
        ({"Time (CET/CEST)": ISO}, None, "Europe/Berlin", None),
        ({"Time": ISO + "-06:00"}, None, "America/Chicago", None),
        ({"Time (UTC)": ISO}, "Europe/Paris", "Europe/Paris", "UTC"),
        ({"Time": ISO}, None, "UTC", None),
    ],
)
def test_zones(tmp_path, column, given, site_zone, file_zone):
    text = (started(tmp_path, {"a.csv": {**column, "load": LOAD}}, given) / "gridanneal.toml").read_text()
    settings = tomllib.loads(text)
    assert (settings["timezone"], settings["input"][0].get("timezone")) == (site_zone, file_zone)
    assert ("NOT KNOWN" in text) == (site_zone == "UTC")


def test_day_and_month_are_left_to_the_user(tmp_path, cli):
    site = started(tmp_path, {"a.csv": {"time": TIMES.strftime("03/04/2030 %H:%M"), "load": LOAD}})
    assert '\n# date_order = "' in (site / "gridanneal.toml").read_text()
    checked = cli("check", site)
    assert checked.code == 2
    assert "date_order" in checked.text
    assert read_site(settle(site, "The month")).days() == [date(2030, 3, 4)]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "units.csv").write_text("mine")
    start_site(tmp_path)
    written = (tmp_path / "gridanneal.toml").read_text()
    with pytest.raises(InputError, match="never overwritten"):
        start_site(tmp_path, timezone="Europe/Paris")
    assert ((tmp_path / "units.csv").read_text(), (tmp_path / "gridanneal.toml").read_text()) == ("mine", written)


def test_bad_arguments_write_nothing(tmp_path, cli):
    result = cli("init", "site", "absent.csv", "--timezone", "Berlin")
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert "absent.csv" in result.text
    assert "Europe/Berlin" in result.text


def test_with_no_files_only_demand_is_missing(cli):
    assert "no demand forecast yet" in cli("init", "site").text
    assert "1 problem: - demand: the table is missing" in cli("check", "site").text


def test_the_example_fleet_meets_demand_and_says_what_it_is(tmp_path, cli):
    site = started(tmp_path, {"a.csv": {"time": ISO, "load": LOAD}})
    solved = cli("solve", site, "--day", DAY, "--solver", "milp", "--model", "expected", "--gap", "0.05")
    assert "invented examples" in solved.text
    assert pd.read_parquet(tmp_path / "out/balance.parquet")["shortfall_mw"].max() == 0


def test_a_pypsa_folder_is_sent_to_its_own_command(cli, tmp_path):
    (tmp_path / "net").mkdir()
    for name in ("buses", "generators"):
        (tmp_path / "net" / f"{name}.csv").write_text("name\na\n")
    result = cli("init", "site", "net", "--timezone", "Europe/Berlin")
    assert result.code == 2
    assert "gridanneal import-pypsa net site --timezone Europe/Berlin" in result.text
    assert not (tmp_path / "site").exists()


def test_a_new_site_lists_neal_and_shows_how_to_add_the_qpu(tmp_path):
    start_site(tmp_path)
    text = (tmp_path / "gridanneal.toml").read_text()
    assert tomllib.loads(text)["solvers"] == ["anneal", "neal"]
    shown = "\n".join(re.findall("^# ((?:solvers|qpu_).*)", text, re.MULTILINE))
    assert Settings.from_values({"timezone": "UTC"} | tomllib.loads(shown)).solvers == ("anneal", "neal", "qpu")
