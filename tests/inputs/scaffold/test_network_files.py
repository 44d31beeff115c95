"""`init` with lists of lines and locations."""

import pytest

from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.site import day_inputs, read_site
from support.reading import refusal
from support.sites import DAY, series_table, units_table, write_table
from support.started import settle, started

OURS = {"line": ["a"], "from_bus": [1], "to_bus": [2], "limit_mw": [90], "reactance": [0.5]}
THEIRS = {"UID": ["a"], "From Bus": [1], "To Bus": [2], "R": [0.1], "X": [0.5], "Cont Rating": [90]}
PLACES = {"Series": ["load"], "Node": [2]}


def site_with(folder, files, bus="bus"):
    return started(folder, {"plants.csv": units_table({bus: 1}), "demand.csv": series_table(), **files}, "UTC")


@pytest.mark.parametrize(("file", "columns", "bus"), [("lines.csv", OURS, "bus"), ("branch.csv", THEIRS, "Bus ID")])
def test_lines_locations_and_buses_are_picked_up(tmp_path, file, columns, bus):
    site = site_with(tmp_path, {file: columns, "where.csv": PLACES}, bus)
    network = day_inputs(read_site(site), DAY).network
    assert (network.limit_mw[0, 0], network.susceptance[0], network.unit_bus[0], network.located_bus[0]) == (
        90,
        2,
        0,
        1,
    )


def test_two_ratings_bring_a_question(tmp_path):
    site = site_with(tmp_path, {"b.csv": THEIRS | {"LTE Rating": [100], "STE Rating": [120]}, "where.csv": PLACES})
    assert "Which is emergency_mw?" in refusal(read_site, site)
    assert day_inputs(read_site(settle(site, "STE")), DAY).network.emergency_mw[0, 0] == 120


def test_what_a_network_still_needs_is_left_to_do(tmp_path):
    text = (site_with(tmp_path, {"lines.csv": OURS}, bus="town") / "gridanneal.toml").read_text()
    assert "TO DO: with lines each series needs its bus" in text
    assert "TO DO: with lines each unit needs its bus" in text


def test_files_of_another_meaning_make_no_network(tmp_path):
    times = series_table()["time"]
    write_table(tmp_path / "lines.csv", "product,shift\nbolts,2\n")
    write_table(tmp_path / "locations.csv", "town,latitude\nUlm,48.4\n")
    write_table(tmp_path / "load.csv", series_table().assign(to=times.shift(-1)).rename(columns={"time": "from"}))
    start_site(tmp_path, timezone="UTC")
    assert day_inputs(read_site(tmp_path), DAY).network is None
