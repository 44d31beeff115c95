import os
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.outputs.report import dispatch_svg, write_report
from gridanneal.outputs.report.commitment import commitment_view
from gridanneal.outputs.report.day import day_view
from gridanneal.outputs.report.layers import FuelPalette, dispatch_layers
from gridanneal.outputs.results import read_result, write_result
from support.reports import FUEL, SITE, page_data
from support.sites import DAY, series_table, units_table, write_site


def test_a_range_adds_up_to_the_stored_results(out, tmp_path):
    data = page_data(write_report(out, file=tmp_path / "r.html").file)
    overview = data["overview"]
    costs = [read_result(out / day).metrics.cost.item() for day in data["days"]]
    assert overview["daily"]["cost"] == [*costs[:2], None, costs[2]]
    assert overview["daily"]["demand_mwh"] == [6000, 6250, None, 6350]
    assert overview["daily"]["unmet_mwh"] == [0, 0, None, 180]
    assert [figure["value"] for figure in overview["figures"][:2]] == ["180.0 MWh", f"{sum(costs):,.0f}"]
    labels = data["days"]["2030-10-27"]["axis"]["labels"]
    assert (len(labels), labels[2:4]) == (25, ["02:00 CEST", "02:00 CET"])


def test_the_fan_holds_quantiles_choices_and_actuals(out, tmp_path):
    fans = page_data(write_report(out, file=tmp_path / "r.html").file)["days"]["2030-10-26"]["fans"]
    keys = ("lowest", "p10", "expected", "chosen", "p90", "highest", "actual")
    assert [fans["series"][1][key][7] for key in keys] == [0, 20, 20, 20, 20, 40, 30]
    assert [fans["net"][key][7] for key in keys] == [210, 230, 230, 230, 230, 250, 220]
    assert fans["net"]["partlyActual"]
    assert "actual" not in fans["series"][0]


def test_layers_add_up_to_demand(tmp_path):
    units = [{"fuel": f"fuel {n}", "min_mw": 1.0, "max_mw": 10.0, "must_run": True} for n in range(11)]
    store = {"unit": ["store"], "power_mw": 5, "energy_mwh": 5, "round_trip_efficiency": 1, "initial_mwh": 0}
    site = write_site(
        tmp_path,
        units=units_table(*units),
        demand=series_table([2.0, 200.0, 50.0]),
        renewables=series_table([0.0, 10.0, 90.0], "wind"),
        storage=pd.DataFrame(store),
        settings={"horizon_h": 3},
    )
    result = gridanneal.solve(site, DAY, models=["expected"], solvers=["milp"])
    layers = {layer.name: layer.mw for layer in dispatch_layers(result, FuelPalette())}
    assert layers.pop("Renewables curtailed")[2] > 0
    assert {"Other fuels", "Shortfall", "Surplus", "Storage charge", "Storage discharge"} <= set(layers)
    assert sum(layers.values()) == pytest.approx([2, 200, 50])


def test_results_without_fuels_or_actuals_are_drawn(out, tmp_path):
    result = read_result(out / "2030-10-26")
    write_result(replace(result, schedule=result.schedule.drop(columns="fuel")), tmp_path)
    (tmp_path / "actuals.parquet").unlink()
    view = page_data(write_report(tmp_path).file)["days"]["2030-10-26"]
    assert [layer["name"] for layer in view["layers"]] == ["Thermal units", "Renewables used"]
    assert "actual" not in view["fans"]["net"]


def test_a_large_fleet_is_grouped_and_no_running_unit_is_lost(out):
    result, units = read_result(out / "2030-10-26"), 5000
    on = np.random.default_rng(0).random((24, units)) < np.linspace(0, 1.2, units)
    schedule = pd.DataFrame(
        {"step": np.arange(24).repeat(units), "unit": np.tile(np.arange(units), 24).astype(str), "on": on.ravel()}
    ).assign(selected=True, start=False, mw=on.ravel() * 5.0)
    view = commitment_view(replace(result, schedule=schedule), FuelPalette(), most_units=100)
    assert (len(view["units"]), view["fleet"]) == (100, units)
    assert len(view["groups"]) <= 60
    sizes = [int(name.split("(")[1].strip(")").replace(",", "")) for name, _, _ in view["groups"]]
    assert sum(sizes) == view["running"] == on.any(axis=0).sum()


def test_simulated_relaxed_and_failed_candidates_are_told(out):
    result = read_result(out / "2030-10-26")
    other = result.metrics.assign(selected=False)
    relaxed = other.assign(
        model="relaxed", solver="qpu-sim", simulated=True, implied_storage_mw=7.0, implied_storage_mwh=9.0
    )
    metrics = pd.concat([result.metrics, relaxed, other.assign(solver="neal", status="ran <out> of time")])
    view = day_view(replace(result, metrics=metrics), [], FuelPalette(), 1)
    row = dict(zip(view["candidates"]["headings"], view["candidates"]["rows"][1], strict=True))
    assert (row["Candidate"], row["Implied storage"]) == ("relaxed by qpu-sim (simulated)", "7 MW, 9 MWh")
    assert row["Expected cost"] == f"{relaxed.expected_cost.item():,.0f}"
    assert view["failures"] == ["No plan from expected by neal: ran <out> of time"]


def test_names_stay_text_in_the_svg(out):
    result = read_result(out / "2030-10-29")
    picture = ElementTree.fromstring(dispatch_svg(replace(result, run=result.run | {"site": f"{SITE}\x07"})))
    texts = list(picture.itertext())
    assert {FUEL, "Shortfall", "Power (MW)", f"{SITE} , 2030-10-29: expected by milp"} <= set(texts)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--day 2030-10-28", "no results for 2030-10-28"),
        ("--from 2031-01-01", "its last is 2030-10-29"),
        ("--from 2030-10-29 --to 2030-10-26", "is after the last"),
        ("--day 2030-10-26 --to 2030-10-27", "a day or a range"),
    ],
)
def test_days_that_cannot_be_shown_are_bad_input(out, capsys, options, told):
    assert main(["report", str(out), *options.split()]) == 2
    assert told in capsys.readouterr().err


@pytest.mark.parametrize(("name", "told"), [(".", "holds no results"), ("typo", "does not exist")])
def test_an_out_without_results_is_bad_input(tmp_path, capsys, name, told):
    assert main(["report", str(tmp_path / name)]) == 2
    assert told in capsys.readouterr().err
    assert os.listdir(tmp_path) == []


def test_a_damaged_day_is_named_and_left_out(out, tmp_path, capsys):
    copy = shutil.copytree(out, tmp_path / "out")
    (copy / "2030-10-27" / "balance.parquet").write_text("damaged")
    assert main(["report", str(copy)]) == 0
    assert "balance.parquet" in capsys.readouterr().err
    data = page_data(copy / "report.html")
    assert list(data["days"]) == ["2030-10-26", "2030-10-29"]
    assert "2030-10-27" in data["alerts"][0]["text"]
    assert main(["report", str(copy), "--day", "2030-10-27"]) == 2


def test_a_failed_write_keeps_the_old_report(out, tmp_path, monkeypatch, capsys):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert main(["report", str(out), "--file", str(tmp_path / "r.html")]) == 1
    assert "No space left" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_command_does_without_prefect(out, tmp_path):
    code = "import sys; sys.modules['prefect'] = None; from gridanneal.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "report", out, "--from", "2030-10-27", "--file", tmp_path / "r.html"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert str(tmp_path / "r.html") in done.stdout
    assert list(page_data(tmp_path / "r.html")["days"]) == ["2030-10-27", "2030-10-29"]
