"""Which runs are crashed, planned again and alerted on. Dead runs are made from their states alone."""

import json
import re
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.events import emit_event
from prefect.exceptions import Abort
from prefect.flow_engine import run_flow
from prefect.states import Cancelled, Cancelling, Crashed, Failed, Pending, Running, Scheduled

import gridanneal
from gridanneal import InputError
from gridanneal.flows import plan_day
from gridanneal.flows.deployments import site_deployments
from gridanneal.flows.runtime import liveness
from gridanneal.flows.runtime.recovery import recover_runs, runs_of
from gridanneal.outputs.results import publish_day
from support.prefect_server import eventually
from support.shared import CHECKOUT
from support.small_site import DAY, contents, small_result, write_site


class Deployed:
    def __init__(self, client, folder):
        self.client, self.out = client, folder / "out"
        self.site = write_site(folder / "north")
        both = site_deployments(self.site, self.out, folder.name, "0 9 29 2 *", "UTC", {})
        self.plan, self.backfill = (each.apply() for each in both)

    def run(self, *states, ago=timedelta(hours=1), deployment=None, **parameters):
        state = Scheduled(scheduled_time=datetime.now(UTC) - ago)
        run = self.client.create_flow_run_from_deployment(deployment or self.plan, parameters=parameters, state=state)
        return self.enter(run, *states)

    def enter(self, run, *states):
        for state in states:
            self.client.set_flow_run_state(run.id, state, force=True)
        return self.client.read_flow_run(run.id)

    def leave_lock(self, run):
        (self.out / ".gridanneal-runs").mkdir(parents=True, exist_ok=True)
        (self.out / f".gridanneal-runs/{run.id}.{run.run_count}.lock").touch()
        return run

    def state(self, run):
        return self.client.read_flow_run(run.id).state_name

    def replacements(self):
        recover_runs(self.plan)
        return [run for run in runs_of(self.client, self.plan, ["SCHEDULED"]) if run.state_name == "AwaitingRetry"]

    def execute(self, run):
        run = self.enter(run, Pending())
        with suppress(Abort):
            run_flow(plan_day, flow_run=run, parameters=run.parameters)
        return self.state(run)


@pytest.fixture
def deployed(prefect_client, tmp_path):
    return Deployed(prefect_client, tmp_path)


def test_what_is_not_planned_again(deployed):
    today = datetime.now(UTC).date()
    deployed.run(Running(), Cancelled())
    deployed.run(Running(), Cancelling(), Crashed())
    deployed.run(Running(), Failed())
    deployed.run(Running(), Crashed(), ago=timedelta(days=31), day="2031-01-01")
    deployed.run(Running(), Crashed(), day=DAY)
    deployed.run(Running(), Crashed(), day=today)
    cancelled = deployed.leave_lock(deployed.run(Running(), Cancelling()))
    days = {"first_day": DAY, "last_day": DAY}
    backfill = deployed.leave_lock(deployed.run(Running(), deployment=deployed.backfill, **days))
    publish_day(small_result(), deployed.out)
    assert not deployed.replacements()
    assert recover_runs(deployed.backfill)
    assert (deployed.state(cancelled), deployed.state(backfill)) == ("Cancelled", "Crashed")
    assert not runs_of(deployed.client, deployed.backfill, ["SCHEDULED"])


def test_runs_without_a_lock_are_given_time_and_then_planned_once(deployed, monkeypatch):
    stopped = deployed.run(Running(), Cancelled(message="Runner is shutting down."), ago=timedelta(days=1))
    retried = deployed.enter(deployed.leave_lock(deployed.run(Running(), Failed())), Scheduled(), Pending())
    silent, beating = deployed.run(Running()), deployed.run(Running())
    assert not recover_runs(deployed.plan)
    assert [run.expected_start_time for run in deployed.replacements()] == [stopped.expected_start_time]

    then = datetime.now(UTC)
    emit_event("prefect.flow-run.heartbeat", {"prefect.resource.id": f"prefect.flow-run.{beating.id}"})
    eventually(lambda: liveness._has_heartbeat(deployed.client, beating, then))

    class Later(datetime):
        now = staticmethod(lambda _: then + liveness.LONGEST_SILENCE)

    monkeypatch.setattr(liveness, "datetime", Later)
    assert len(deployed.replacements()) == 3
    assert [deployed.state(run) for run in (retried, silent, beating)] == ["Crashed", "Crashed", "Running"]


def test_a_later_run_gives_way_and_a_plan_by_hand_is_kept(deployed):
    deployed.leave_lock(deployed.run(Running(), day=DAY))
    assert deployed.execute(deployed.run(ago=timedelta(0))) == "AwaitingEarlierRun"
    (replacement,) = deployed.replacements()
    publish_day(gridanneal.solve(deployed.site, DAY, seed=7), deployed.out)
    by_hand = contents(deployed.out / DAY)
    assert deployed.execute(replacement) == "Skipped"
    assert contents(deployed.out / DAY) == by_hand
    assert deployed.execute(replacement) == "Completed", "a retry in the UI means it"


@pytest.fixture
def notifications(prefect_client):
    """What the documented automation sends, to a webhook on loopback in place of Slack's."""
    received = []

    class Desk(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["content-length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Desk) as desk:
        threading.Thread(target=desk.serve_forever, daemon=True).start()
        url, text = f"http://127.0.0.1:{desk.server_port}", {"text": "{{subject}}. {{body}}"}
        CustomWebhookNotificationBlock(name="desk", url=url, json_data=text).save("dispatch-desk")
        code = re.search(r"```python\n(.*?)```", (CHECKOUT / "docs/operations.md").read_text(), re.DOTALL)[1]
        exec(code.replace("slack-webhook", "custom-webhook"), {})
        yield received
        prefect_client.delete_automation(prefect_client.read_automations_by_name("gridanneal alerts")[0].id)
        desk.shutdown()


def test_the_documented_automation_tells_of_all_that_is_left(deployed, notifications):
    def told(text):
        return sum(text in each for each in notifications)

    # The server loads a new automation in the background.
    eventually(lambda: deployed.run(Cancelled(message="Not today.")) and told("flow-run.Cancelled. Not today."))
    with pytest.raises(InputError):
        plan_day(deployed.site, "2031-01-01", deployed.out)
    run = deployed.run(day=DAY)
    for _ in range(3):
        deployed.enter(run, Running(), Crashed(message="Out of memory."))
        (run,) = deployed.replacements()
    deployed.enter(run, Running(), Crashed(message="Out of memory."))
    assert not deployed.replacements()
    eventually(lambda: told("prefect.flow-run.Crashed. Out of memory.") == 4)
    eventually(lambda: told("north: gridanneal.plan.abandoned. The run"))
    eventually(lambda: told("north: gridanneal.forecasts.missing. "))
    eventually(lambda: told("north 2031-01-01: prefect.flow-run.Failed. "))
    deployed.run()
    eventually(lambda: told("prefect.flow-run.Late"))
