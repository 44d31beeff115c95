"""A site, its results and a QUBO as the release stored them; see README.md."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.flows import backfill, plan_day

pytestmark = pytest.mark.usefixtures("stored")

DAYS = ["2030-01-01", "2030-01-02"]
TABLES = {
    "schedule": (288, "mw", 12567.928),
    "balance": (96, "demand_mw", 15152),
    "scenarios": (288, "mw", 26666.2),
    "choices": (192, "mw", 17786.52),
    "metrics": (4, "cost", 379183.09),
    "state": (8, "initial_mw", 293.348),
    "storage": (96, "energy_mwh", 2487.047),
    "outcomes": (192, "residual_mw", 25521.582),
    "actuals": (48, "mw", 4627),
}
"""Over both days: the rows, a column, and its sum."""


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).glob("????-??-??/*")}


def test_the_site_opens():
    site = gridanneal.read_site("site")
    assert isinstance(site, gridanneal.Site)
    assert (site.name, list(site.warnings)) == ("site", [])
    assert list(site.days()) == [date(2030, 1, day) for day in (1, 2, 3, 4)]


@pytest.mark.parametrize(("day", "cost"), [(DAYS[0], 84831.957), (DAYS[1], 107377.725)])
def test_a_day_opens_whole(day, cost):
    result = gridanneal.read_result(f"out/{day}")
    assert isinstance(result, gridanneal.Result)
    assert result.day == date.fromisoformat(day)
    assert result.metrics.query("selected")["cost"].item() == pytest.approx(cost)
    for name in TABLES:
        written = pd.read_parquet(f"out/{day}/{name}.parquet")
        pd.testing.assert_frame_equal(getattr(result, name)[written.columns], written, obj=name)
    run = json.loads(Path(f"out/{day}/run.json").read_text())
    del run["file_hashes"]
    assert {key: result.run[key] for key in run} == run
    assert list(result.warnings) == run["warnings"]


def test_the_range_opens_whole():
    tables = gridanneal.read_results("out")
    for name, (rows, column, total) in TABLES.items():
        assert (len(tables[name]), tables[name][column].sum()) == (rows, pytest.approx(total, abs=0.01)), name
    metrics = gridanneal.read_results("out", DAYS[1], DAYS[1], ["metrics"], selected_only=True)["metrics"]
    assert metrics[["day", "model", "solver"]].to_numpy().tolist() == [[date(2030, 1, 2), "recourse", "milp"]]


def test_report():
    assert main(["report", "out"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(word in page for word in (*DAYS, "192,210"))  # the cost of both days


def test_export_writes_the_selected_plan_of_every_day():
    assert main(["export", "out"]) == 0
    schedule = pd.read_csv("out/schedule.csv")
    assert len(schedule) == 2 * 24 * 3
    last = schedule.query("unit == 'birch'").iloc[-1]
    assert last[["day", "step", "utc_offset_h", "on", "mw", "fuel"]].tolist() == [DAYS[1], 23, 1, 1, 30.05, "gas"]
    assert main(["export", "out", "--format=xlsx", "--wide", f"--day={DAYS[1]}"]) == 0
    wide = pd.read_excel("out/schedule.xlsx", "schedule")
    assert len(wide) == 24
    assert wide[["alder", "birch", "cedar"]].iloc[-1].tolist() == pytest.approx([120, 30.05, 0])


def test_the_next_day_starts_from_the_stored_state(prefect_client):
    before = contents("out")
    result = plan_day("site", "2030-01-03", models=["expected"], gap=0)
    assert result.run["starting_state"]["source"] == "previous_day"
    # It must run, and had been on for 78 hours.
    assert result.state.set_index("unit")["initial_h"]["alder"] == 78 + 24
    assert result.metrics["objective"].item() == pytest.approx(97096.278)
    assert contents("out").items() > before.items()


@pytest.mark.parametrize("new_rows", ["", "2030-01-05 00:00,load,100\n"], ids=["same files", "same rows"])
def test_a_backfill_keeps_the_stored_days(prefect_client, new_rows):
    """Only once a file has changed does a backfill work out the digest of a day's inputs."""
    with Path("site/demand.csv").open("a") as demand:
        demand.write(new_rows)
    before = contents("out")
    backfill("site", *DAYS)
    assert [str(file) for file, content in contents("out").items() if content != before.get(file)] == []
    assert contents("out").keys() == before.keys()


def sample_of(labels):
    """alder at full output, and birch started and at its minimum."""
    ones = (":on:alder:", ":bit:alder:", ":on:birch:", ":start:birch:0")
    return {label: int(any(part in label for part in ones)) for label in labels}


def test_the_qubo_opens_and_decodes():
    import dimod

    qubo = gridanneal.read_qubo("qubo")
    assert isinstance(qubo, gridanneal.SiteQubo)
    assert (qubo.fingerprint, qubo.variable_count, qubo.coupler_count) == ("803691fe", 234, 888)
    assert list(qubo.labels) == json.loads(Path("qubo/qubo.json").read_text())["labels"]
    assert gridanneal.day_qubo("site", DAYS[0], bits=1).fingerprint == "803691fe"
    with Path("qubo/qubo.bqm").open("rb") as file:
        assert qubo.to_bqm().is_almost_equal(dimod.BinaryQuadraticModel.from_file(file), places=3)

    decoded = qubo.decode(sample_of(qubo.labels))
    assert isinstance(decoded, gridanneal.DecodedSample)
    assert (decoded.valid, decoded.dispatched, decoded.sample_count) == (True, False, 1)
    assert decoded.violations == decoded.encoding_faults == {}
    assert (decoded.energy, decoded.cost, decoded.objective) == pytest.approx((1887879.57, 96780, 875420))
    assert decoded.energy_by_term["cost"] == pytest.approx(105020)
    assert decoded.energy_by_term.keys() >= {"demand", "min_up", "min_down", "bits_only_when_on", "start_logic"}
    assert decoded.result.day == date(2030, 1, 1)
    assert qubo.decode(dict.fromkeys(qubo.labels, 0)).result is None


def test_the_decode_command_with_a_site_that_has_moved():
    labels = json.loads(Path("qubo/qubo.json").read_text())["labels"]
    Path("site").rename("moved")
    Path("good.json").write_text(json.dumps(sample_of(labels)))
    Path("bad.json").write_text(json.dumps(dict.fromkeys(labels, 0)))
    assert main(["decode", "qubo", "bad.json", "--site=moved"]) == 1
    assert main(["decode", "qubo", "good.json", "--site=moved", "--dispatch", "--out=plan"]) == 0
    assert gridanneal.read_result("plan").metrics["objective"].item() == pytest.approx(92042.02)
