"""A morning's run is ended in every way, with real processes. Its day is still planned, and before the next."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.states import Scheduled

from gridanneal import read_result
from gridanneal.flows.runtime.recovery import recover_runs, runs_of
from support.prefect_server import eventually
from support.services import cut_power, environment, needs_proc, processes_with, service, serving
from support.shared import CHECKOUT
from support.small_site import series, write_site

pytestmark = needs_proc
NEVER = "0 9 29 2 *"


class Morning:
    """A run that is due since yesterday and waits for its forecasts, so that it can be caught at work."""

    def __init__(self, folder):
        self.folder = folder
        self.due = datetime.now(UTC) - timedelta(hours=23)
        self.day = self.due.date() + timedelta(days=1)
        write_site(folder / "site", settings="forecast_wait_min = 1440\nforecast_poll_s = 1")

    def begin(self, client, name):
        self.deployment = client.read_deployment_by_name(f"gridanneal-plan/{name}").id
        client.create_flow_run_from_deployment(self.deployment, state=Scheduled(scheduled_time=self.due))

    def runs(self, client, *states):
        return runs_of(client, self.deployment, list(states))

    def waiting(self, client, log, times=1):
        """The id of the run's process."""
        eventually(lambda: log.read_text().count("Waiting until") >= times, timeout_s=180)
        (run,) = self.runs(client, "RUNNING")
        (pid,) = processes_with(self.folder / "home", f"PREFECT__FLOW_RUN_ID={run.id}")
        return pid

    def deliver_forecasts(self):
        series([50] * 72, start=self.day).to_csv(self.folder / "site/.demand", index=False)
        (self.folder / "site/.demand").replace(self.folder / "site/demand.csv")

    def assert_planned(self, client, out, *, crashes, days):
        eventually(lambda: len(self.runs(client, "COMPLETED")) == days, timeout_s=180)
        assert [run.name for run in self.runs(client, "CRASHED")] == [f"site {self.day}"] * crashes
        assert not self.runs(client, "CANCELLED", "FAILED", "RUNNING", "PENDING")
        assert read_result(out / str(self.day)).metrics.cost.item() == pytest.approx(24_000)
        assert len(list(out.glob(".gridanneal-runs/*"))) == 1


@pytest.fixture
def morning(tmp_path):
    yield Morning(tmp_path)
    cut_power(tmp_path)


def test_serve(morning, tmp_path):
    @contextmanager
    def booted():
        with serving(tmp_path, "--port=0", f"--cron={NEVER}") as (process, log):
            with SyncPrefectClient(log.read_text().partition("Prefect UI: ")[2].split()[0] + "/api") as client:
                yield process, log, client
            assert "Traceback" not in log.read_text()

    next_day = morning.day + timedelta(days=1)
    with booted() as (process, log, client):
        morning.begin(client, "site")
        os.kill(morning.waiting(client, log), signal.SIGKILL)
        morning.waiting(client, log, times=2)
        process.terminate()
        assert process.wait(60) == 0
    with booted() as (process, log, client):
        morning.waiting(client, log)
        later = Scheduled(scheduled_time=morning.due + timedelta(hours=1))
        client.create_flow_run_from_deployment(morning.deployment, parameters={"day": next_day}, state=later)
        cut_power(tmp_path)
    morning.deliver_forecasts()
    with booted() as (process, log, client):
        morning.assert_planned(client, tmp_path / "out", crashes=3, days=2)
    started_from = read_result(tmp_path / f"out/{next_day}").run["starting_state"]["description"]
    assert started_from.endswith(f"plan in {tmp_path}/out/{morning.day}")


def test_the_documented_work_pool(morning, prefect_client, prefect_url, tmp_path):
    client = prefect_client
    variables = {"PREFECT_API_URL": prefect_url, "PREFECT_WORKER_QUERY_SECONDS": "1"}
    text = (CHECKOUT / "deployments/prefect.yaml").read_text().replace("/srv/gridanneal", str(tmp_path))
    (tmp_path / "prefect.yaml").write_text(re.sub('cron: ".*"', f'cron: "{NEVER}"', text))
    page = (CHECKOUT / "docs/operations.md").read_text()
    make_pool, deploy, start = re.search(r"<<'END'\n(.*)END\n(.*?)\n(.*?)\n```", page, re.DOTALL).groups()
    exec(make_pool, {})
    command = [sys.executable, "-m", *deploy.split()]
    subprocess.run(command, cwd=tmp_path, env=environment(tmp_path, **variables), check=True)

    def worker():
        return service(tmp_path, start.split(), "started!", **variables)

    morning.begin(client, "site")
    with worker() as (process, log):
        pid = morning.waiting(client, log)
        # A run that does nothing at all, not even send heartbeats, is still alive.
        os.kill(pid, signal.SIGSTOP)
        assert recover_runs(morning.deployment)
        assert morning.runs(client, "RUNNING")
        os.kill(pid, signal.SIGCONT)
        process.terminate()
        process.wait(60)
        eventually(lambda: not Path(f"/proc/{pid}/cwd").exists())
    with worker() as (process, log):
        morning.waiting(client, log)
        cut_power(tmp_path)
    morning.deliver_forecasts()
    with worker():
        morning.assert_planned(client, tmp_path / "plans", crashes=2, days=1)
    recovery = client.read_deployment_by_name("gridanneal-recover/site").id
    assert client.count_flow_runs(flow_run_filter=FlowRunFilter(deployment_id={"any_": [recovery]})) == 3 + 2, (
        "one for each start and each crash"
    )
