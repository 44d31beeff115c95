import asyncio
import os
import signal
import socket
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from gridanneal import read_result
from gridanneal.cli import main
from gridanneal.flows.runtime.cron import next_run
from support.prefect_server import eventually
from support.services import needs_proc, processes_with, serving
from support.small_site import series, write_site

PASSWORD = "not-for-the-logs"


@needs_proc
def test_a_scheduled_run_fires_and_publishes_behind_an_auth_string(tmp_path):
    today = datetime.now(UTC).date()
    write_site(tmp_path / "site", demand=series([50] * 96, start=today))
    # A sixth field counts seconds, which spares the test a minute's wait.
    options = "--port", "0", "--cron", "* * * * * */5"
    with serving(tmp_path, *options, PREFECT_SERVER_API_AUTH_STRING=f"me:{PASSWORD}") as (process, log):
        url = log.read_text().partition("Prefect UI: ")[2].split()[0]
        with httpx.Client(base_url=url, auth=("me", PASSWORD), timeout=60, trust_env=False) as web:
            assert "<html" in web.get("/", headers={"accept": "text/html"}, follow_redirects=True).text
            assert web.post("/api/deployments/filter", auth=None).status_code == 401
            other = web.get("/api/health", headers={"origin": "http://localhost:1"})
            assert "access-control-allow-origin" not in other.headers
            deployments = web.post("/api/deployments/filter")
            assert sorted(len(each["schedules"]) for each in deployments.json()) == [0, 1]
            done = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
            run = eventually(lambda: web.post("/api/flow_runs/filter", json=done).json())[0]
            assert run["state_name"] == "Completed", log.read_text()
        assert not any(PASSWORD in command for command in processes_with(tmp_path / "home").values())
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        assert process.wait(60) == 0
    eventually(lambda: not processes_with(tmp_path / "home"), timeout_s=5)
    day = datetime.fromisoformat(run["expected_start_time"]).date() + timedelta(days=1)
    assert (run["name"], run["auto_scheduled"]) == (f"site {day}", True)
    assert read_result(tmp_path / "out" / str(day)).metrics.cost.item() == pytest.approx(24_000)
    assert PASSWORD not in log.read_text() + deployments.text + (tmp_path / f"out/{day}/run.json").read_text()


@needs_proc
def test_a_late_run_plans_its_own_day_and_sigterm_ends_it(prefect_client, prefect_url, tmp_path):
    from prefect.states import Scheduled

    site = write_site(tmp_path / "site")
    (site / "gridanneal.toml").write_text('timezone = "Asia/Tokyo"\nforecast_wait_min = 1440')
    with serving(tmp_path, "--name=late", "--cron=0 9 29 2 *", PREFECT_API_URL=prefect_url) as (process, log):
        assert "-02-29 09:00 Asia/Tokyo" in log.read_text()
        deployment = prefect_client.read_deployment_by_name("gridanneal-plan/late")
        assert deployment.schedules[0].schedule.timezone == "Asia/Tokyo"
        due = datetime.now(UTC) - timedelta(hours=23, minutes=50)
        run = prefect_client.create_flow_run_from_deployment(deployment.id, state=Scheduled(scheduled_time=due))
        eventually(lambda: "Waiting until" in log.read_text())
        process.terminate()
        assert process.wait(60) == 0
    eventually(lambda: not processes_with(tmp_path / "home"), timeout_s=5)
    run = prefect_client.read_flow_run(run.id)
    assert run.name == f"site {(due + timedelta(hours=9 + 24)).date()}"
    assert run.state.is_crashed()
    assert prefect_client.read_deployment(deployment.id).schedules[0].active


@pytest.mark.parametrize(
    "cron", ["30 9 * * *", "0 9 * * mon-fri", "0 9 */2 * 1", "0 9 31 * ?", "0 9 1 1 * 30", "@daily"]
)
def test_the_next_run_is_the_servers(cron):
    from prefect.server.schemas.schedules import CronSchedule

    assert [next_run(cron, "Asia/Tokyo")] == asyncio.run(CronSchedule(cron=cron, timezone="Asia/Tokyo").get_dates(n=1))


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ["serve", str(write_site(tmp_path / "site"))]


@pytest.mark.parametrize(
    ("option", "told"),
    [
        ("--cron=at nine", "no schedule"),
        ("--cron=0 9 31 2 *", "no schedule"),
        ("--host=0.0.0.0", "PREFECT_SERVER_API_AUTH_STRING"),
        ("--host=::", "PREFECT_SERVER_API_AUTH_STRING"),
    ],
)
def test_refusals_come_before_any_server(serve, option, told, monkeypatch, capsys):
    monkeypatch.setattr(
        "gridanneal.flows.runtime.server.own_server", lambda *_, **__: pytest.fail("a server was started")
    )
    assert main([*serve, option]) == 2
    assert told in capsys.readouterr().err


def test_a_port_in_use_and_an_unreachable_server_are_told(serve, capsys):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{port}/api"}):
            assert main(serve) == 1
        assert "Cannot reach the Prefect server" in capsys.readouterr().err
        taken.listen()
        assert main([*serve, f"--port={port}"]) == 1
        assert f"Cannot listen on 127.0.0.1 port {port}" in capsys.readouterr().err
