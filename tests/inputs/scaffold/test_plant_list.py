"""What `init` proposes for a plant list, read back through the reader."""

import io

import pandas as pd
import pytest

from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.scaffold.plants.mapping import units_lines
from gridanneal.inputs.scaffold.questions import Question
from gridanneal.inputs.site import read_site
from support.reading import refusal
from support.shared import shared_path
from support.sites import series_table, write_table

GERMAN = """\
Kraftwerk;Block;Status;Energieträger;Nennleistung in MW;Mindestlast [%];Grenzkosten [ct/kWh];Fixkosten [€/kW/a];\
Anfahrkosten [T€];Mindestbetriebszeit [min];Mindeststillstandszeit [Std.];Gradient [%/min]
Aue;A;in Betrieb;Steinkohle;1.000;40;4,5;30;55,5;240;1,5;2
Aue;B;stillgelegt;Steinkohle;300;40;5,5;30;20;240;4;2
Koog;A;in Betrieb;Windenergie;40;0;0;20;0;0;0;50
"""
MICROGRID = """\
Asset,Rated kW,PartLoadMin,Fuel cost $/kWh,Start cost $,Min run (minutes),Min off (minutes),RampUpRate,Capital cost $
DG1,500,0.3,0.28,15,30,15,0.2,200000
"""


def site_for(tmp_path, plants, ask=None):
    write_table(tmp_path / "demand.csv", series_table())
    start_site(tmp_path / "site", [plants, tmp_path / "demand.csv"], "UTC", ask)
    return tmp_path / "site"


def first_choice(_files, _question):
    return [0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [(GERMAN, ["Aue A", 400, 1000, 45, 55500, 4, 1.5, 1200]), (MICROGRID, ["DG1", 0.15, 0.5, 280, 15, 0.5, 0.25, 6])],
    ids=["german", "microgrid"],
)
def test_a_list_is_read_once_its_questions_are_answered(tmp_path, text, expected):
    write_table(tmp_path / "plants.csv", text)

    def ask(_files, question):
        labels = [choice.label for choice in question.choices]
        return [next((at for at, label in enumerate(labels) if "share/min" in label), 0)]

    (unit,) = read_site(site_for(tmp_path, tmp_path / "plants.csv", ask)).units.to_dict("records")
    assert [*list(unit.values())[:7], unit["ramp_up_mw_per_h"]] == pytest.approx(expected)


def test_the_rts_plant_list(tmp_path):
    plants = shared_path("exports/rts_plants.csv")
    assert "Which rows" in refusal(read_site, site_for(tmp_path / "open", plants))
    units = read_site(site_for(tmp_path, plants, first_choice)).units.set_index("unit")
    assert (len(units), units["max_mw"].sum()) == (73, 8076)
    steam = units.loc["101_STEAM_3", ["ramp_up_mw_per_h", "ramp_down_mw_per_h", "cost_per_mwh", "start_cost"]]
    assert steam.tolist() == pytest.approx([120, 120, 13.27 * 2.11399, 5284.8 * 2.11399])


def proposed(header, *rows):
    """The columns that are guessed, and the keys that are left to the user."""
    lines = units_lines(pd.read_csv(io.StringIO("\n".join([header, *rows])), dtype="str"))
    guessed = next(line.value for line in lines if line.key == "columns")
    return guessed, {line.key for line in lines if isinstance(line, Question) or line.mark == "TO DO"}


@pytest.mark.parametrize(
    "header", ["Non Fuel Shutdown Cost $", "Fixed cost", "Capital cost", "Cost", "Kosten", "VOM", "Fuel cost $/MMBtu"]
)
def test_no_cost_is_guessed_from_a_loose_word(header):
    guessed, left_open = proposed(f"Name,Pmin,Pmax,{header}", "a,10,90,5")
    assert header not in guessed.values()
    assert left_open & {"columns.cost_per_mwh", "defaults.cost_per_mwh"}


def test_names_are_unique_and_rival_columns_are_asked_about():
    header = "Utility Name,Unit Type,Generator ID,Summer Capacity,Winter Capacity,Pmin"
    guessed, left_open = proposed(header, "Acme,CT,G1,80,90,10", "Acme,ST,G2,80,90,10")
    assert guessed == {"unit": "Generator ID", "min_mw": "Pmin"}
    assert "columns.max_mw" in left_open


def test_a_forecast_with_bounds_is_no_plant_list():
    cells = pd.DataFrame({"time": ["2030-01-01 00:00", "2030-01-01 01:00"], "Fuel": "wind", "Minimum": 1, "Max": 3})
    assert units_lines(cells) is None
