import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from datetime import date

import pytest

from gridanneal import PlanningError, read_result
from gridanneal.cli import main
from gridanneal.flows import plan_day
from gridanneal.planning import model_qubos, tomorrow
from gridanneal.solvers import load_solver
from support.small_site import DAY, NEXT_DAY, broken_solver, contents, replace_solver, write_site


@pytest.fixture
def site(prefect_client, tmp_path):
    return write_site(tmp_path / "site", units=[{"start_cost": 500}])


def test_days_chain_through_out(site, tmp_path):
    costs = [plan_day(site, day, tmp_path / "out").metrics.cost.item() for day in (DAY, NEXT_DAY)]
    assert costs == pytest.approx([24_500, 24_000])
    assert sorted(os.listdir(tmp_path / "out")) == [DAY, NEXT_DAY]


def test_a_failing_solver_or_qubo_does_not_sink_the_day(site, tmp_path, monkeypatch):
    monkeypatch.setattr(model_qubos, "build_qubo", lambda *_: 1 / 0)
    replace_solver(monkeypatch, "neal", broken_solver)
    plan_day(site, DAY, tmp_path, solvers=["neal", "milp"])
    result = read_result(tmp_path / DAY)
    assert result.metrics.status.tolist() == ["failed: RuntimeError: the fridge is warm", "ok"]
    assert result.warnings[-2:] == (
        "The QUBO of expected could not be built: ZeroDivisionError: division by zero",
        "expected by neal has no plan: failed: RuntimeError: the fridge is warm",
    )


def test_no_valid_plan_fails_the_run_and_keeps_the_earlier_one(site, tmp_path, monkeypatch):
    plan_day(site, DAY, tmp_path / "out")
    before = contents(tmp_path / "out")
    replace_solver(monkeypatch, "milp", broken_solver)
    with pytest.raises(PlanningError, match="No valid plan"):
        plan_day(site, DAY, tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_each_candidate_is_a_named_task_and_they_overlap(site, tmp_path, monkeypatch):
    from prefect.runtime import flow_run, task_run

    both, names = threading.Barrier(2, timeout=20), set()

    def solver(*arguments):
        names.add((flow_run.name, task_run.name))
        both.wait()
        return load_solver("milp")(*arguments)

    replace_solver(monkeypatch, "milp", solver)
    result = plan_day(site, DAY, tmp_path, models=["expected", "relaxed"])
    assert result.metrics.status.tolist() == ["ok", "ok"]
    assert names == {(f"site {DAY}", "expected by milp"), (f"site {DAY}", "relaxed by milp")}


def test_the_demo_shows_the_simulated_qpu_at_work(prefect_client, tmp_path, capsys):
    earliest = tomorrow("Europe/Berlin")
    assert main(["demo", str(tmp_path), "--model", "expected", "--reads", "20"]) == 0
    assert "qpu-sim (simulated)" in capsys.readouterr().out
    day, report = sorted(os.listdir(tmp_path / "out"))
    assert report == "report.html"
    assert earliest <= date.fromisoformat(day) <= tomorrow("Europe/Berlin")
    result = read_result(tmp_path / "out" / day)
    assert result.metrics.status.tolist() == ["ok"] * 3
    assert set(result.sampling.solver) == {"neal", "qpu-sim"}
    assert read_result(tmp_path / "paper-example" / "out" / DAY).metrics.status.tolist() == ["ok"] * 3


def test_plan_needs_no_server_and_keeps_prefect_quiet(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_HOME"] = str(tmp_path / "new home")
    command = [sys.executable, "-m", "gridanneal", "plan", write_site(tmp_path / "site"), "--day", DAY]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert " | " not in done.stderr
    assert "Error" not in done.stderr
    assert "24,000" in done.stdout
    assert read_result(tmp_path / "out" / DAY).metrics.selected.item()
    with closing(sqlite3.connect(tmp_path / "new home" / "prefect.db")) as history:
        assert history.execute("select state_name from task_run").fetchall() == [("Completed",)] * 5


@pytest.mark.parametrize(("given", "expected"), [({}, "1 false"), ({"DO_NOT_TRACK": "true"}, "true false")])
def test_telemetry_is_off_before_prefect_is_imported(given, expected):
    # With Prefect barred, the import stops at the very moment that it would have read these.
    code = (
        "import os, sys; sys.modules['prefect'] = None\n"
        "try: import gridanneal.flows\n"
        "except ImportError: print(os.environ['DO_NOT_TRACK'], os.environ['PREFECT_SERVER_ANALYTICS_ENABLED'])"
    )
    done = subprocess.run([sys.executable, "-c", code], env=given, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == expected
