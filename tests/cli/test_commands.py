import os
import signal
import subprocess
import sys

import pytest

from gridanneal import read_result
from gridanneal.config.solvers import SOLVERS
from gridanneal.model import MODELS
from support.shared import shared_path
from support.small_site import DAY, broken_solver, contents, replace_solver, series, write_site


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gridanneal", "plan", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pandas", "prefect", "pydantic", "rich"}
    assert all(name in done.stdout for name in (*MODELS, *SOLVERS))


def test_check_passes_a_sound_site_and_writes_nothing(cli, tmp_path):
    before = contents(write_site(tmp_path))
    assert cli("check", tmp_path, "--day", DAY).code == 0
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["check", "solve", "plan"])
def test_bad_input_lists_every_problem_and_leaves_results_alone(cli, tmp_path, command):
    cli("solve", write_site(tmp_path / "site"), "--day", DAY)
    before = contents(tmp_path / "out")
    demand = series([50, float("inf"), *[50] * 22])
    site = write_site(tmp_path / "site", [{"min_mw": 200}], demand, settings="lookahed_h = 1")
    (site / "renewables.parquet").write_text("not parquet")
    done = cli(command, site, "--day", DAY)
    assert done.code == 2
    for words in ("units.csv", "min_mw", "demand.csv", "renewables.parquet", "lookahead_h"):
        assert words in done.err
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("option", [("--solver", "aneal"), ("--model", "x"), ("--time-limit", "-1"), ("--gap", "nan")])
def test_a_bad_option_is_bad_input(cli, tmp_path, option):
    assert cli("plan", write_site(tmp_path / "site"), "--day", DAY, *option).code == 2
    assert not (tmp_path / "out").exists()


def test_no_valid_plan_exits_1_and_leaves_results_alone(cli, tmp_path, monkeypatch):
    site = write_site(tmp_path / "site")
    cli("solve", site, "--day", DAY)
    before = contents(tmp_path / "out")
    replace_solver(monkeypatch, "milp", broken_solver)
    done = cli("solve", site, "--day", DAY)
    assert done.code == 1
    assert "the fridge is warm" in done.err
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("out", ["taken", "taken/below"])
def test_an_unwritable_out_is_refused_before_solving(cli, tmp_path, out):
    (tmp_path / "taken").write_text("mine")
    done = cli("plan", write_site(tmp_path / "site"), "--day", DAY, "--out", out)
    assert done.code == 1
    assert "Cannot write results to taken" in done.err
    assert "Prefect" not in done.err


def test_the_summary_is_narrow_literal_and_labels_simulation(cli, tmp_path, monkeypatch):
    replace_solver(monkeypatch, "qpu-sim", broken_solver)
    site = write_site(tmp_path / "[bold]x", [{"cost_per_mwh": 5000}], actuals=series([60] * 24))
    done = cli("solve", site, "--day", DAY, "--solver", "qpu-sim", "--solver", "milp", "--model", "relaxed")
    for words in ("[bold]x", "qpu-sim (simulated)", "6,000,000", "7,200,000", "Storage implied", "the fridge"):
        assert words in done.out
    assert max(map(len, done.out.splitlines())) <= 80
    assert read_result("out").metrics.simulated.tolist() == [True, False]


@pytest.mark.parametrize("name", ["solve", "plan"])
def test_ctrl_c_does_not_wait_for_a_solver(tmp_path, name):
    code = (
        "import signal, sys, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from gridanneal.cli import main; from gridanneal.planning import candidates\n"
        "candidates.load_solver = lambda name: lambda *_: (print('busy', flush=True), time.sleep(600))\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, name, write_site(tmp_path / "site"), "--day", DAY]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "busy\n"
            # A terminal signals the whole group.
            os.killpg(process.pid, signal.SIGINT)
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 1
    assert "Interrupted" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("site", "day", "units", "steps"), [("rts-gmlc", "2020-07-06", 73, 24), ("germany-2019", "2019-10-27", 245, 100)]
)
def test_a_real_day(cli, site, day, units, steps):
    assert cli("solve", shared_path(f"sites/{site}"), "--day", day, "--reads", 2).code == 0
    result = read_result("out")
    assert result.metrics.status.tolist() == ["ok", "ok", "ok"]
    assert (result.metrics.lower_bound <= result.metrics.objective).all()
    assert result.metrics.realised_cost.notna().all()
    assert len(result.schedule) == 3 * units * steps
    balance = result.balance
    supplied_mw = balance.thermal_mw + balance.renewable_mw - balance.curtailed_mw
    assert (supplied_mw + balance.shortfall_mw - balance.surplus_mw - balance.demand_mw).abs().max() < 1e-3
