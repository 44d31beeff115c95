"""Whole days with `qpu` against the fake API: what is published, and what never is."""

import logging
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from support.backfills import backfill
from support.fake_dwave import qpu
from support.prefect_server import eventually
from support.small_site import DAY, series, write_site

UNITS = [{"min_mw": 30 + 5 * n, "cost_per_mwh": 20 + n, "start_cost": 900 - 150 * n, "min_up_h": 3} for n in range(5)]
DEMAND = series([110, 130, 210, 320, 240, 120, 305, 405] * 3)


def holds(folder, token, pattern="*"):
    """Parquet is compressed, so its tables are searched as well as its bytes."""
    files = [path for path in folder.rglob(pattern) if path.is_file()]
    tables = [pd.read_parquet(path).to_csv().encode() for path in files if path.suffix == ".parquet"]
    return any(token.encode() in content for content in [*tables, *(path.read_bytes() for path in files)])


@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        ("no token", "no D-Wave token"),
        ({"token": "another"}, "bad D-Wave token"),
        ({"solvers": [qpu(status="OFFLINE")]}, "D-Wave offline"),
        ({"quota_s": 0}, "D-Wave quota spent"),
        ({"queue_s": math.inf}, "D-Wave timeout"),
    ],
)
def test_a_fault_is_a_status_and_the_day_is_published(fake, trouble, status, tmp_path, monkeypatch, capsys, caplog):
    token = fake.token
    if trouble == "no token":
        monkeypatch.delenv("DWAVE_API_TOKEN")
    else:
        vars(fake).update(trouble)
    caplog.set_level(1)
    caplog.set_level(1, "dwave.cloud")
    site, out = write_site(tmp_path / "site", UNITS, DEMAND, "qpu_timeout_s = 1\nreads = 2"), tmp_path / "out"
    solvers = ["--solver", "qpu", "--solver", "anneal"]
    assert main(["solve", str(site), "--day", DAY, "--out", str(out), "--verbose", *solvers]) == 0
    metrics = gridanneal.read_result(out).metrics
    assert metrics.status[0].startswith(status)
    assert metrics.selected.tolist() == [False, True]
    assert (fake.requests == 0) == (trouble == "no token")
    assert token not in "".join([caplog.text, *capsys.readouterr()])
    assert not holds(tmp_path, token)


def test_each_model_gets_a_plan_from_its_share_of_one_budget(fake, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    fake.queue_s, fake.poll_errors = 0.05, [429, 503]
    site = write_site(tmp_path / "site", UNITS, DEMAND, 'qpu_budget_s = 0.15\nsampler_start = "cold"')
    metrics = gridanneal.solve(site, DAY, models=["expected", "relaxed", "recourse"], solvers=["qpu"]).metrics
    assert metrics.status.tolist() == ["ok"] * 3
    assert metrics.sampler_stopped.str.startswith("QPU budget spent").all()
    assert metrics.qpu_access_seconds.between(0.03, 0.06).all()
    assert fake.billed_s <= 0.15
    assert fake.most_at_once <= 2
    assert fake.live_jobs == 0
    assert metrics.qpu_access_seconds.sum() == pytest.approx(fake.billed_s)
    assert not metrics.simulated.any()
    assert fake.token not in caplog.text


def test_the_time_limit_in_mid_job_keeps_the_plan_and_cancels_the_job(fake, tmp_path):
    fake.queue_s = math.inf
    site = write_site(tmp_path / "site", UNITS, DEMAND, "time_limit_s = 1.5")
    metrics = gridanneal.solve(site, DAY, models=["expected"], solvers=["qpu"]).metrics
    assert (metrics.status[0], metrics.sampler_stopped[0]) == ("ok", "D-Wave timeout: no answer within the time limit")
    assert [job.status for job in fake.jobs] == ["CANCELLED"]


def test_a_backfill_keeps_a_share_for_its_last_day(fake, tmp_path):
    demand = series(DEMAND.mw.tolist() * 3)
    site = write_site(tmp_path / "site", UNITS, demand, 'qpu_budget_s = 0.15\nsampler_start = "cold"')
    backfill(site, tmp_path / "out", days=3, settings={"solvers": ["qpu"]})
    seconds = gridanneal.read_results(tmp_path / "out")["metrics"].qpu_access_seconds
    assert seconds.between(0.03, 0.07).tolist() == [True] * 3


def test_ctrl_c_cancels_the_live_job(fake, tmp_path):
    fake.queue_s = math.inf
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from gridanneal.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    site = write_site(tmp_path / "site", UNITS, DEMAND)
    command = [sys.executable, "-c", code, "solve", site, "--day", DAY, "--solver", "qpu"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        fake.wait_until(lambda: fake.live_jobs or process.poll() is not None)
        process.send_signal(signal.SIGINT)
    assert [job.status for job in fake.jobs] == ["CANCELLED"]


def test_a_token_in_place_of_the_secrets_name_is_refused_unquoted(tmp_path):
    token = "dev-" + "0a" * 20
    with pytest.raises(gridanneal.InputError, match="must name a Prefect Secret") as raised:
        gridanneal.solve(write_site(tmp_path / "site", settings=f'qpu_secret = "{token}"'), DAY)
    assert token not in str(raised.value)


FLOW = """
import sys
from prefect.blocks.system import Secret
from gridanneal.flows import plan_day
from gridanneal.flows.runtime.session import prefect_api

with prefect_api(quiet=False, meanwhile=lambda: None):
    plan_day("site", "2030-01-01", "before", solvers=["qpu", "anneal"])
    Secret(value=sys.stdin.read()).save("leap")
    plan_day("site", "2030-01-01", "after", models=["expected", "relaxed"], solvers=["qpu", "anneal"])
"""


def test_the_flow_takes_the_token_from_a_secret_and_writes_it_nowhere(fake, prefect_url, tmp_path):
    write_site(tmp_path / "site", UNITS, DEMAND, 'qpu_secret = "leap"\nqpu_budget_s = 0.07\nreads = 2')
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    del environment["DWAVE_API_TOKEN"]
    environment |= {
        "PREFECT_API_URL": prefect_url,
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "PREFECT_LOGGING_LEVEL": "DEBUG",
        "PREFECT_LOGGING_EXTRA_LOGGERS": "dwave,gridanneal",
        "DWAVE_LOG_LEVEL": "trace",
    }
    command = [sys.executable, "-c", FLOW]
    done = subprocess.run(
        command, input=fake.token, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "the Prefect Secret" in gridanneal.read_result(tmp_path / "before" / DAY).metrics.status[0]
    assert 0.03 < fake.billed_s <= 0.07
    assert fake.token not in done.stdout + done.stderr
    server_home = Path(os.environ["PREFECT_HOME"])
    eventually(lambda: holds(server_home, "relaxed by qpu", "prefect.db*"))  # so the search can find things
    assert not holds(server_home, fake.token, "prefect.db*")
    assert not holds(tmp_path, fake.token)
